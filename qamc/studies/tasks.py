"""A study's tasks: what defines each, and running one."""

from __future__ import annotations

import hashlib
import json
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from operator import attrgetter
from pathlib import Path
from typing import Any

from qamc.commands.machines import is_file, read_machines
from qamc.commands.price import check_price, price
from qamc.commands.resources import check_resources, resources
from qamc.commands.subjects import with_absolute_levels
from qamc.errors import InputError, NoEffectError, QamcError
from qamc.options.declared import declared
from qamc.options.settings import Settings
from qamc.studies.code import OBJECTS, Code
from qamc.studies.spec import COMMANDS, Spec

ALWAYS_SHOWN = ("method", "encoding", "epsilon", "confidence")
"""Options that every row has, given or not, because reports are drawn against them."""
FAULT_TOLERANT_COLUMNS = {
    "logical_qubits": "logical_qubits",
    "step_t_count": "step_t_count",
    "total_t_count": "t_count",
    "total_t_depth": "t_depth",
    "physical_qubits": "physical_qubits",
    "physical_seconds": "seconds",
    "tie_hz": "monte_carlo.tie_hz",
    "quasi_tie_hz": "quasi_monte_carlo.tie_hz",
}
"""Where each comes from. `t_count` and `seconds` are the deepest circuit's, and the task's."""
MACHINE_COLUMNS = {f"machine_{n}": n for n in ("fits", "k_max", "finest_epsilon", "seconds")}
_LADDER_POINTS = 16


@dataclass(frozen=True)
class Task:
    """One row to be made. Its id is the hash of its definition, and its seed comes from that."""

    definition: Mapping[str, Any]
    """The command, options, label, repetition and the study's seed; and any input file's hash."""
    folder: str
    """Text, since a worker on another system cannot unpickle this one's kind of Path."""
    code: Code = field(default_factory=Code)

    @cached_property
    def text(self) -> str:
        return json.dumps(self.definition, sort_keys=True, separators=(",", ":"))

    @cached_property
    def id(self) -> str:
        # The letter keeps spreadsheets from reading an id such as 12e34 as a number.
        return "t" + hashlib.sha256(self.text.encode()).hexdigest()[:20]

    @property
    def seed(self) -> int:
        given = self.definition["options"].get("seed")
        return int(self.id[1:13], 16) if given is None or self.definition["repetition"] else given


def tasks(spec: Spec, configurations: list[str], code: Code) -> Iterator[Task]:
    """Repetitions of one configuration come together, so a worker compiles it once."""
    for configuration in configurations:
        for repetition in range(spec.repetitions):
            extra = {"command": spec.command, "repetition": repetition, "study_seed": spec.seed}
            definition = json.loads(configuration) | extra
            yield Task(definition, spec.folder.as_posix(), code.needed_by(definition["options"]))


def configurations(spec: Spec, code: Code) -> list[str]:
    """Every distinct combination, checked, as compact JSON.

    An option with no effect in some combinations, such as q beside a sweep of methods, is left out
    of those. One with no effect in any is an error.
    """
    found: dict[str, None] = {}
    used: set[str] = set()
    ignored: dict[str, NoEffectError] = {}
    for options in spec.combinations():
        label = str(options.pop("label", ""))
        try:
            effective = code.stored(_effective(spec, options, ignored, code))
        except InputError as error:
            varied = {k: v for k, v in options.items() if k in spec.sweep or k not in spec.base}
            where = ", ".join(f"{key} = {value!r}" for key, value in varied.items())
            raise type(error)(f"in the spec{', at ' + where if where else ''}: {error}") from None
        used |= effective.keys()
        configuration: dict[str, Any] = {"label": label}
        if files := _files(effective).values():
            content = b"".join((spec.folder / file).read_bytes() for file in files)
            configuration["input_hash"] = hashlib.sha256(content).hexdigest()[:16]
        for k in effective.get("k", [None]):
            configuration["options"] = effective if k is None else {**effective, "k": k}
            found[json.dumps(configuration, sort_keys=True)] = None
    if needless := ignored.keys() - used:
        raise InputError(f"in the spec: {ignored[min(needless)]}")
    return list(found)


def _effective(
    spec: Spec, options: dict[str, Any], ignored: dict[str, NoEffectError], code: Code
) -> dict[str, Any]:
    """The checked options, less those with no effect in this combination, which join `ignored`."""
    loaded = {"plugin": code.plugins or None}
    for name in options.keys() & code.terms - code.terms_of(options) - set(
        declared(COMMANDS[spec.command])
    ):
        ignored[name] = NoEffectError(name, "here: it is a term of another contract or model")
        del options[name]
    given = Settings(COMMANDS[spec.command], options | loaded).given
    if "machine" in given:
        given["machine"], *others = given["machine"]
        if others or len(read_machines([_located(given, spec.folder)["machine"]])) > 1:
            raise InputError("a study's row has room for one machine: list them under [sweep]")
    try:
        json.dumps({name: value for name, value in given.items() if name not in OBJECTS})
    except TypeError:
        raise InputError(
            "a study stores its options, so give names and numbers, not objects"
        ) from None
    while True:
        try:
            check = check_resources if spec.command == "resources" else check_price
            check(_located(given, spec.folder))
            located = Settings(COMMANDS[spec.command], _located(given, spec.folder))
            # JSON would lose a level's percent sign.
            return with_absolute_levels(located) | {
                name: given[name] for name in (*_files(given), "machine") if name in given
            }
        except NoEffectError as error:
            ignored[error.option] = error
            del given[error.option]


def _files(options: Mapping[str, Any]) -> dict[str, str]:
    """The options that name one."""
    names = ["distribution", "portfolio", *["machine"] * is_file(options.get("machine", "all"))]
    return {name: options[name] for name in names if name in options}


def _located(options: Mapping[str, Any], folder: Path | str) -> dict[str, Any]:
    return {**options, **{name: str(Path(folder, file)) for name, file in _files(options).items()}}


def execute(task: Task) -> dict[str, Any]:
    """The task's result columns. A failure is a row too."""
    options = _located(task.definition["options"], task.folder) | {"seed": task.seed}
    start = time.perf_counter()
    try:
        options = task.code.restored(options)
        row = _price(options) if task.definition["command"] == "price" else _resources(options)
    except Exception as error:
        return failure(error)
    return {**row, "status": "ok", "seconds": round(time.perf_counter() - start, 5)}


def failure(error: BaseException) -> dict[str, Any]:
    reason = str(error) if isinstance(error, QamcError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "reason": reason[:2000]}


def _price(options: dict[str, Any]) -> dict[str, Any]:
    result = price(**options)
    copied = ("price", "guarantee", "grid_price", "closed_form_price", "fidelity", "noise_bias")
    calls = ("shots", "grover_calls", "oracle_calls", "loader_calls")
    low, high = result.interval
    return {
        **_shared(result, result.rounds),
        **{name: getattr(result, name) for name in (*copied, *calls)},
        "low": low,
        "high": high,
        "price_error": result.price - result.grid_price,
        "covered": int(low <= result.grid_price <= high),
        "backend_used": result.backend,
    }


def _resources(options: dict[str, Any]) -> dict[str, Any]:
    result = resources(**options)
    typical = next((total for total in result.totals if total.kind == "typical"), None)
    deepest = ("two_qubit_depth", "t_count", "duration_us", "fidelity")
    return {
        **_shared(result, result.rows),
        **{name: getattr(result.rows[-1], name) for name in deepest},
        **{
            name: getattr(typical, name, None) for name in ("shots", "grover_calls", "oracle_calls")
        },
        **{
            column: attrgetter(name)(result.fault_tolerant)
            for column, name in FAULT_TOLERANT_COLUMNS.items()
            if result.fault_tolerant
        },
        **{
            column: int(row.fits) if name == "fits" else getattr(row, name)
            for row in (result.fault_tolerant.machines if result.fault_tolerant else ())
            for column, name in MACHINE_COLUMNS.items()
        },
    }


def _shared(result: Any, circuits: Any) -> dict[str, Any]:
    ladder = sorted({c.k: (c.k, c.depth, c.gates, c.two_qubit_gates) for c in circuits}.values())
    ladder = ladder[:: -(len(ladder) // _LADDER_POINTS + 1)][::-1]
    deepest = zip(("k_reached", "depth", "gates", "two_qubit_gates"), *ladder[-1:], strict=False)
    return {
        **{name: result.inputs[name] for name in ALWAYS_SHOWN},
        **(dict(deepest) if ladder else {}),
        "circuit_qubits": result.qubits,
        "k_bound": result.k_bound,
        "warnings": " | ".join(result.warnings),
        "ladder": json.dumps(ladder, separators=(",", ":")),
    }
