"""A study's tasks: what defines each, and running one."""

from __future__ import annotations

import hashlib
import json
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from qamc._version import __version__
from qamc.commands.machines import is_file
from qamc.commands.names import is_device_file
from qamc.commands.price import price
from qamc.commands.resources import resources
from qamc.errors import QamcError
from qamc.files.plugins import exit_call
from qamc.studies.code import Code
from qamc.studies.columns import (
    ALWAYS_SHOWN,
    FAULT_TOLERANT_COLUMNS,
    MACHINE_COLUMNS,
    MACHINE_RANGES,
    TOTAL_COLUMNS,
    TWO_QUBIT_LADDER,
)
from qamc.studies.spec import Spec

FILES = ("distribution", "portfolio", "machine", "device")
"""The options that may name one, in the order in which their contents are hashed."""
_MOST_SIZES = 16
_CALLS = ("shots", "grover_calls", "oracle_calls", "loader_calls")


@dataclass(frozen=True)
class Task:
    """One row to be made. Its id is the hash of its definition, and its seed comes from that,
    or in a paired study from the repetition alone."""

    definition: Mapping[str, Any]
    """The command, options, label, repetition and the study's seed; any input file's hash; and
    `paired`, if it is."""
    folder: str
    """Text, since a worker on another system cannot unpickle this one's kind of Path."""
    code: Code = field(default_factory=Code)

    @cached_property
    def text(self) -> str:
        return json.dumps(self.definition, sort_keys=True, separators=(",", ":"))

    @cached_property
    def id(self) -> str:
        # The letter keeps spreadsheets from reading an id such as 12e34 as a number.
        return "t" + _hash(self.text)[:20]

    @property
    def seed(self) -> int:
        given, repetition = self.definition["options"].get("seed"), self.definition["repetition"]
        if given is not None and not repetition:
            return given
        shared = json.dumps([self.definition["study_seed"], given, repetition])
        return int(_hash(shared if self.definition.get("paired") else self.text)[:12], 16)


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


def tasks(spec: Spec, configurations: list[str], code: Code) -> Iterator[Task]:
    """Repetitions of one configuration come together, so a worker compiles it once."""
    for configuration in configurations:
        for repetition in range(spec.repetitions):
            extra = {"command": spec.command, "repetition": repetition, "study_seed": spec.seed}
            definition = (
                json.loads(configuration) | extra | ({"paired": True} if spec.paired else {})
            )
            yield Task(definition, spec.folder.as_posix(), code.needed_by(definition["options"]))


def input_files(options: Mapping[str, Any], folder: Path | str) -> dict[str, str]:
    """The options that name one. A machine's bare name may be the user's own part."""
    files = {name: options[name] for name in FILES if isinstance(options.get(name), str)}
    if not is_device_file(files.get("device")):
        files.pop("device", None)
    machine = files.pop("machine", "all")
    has_suffix = re.search(r"\.[a-zA-Z]\w*$", machine)
    if is_file(machine) and (has_suffix or os.path.isfile(Path(folder, machine))):
        files["machine"] = machine
    return {name: files[name] for name in FILES if name in files}


def located(options: Mapping[str, Any], folder: Path | str) -> dict[str, Any]:
    files = input_files(options, folder)
    return {**options, **{name: str(Path(folder, file)) for name, file in files.items()}}


def execute(task: Task) -> dict[str, Any]:
    """The task's result columns. A failure is a row too."""
    options = located(task.definition["options"], task.folder) | {"seed": task.seed}
    start = time.perf_counter()
    try:
        run = _price if task.definition["command"] == "price" else _resources
        try:
            given = task.code.restored(options)
            row = run(given.pop("problem") if is_dataclass(given.get("problem")) else None, given)
        finally:
            task.code.verify()
    except KeyboardInterrupt:
        raise
    except BaseException as error:
        return failure(error)
    if row.get("method_used") == row["method"]:
        row["method_used"] = options.get("method", row["method"])
    seconds = round(time.perf_counter() - start, 5)
    # A cluster's workers may have another version than the driver.
    return {**row, "status": "ok", "seconds": seconds, "qamc_version": __version__}


def failure(error: BaseException) -> dict[str, Any]:
    reason = str(error) if isinstance(error, QamcError) else f"{type(error).__name__}: {error}"
    if isinstance(error, SystemExit):
        reason = f"SystemExit: its code called {exit_call(error)}"
    return {"status": "failed", "reason": reason[:2000]}


def _price(problem: Any, options: dict[str, Any]) -> dict[str, Any]:
    result = price(problem, **options)
    copied = ("price", "guarantee", "grid_price", "closed_form_price", "fidelity", "noise_bias")
    low, high = result.interval
    return {
        **_shared(result, [done for done in result.rounds if not done.is_calibration]),
        **{name: getattr(result, name) for name in (*copied, *_CALLS)},
        "low": low,
        "high": high,
        "price_error": result.price - result.grid_price,
        "covered": int(low <= result.grid_price <= high),
        "backend_used": result.backend,
        "method_used": result.method_used,
    }


def _resources(problem: Any, options: dict[str, Any]) -> dict[str, Any]:
    result = resources(problem, **options)
    typical = next((total for total in result.totals if total.kind == "typical"), None)
    deepest = ("two_qubit_depth", "t_count", "duration_us", "fidelity")
    machines = result.fault_tolerant.machines if result.fault_tolerant else ()
    return {
        **_shared(result, result.rows),
        **{name: getattr(result.rows[-1], name) for name in deepest},
        TWO_QUBIT_LADDER: _compact(_thinned((row.k, row.two_qubit_depth) for row in result.rows)),
        **{name: getattr(typical, name, None) for name in _CALLS},
        **{column: getattr(typical, name, None) for column, name in TOTAL_COLUMNS.items()},
        **{
            column: attrgetter(name)(result.fault_tolerant)
            for column, name in FAULT_TOLERANT_COLUMNS.items()
            if result.fault_tolerant
        },
        **(_placed(machines[-1]) if machines else {}),
    }


def _placed(row: Any) -> dict[str, Any]:
    cells = {column: getattr(row, name) for column, name in MACHINE_COLUMNS.items()}
    for column, (name, end) in MACHINE_RANGES.items():
        cells[column] = (getattr(row, name) or (None, None))[end]
    return cells | {"machine_fits": int(row.fits)}


def _shared(result: Any, circuits: Any) -> dict[str, Any]:
    sizes = _thinned((c.k, c.depth, c.gates, c.two_qubit_gates) for c in circuits)
    deepest = zip(("k_reached", "depth", "gates", "two_qubit_gates"), *sizes[-1:], strict=False)
    return {
        **{name: result.inputs[name] for name in ALWAYS_SHOWN},
        **(dict(deepest) if sizes else {}),
        "circuit_qubits": result.qubits,
        "k_bound": result.k_bound,
        "warnings": " | ".join(result.warnings),
        "ladder": _compact(sizes),
    }


def _thinned(sizes: Iterable[tuple[int, ...]]) -> list[tuple[int, ...]]:
    """One for each k, which comes first. Of a long list, a few, and the deepest among them."""
    ladder = sorted({each[0]: each for each in sizes}.values())
    return ladder[:: -(len(ladder) // _MOST_SIZES + 1)][::-1]


def _compact(sizes: list[tuple[int, ...]]) -> str:
    return json.dumps(sizes, separators=(",", ":"))
