"""A study's specification, read and checked as a whole."""

from __future__ import annotations

import math
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from qamc import checks
from qamc.errors import InputError, LimitError
from qamc.files.text import PathLike, read_text
from qamc.options.declared import PriceOptions, ResourceOptions, declared
from qamc.options.readers import switch, whole

SPEC_FORMAT = 1
MOST_COMBINATIONS, MOST_TASKS = 100_000, 10_000_000
"""Each combination is checked before the first task, and each task's id is held in memory."""
COMMANDS = {"price": PriceOptions, "resources": ResourceOptions}
_KEYS = ("format", "command", "repetitions", "seed", "paired", "base", "sweep", "cases")
_NO_CODE = "a spec never loads code: leave out plugin, and give --plugin where the study is run"


@dataclass(frozen=True)
class Spec:
    """`base`, then each of `cases`, then each combination of the lists in `sweep`."""

    command: str
    repetitions: int
    seed: int
    base: Mapping[str, Any]
    sweep: Mapping[str, list[Any]]
    cases: list[dict[str, Any]]
    folder: Path
    """What the spec's file names are relative to."""
    paired: bool = False
    """Whether all combinations have the same seed in each repetition."""

    @property
    def keys(self) -> list[str]:
        return list(
            dict.fromkeys([*self.base, *(k for case in self.cases for k in case), *self.sweep])
        )

    def combinations(self) -> Iterator[dict[str, Any]]:
        for case in self.cases:
            for values in product(*self.sweep.values()):
                yield {**self.base, **case, **dict(zip(self.sweep, values, strict=True))}


def read_spec(source: PathLike | Mapping[str, Any], terms: Collection[str] = ()) -> Spec:
    """From a TOML file, or a mapping of the same shape. `terms` are of the user's own classes."""
    if isinstance(source, Mapping):
        return _checked(source, Path.cwd(), terms)
    try:
        document = tomllib.loads(read_text(source))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{source} is not valid TOML: {error}") from None
    if not document:
        raise InputError(f"{source} is empty: give it a [base] or a [sweep] table")
    return _checked(document, Path(source).absolute().parent, terms)


def _checked(document: Mapping[str, Any], folder: Path, terms: Collection[str]) -> Spec:
    for key in document:
        if key == "plugin":
            raise InputError(_NO_CODE)
        if key in declared(PriceOptions) and key not in _KEYS:
            raise InputError(f"the spec's key {key!r} is an option: put it under [base] or [sweep]")
        if key not in _KEYS:
            raise InputError(f"the spec's key {key!r} is unknown{checks.suggestion(key, _KEYS)}")
    if document.get("format", SPEC_FORMAT) != SPEC_FORMAT:
        raise InputError(
            f"the spec's format is {document['format']!r}, and this qamc reads {SPEC_FORMAT}"
        )
    command = document.get("command", "price")
    if command not in list(COMMANDS):
        raise InputError(f"the spec's command must be 'price' or 'resources', not {command!r}")
    cases = document.get("cases", [{}])
    if not isinstance(cases, list | tuple) or not cases:
        raise InputError("the spec's cases must be one or more [[cases]] tables")
    base = _table("base", document.get("base", {}), command, terms)
    sweep = _table("sweep", document.get("sweep", {}), command, terms)
    cases = [_table("cases", case, command, terms) for case in cases]
    for key, values in sweep.items():
        values = values.tolist() if hasattr(values, "tolist") else values
        if not isinstance(values, list | tuple | range) or not values:
            raise InputError(f"[sweep] {key} must be a list of one or more values, not {values!r}")
        if any(key in case for case in cases):
            raise InputError(f"{key} is in both [sweep] and [[cases]]: keep it in one")
        sweep[key] = values
    try:
        repetitions = whole(1)("repetitions", document.get("repetitions", 1))
        seed = whole(0)("seed", document.get("seed", 0))
        paired = switch("paired", document.get("paired", False))
    except InputError as error:
        raise InputError(f"the spec's {str(error).removeprefix('--')}") from None
    check_size(len(cases) * math.prod(map(_length, sweep.values())), repetitions)
    sweep = {key: list(values) for key, values in sweep.items()}
    return Spec(command, repetitions, seed, base, sweep, cases, folder, paired)


def check_size(combinations: int, repetitions: int) -> None:
    if combinations > MOST_COMBINATIONS:
        raise LimitError(
            f"the spec has {combinations:,} combinations, and the limit is {MOST_COMBINATIONS:,}: "
            "shorten the lists in [sweep], or share them among several specs"
        )
    if combinations * repetitions > MOST_TASKS:
        raise LimitError(
            f"the spec has {combinations * repetitions:,} tasks, and the limit is {MOST_TASKS:,}: "
            f"lower repetitions to {MOST_TASKS // combinations:,} or fewer"
        )


def _length(values: Any) -> int:
    """`len` overflows on a range that is long enough."""
    if isinstance(values, range):
        return (values[-1] - values[0]) // values.step + 1
    return len(values)


def _table(name: str, table: object, command: str, terms: Collection[str]) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise InputError(f"the spec's {name} must be a table, [{name}]")
    known, options = [*declared(COMMANDS[command]), "label", "problem", *terms], {}
    for written, value in table.items():
        key = str(written).replace("-", "_")
        key = "payoff" if key == "contract" else key
        if key == "plugin":
            raise InputError(_NO_CODE)
        if key in options:
            raise InputError(f"[{name}] has {key} twice")
        if key in ("repetitions", "paired") and key not in terms:
            raise InputError(f"{key} is not an option: move it to the top, above every table")
        if key not in known:
            other = next((c for c, kind in COMMANDS.items() if key in declared(kind)), None)
            hint = f': it needs command = "{other}".' if other else checks.suggestion(key, known)
            own = " A term of your own needs its --plugin." * (hint == ".")
            raise InputError(f"[{name}] has the unknown option {written!r}{hint}{own}")
        options[key] = value
    return options
