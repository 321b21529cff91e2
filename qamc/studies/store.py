"""The results file: an append-only CSV with one line for each task."""

from __future__ import annotations

import csv
import json
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import FileIO
from typing import Any

import pandas as pd

from qamc._version import __version__
from qamc.errors import InputError
from qamc.files import appending
from qamc.files.cells import csv_line, unescape
from qamc.files.text import PathLike, read_text
from qamc.studies.corrections import doubt
from qamc.studies.tasks import ALWAYS_SHOWN, FAULT_TOLERANT_COLUMNS, MACHINE_COLUMNS, Task

RESULTS_FORMAT = 1
_LEADING = (
    "qamc_format",
    "qamc_version",
    "task",
    "status",
    "command",
    "label",
    "repetition",
    "seed",
)
_NUMBERS = (
    *("price", "low", "high", "grid_price", "closed_form_price", "price_error", "covered"),
    *("shots", "grover_calls", "oracle_calls", "loader_calls", "circuit_qubits", "k_reached"),
    *("k_bound", "depth", "two_qubit_depth", "gates", "two_qubit_gates", "t_count"),
    *("duration_us", "fidelity", "noise_bias", "seconds"),
)
_TRAILING = ("guarantee", "backend_used", "warnings", "reason", "ladder", "definition")
_SIGNATURE = ",".join(_LEADING).encode()
_TAKEN = {*_LEADING, *_NUMBERS, *_TRAILING, *FAULT_TOLERANT_COLUMNS, *MACHINE_COLUMNS} - {"seed"}
"""The results' columns. That of the seed is the option's own."""


@dataclass
class Store:
    """A results file that this process has locked, if its file system has locks."""

    path: PathLike
    file: FileIO
    columns: Sequence[str]
    statuses: dict[str, bool]
    """Whether each recorded task succeeded."""
    is_locked: bool
    doubtful: dict[str, str] = field(default_factory=dict)
    """The recorded tasks whose prices have since been corrected."""
    versions: set[str] = field(default_factory=set)
    """Of the user's own code, in the rows that were there."""

    def append(self, task: Task, outcome: Mapping[str, Any]) -> None:
        definition = task.definition
        row = {
            **{_column(name): _option_cell(value) for name, value in definition["options"].items()},
            **{name: definition[name] for name in ("command", "label", "repetition")},
            **outcome,
            "qamc_format": RESULTS_FORMAT,
            "qamc_version": __version__,
            "task": task.id,
            "seed": task.seed,
            "definition": task.text,
        }
        self.write(csv_line(row.get(column) for column in self.columns))
        self.statuses[task.id] = outcome["status"] == "ok"

    def write(self, line: str) -> None:
        appending.append(self.file, self.path, line)


@contextmanager
def open_store(
    path: PathLike, options: Iterable[str], results: Sequence[str] = ()
) -> Iterator[Store]:
    """Lock a results file, or start one, and mend a last row that a crash left torn.

    `results` are columns that the file must have beyond the usual.
    """
    with appending.open_to_append(path) as file:
        is_locked = appending.lock(file, path, "--out")
        named = (name if name == "label" else _column(name) for name in options)
        shown = [name for name in dict.fromkeys([*ALWAYS_SHOWN, *named]) if name not in _LEADING]
        store = Store(
            path, file, [*_LEADING, *shown, *_NUMBERS, *results, *_TRAILING], {}, is_locked
        )
        if os.fstat(file.fileno()).st_size:
            _resume(store)
        if missing := [name for name in results if name not in store.columns]:
            raise InputError(
                f"{path} was started by a study with no column {missing[0]}, and has no room for "
                "it: use another --out"
            )
        if not os.fstat(file.fileno()).st_size:
            store.write(csv_line(store.columns))
        yield store


def _resume(store: Store) -> None:
    """Read the file's columns and finished tasks, and cut off a last row that is torn."""
    store.file.seek(0)
    with open(store.file.fileno(), "rb", closefd=False) as reader:
        header = reader.readline(2**16)
        whole = header.endswith(b"\n")
        if not header.startswith(_SIGNATURE) and (whole or not _SIGNATURE.startswith(header)):
            raise InputError(
                f"{store.path} is not a qamc results file, so it is left alone: use another --out"
            )
        keep, last = 0, b"\n"
        if whole:
            store.columns, keep = _cells(header.decode(errors="replace")), len(header)
            for number, line in enumerate(reader, 2):
                row = _parse(store.path, store.columns, line.decode(errors="replace"))
                if row is None and line.strip():
                    if reader.read(2**16).strip():
                        raise _damaged(store.path, number)
                    break
                keep, last = keep + len(line), line
                if row is not None:
                    store.statuses[row["task"]] = row["status"] == "ok"
                    if '"plugin":' in row["definition"]:
                        store.versions.add(
                            json.loads(row["definition"])["options"].get("plugin", "")
                        )
                    if reason := doubt(row):
                        store.doubtful[row["task"]] = reason
    store.file.truncate(keep)
    if not last.endswith(b"\n"):
        store.write("\n")


def load(path: PathLike) -> pd.DataFrame:
    """A results file as a DataFrame, with a column for every option that any task set.

    A task that was retried counts once, by its last row. `attrs["options"]` names those columns.
    """
    header, *lines = read_text(path).strip().split("\n")
    if not header.encode().startswith(_SIGNATURE):
        raise InputError(f"{path} is not a qamc results file: make one with `qamc study run`")
    columns, rows, options = _cells(header), {}, dict.fromkeys(ALWAYS_SHOWN)
    for number, line in enumerate(lines, 2):
        row: dict[str, Any] | None = _parse(path, columns, line)
        if row is None:
            if line.strip() and number <= len(lines):
                raise _damaged(path, number)
            continue
        definition = json.loads(row["definition"])
        given = {
            _column(name): _option_cell(v)
            for name, v in definition["options"].items()
            if name != "seed"
        }
        options |= dict.fromkeys(given)
        rows[row["task"]] = (
            {k: v or None for k, v in row.items()} | given | {"label": definition["label"]}
        )
    frame = pd.DataFrame(list(rows.values()), columns=list(dict.fromkeys([*columns, *options])))
    numbers = [*_NUMBERS, *FAULT_TOLERANT_COLUMNS, *MACHINE_COLUMNS]
    numbers += ["qamc_format", "repetition", "seed", "epsilon", "confidence"]
    for name in frame.columns.intersection(numbers):
        # Python's parser returns the very float that was written; pandas' may be off by a bit.
        frame[name] = pd.to_numeric(frame[name].map(_number))
    frame.attrs["options"] = list(options)
    return frame


def _column(option: str) -> str:
    """A term of a user's contract, such as `low`, must not take a result's place."""
    return f"term_{option}" if option in _TAKEN else option


def _number(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return int(cell) if cell.isdigit() else float(cell)


def _cells(line: str) -> list[str]:
    return next(csv.reader([line.rstrip("\r\n")]), [])


def _parse(path: PathLike, columns: Sequence[str], line: str) -> dict[str, str] | None:
    """A row, or None if it is not whole. The definition comes last, so any cut breaks its JSON."""
    try:
        cells = _cells(line)
        if cells and cells[0].isdigit() and int(cells[0]) > RESULTS_FORMAT:
            raise InputError(f"{path} has format {cells[0]}, from a newer qamc: upgrade to read it")
        row = dict(zip(columns, map(unescape, cells), strict=True))
        json.loads(row["definition"])
    except InputError:
        raise
    except (ValueError, KeyError, csv.Error):
        return None
    # A line cut just before its closing quote parses, but must not be appended to.
    return row if line.rstrip().endswith('"') else None


def _damaged(path: PathLike, number: int) -> InputError:
    return InputError(
        f"{path}, row {number} is damaged: delete that line, and a rerun will redo its task"
    )


def _option_cell(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    return ",".join(
        ":".join(map(str, item)) if isinstance(item, list) else str(item) for item in value
    )
