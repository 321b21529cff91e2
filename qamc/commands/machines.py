"""Error-corrected machines as their users see them: from the built-in table, or from a file."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from qamc import checks
from qamc.errors import InputError
from qamc.fault_tolerance.placing import LogicalMachine
from qamc.files.text import read_text
from qamc.options.readers import Reader, number_that, whole
from qamc.parts.fields import has_fields
from qamc.parts.groups import MACHINES
from qamc.parts.part import Part

MACHINE_FORMAT = 1


def _text(name: str, value: object) -> str:
    """On one line, and with nothing that a terminal would obey."""
    written = "" if value is None else str(value)
    return " ".join("".join(c if c.isprintable() else " " for c in written).split())


_CHANCE = number_that("a chance, from 0 and under 1", lambda x: 0 <= x < 1)
_KEYS: dict[str, Reader] = {
    **dict.fromkeys(("name", "title", "source"), _text),
    **dict.fromkeys(("error", "idle_error"), _CHANCE),
    "logical_qubits": whole(1),
    "clock": number_that("in operations a second, and positive", lambda x: x > 0),
    "year": whole(1900, 9999),
}
_SYNONYMS = {"qubits": "logical_qubits", "error_rate": "error", "clock_hz": "clock"}


@cache
def announced() -> dict[str, LogicalMachine]:
    machines = _from_file(Path(__file__).with_suffix(".toml"), clock=None)
    return {machine.name: replace(machine, is_announcement=True) for machine in machines}


def describe_machines() -> list[dict[str, str]]:
    return [
        {
            "name": machine.name,
            "summary": f"{machine.title}, announced for {machine.year}: {machine.logical_qubits:,} "
            f"logical qubits, each operation failing with a chance of {machine.error:g}",
        }
        for machine in announced().values()
    ]


def built_in_names() -> list[str]:
    return ["all", *(name for m in announced().values() for name in (m.name, m.title))]


def is_file(choice: object) -> bool:
    if not isinstance(choice, str) or has_fields(choice):
        return False
    return _keyword(choice) != "all" and _by_name(choice) is None


def read_machines(choices: Iterable[Any]) -> tuple[LogicalMachine, ...]:
    """Each is a name, `all`, a file or an object."""
    found: list[LogicalMachine] = []
    for choice in choices:
        if not isinstance(choice, str):
            found.append(_from_object(choice))
        elif (named := _by_name(choice)) or _keyword(choice) == "all":
            found += [named] if named else announced().values()
        elif is_file(choice) and (Path(choice).suffix or Path(choice).exists()):
            found += _from_file(Path(choice))
        else:
            raise InputError(
                f"--machine {choice!r} is neither a file nor one of all, {', '.join(announced())}"
            )
    return tuple(dict.fromkeys(found))


def _from_object(given: Any) -> LogicalMachine:
    """It is checked as a file's is. One that was asked for by name is reported by that."""
    name, machine = (given.name, given.value) if isinstance(given, Part) else (None, given)
    if not isinstance(machine, LogicalMachine):
        raise InputError(
            f"--machine {name or 'given'} must be {MACHINES.rule}, not {machine!r:.60}"
        )
    if machine in announced().values():
        return machine
    table = {key: value for key in _KEYS if (value := getattr(machine, key)) not in (None, "")}
    try:
        return _machine(table | {"name": name or machine.name}, "", {"clock": None})
    except InputError as error:
        reason = str(error).removeprefix("--")
        raise InputError(f"--machine {name or machine.name}: {reason}") from None


def _keyword(text: str) -> str:
    return re.sub(r"[\s_-]+", "", text.lower())


def _by_name(choice: str) -> LogicalMachine | None:
    named = (
        m for m in announced().values() if _keyword(choice) in map(_keyword, (m.name, m.title))
    )
    return next(named, None)


def _from_file(path: Path, **defaults: Any) -> list[LogicalMachine]:
    """TOML or JSON: one machine's keys, or a list of them under `machine`."""
    text = read_text(path)
    is_json = path.suffix.lower() == ".json"
    try:
        document = json.loads(text, object_pairs_hook=_distinct) if is_json else tomllib.loads(text)
        if isinstance(document, dict) and (found := document.pop("format", 1)) != MACHINE_FORMAT:
            raise InputError(f"its format is {found!r}, and this qamc reads {MACHINE_FORMAT}")
        if isinstance(document, dict) and document.keys() in ({"machine"}, {"machines"}):
            (document,) = document.values()
        tables = document if isinstance(document, list) and document else [document]
        names = [path.stem + f" {at}" * (len(tables) > 1) for at in range(1, len(tables) + 1)]
        return [_machine(*each, defaults) for each in zip(tables, names, strict=True)]
    except InputError as error:
        raise InputError(f"the machine file {path}: {str(error).removeprefix('--')}") from None
    except ValueError as error:
        kind = "JSON" if is_json else "TOML"
        raise InputError(f"the machine file {path} is not valid {kind}: {error}") from None


def _distinct(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(table := dict(pairs)) < len(pairs):
        raise InputError("it has a key twice")
    return table


def _machine(table: object, name: str, defaults: dict[str, Any]) -> LogicalMachine:
    if not isinstance(table, Mapping):
        raise InputError("each machine must be a table of logical_qubits, error and clock")
    given: dict[str, Any] = {}
    for written, value in table.items():
        key = re.sub(r"[\s-]+", "_", written.strip().lower())
        if (key := _SYNONYMS.get(key, key)) not in _KEYS:
            raise InputError(f"the key {written!r} is unknown{checks.suggestion(key, _KEYS)}")
        if key in given:
            raise InputError(f"it has {key} twice")
        given[key] = _KEYS[key](key, value)
    given = defaults | given | {"name": given.get("name") or name}
    for field in fields(LogicalMachine):
        if field.default is MISSING and field.name not in given:
            raise InputError(
                f"it has no {field.name}: a machine needs logical_qubits, error and clock"
            )
    return LogicalMachine(**given)
