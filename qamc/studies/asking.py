"""What a request for a figure and one for a table share: its rows, its notes and its file."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Mapping, Sequence
from itertools import islice, product
from pathlib import Path

from qamc import checks
from qamc.errors import InputError, NoEffectError, StorageError
from qamc.files.streams import is_stream
from qamc.files.text import PathLike
from qamc.studies.measures import Measure, gaps
from qamc.studies.rows import Names, Results, Rows, named, some, text


def pooled(rows: Rows, pool: Names, shown: Mapping[str, Sequence[str]]) -> list[str]:
    """The settings in `pool`. Each has one place: there, or under one option of `shown`."""
    names = rows.columns(pool, "pool")
    places: dict[str, str] = {}
    for option, each in {**shown, "pool": names}.items():
        for name in each:
            if (first := places.setdefault(name, option)) != option:
                flags = f"{checks.flag(first)} and {checks.flag(option)}"
                raise InputError(f"{name} is in both {flags}: keep it in one")
    for name in names:
        if name not in rows.settings or rows.count([name]) == 1:
            raise NoEffectError("pool", f"on {name}, which is not a setting that varies here")
    return names


def notes(rows: Rows, keys: Sequence[str], measures: Sequence[Measure], unit: str) -> list[str]:
    """All that is missing from a figure or a table with a `unit` for each combination of `keys`."""
    found = [*rows.unfinished(), *rows.cautions(), *gaps(rows, measures)]
    priced = rows.done.only(rows.done.frame["command"] == "price")
    if "seed" in priced.frame and priced.count([*keys, "seed"]) < len(priced.frame):
        found.append(
            f"some tasks of one {unit} share a seed, as in a paired study, so they are not "
            "independent and its interval may be too narrow: pool fewer settings"
        )
    # One that follows from the others, as a hash does from a name, leaves no holes of its own.
    free = [
        key
        for place, key in enumerate(keys)
        if rows.count(keys[: place + 1]) > rows.count(keys[:place])
    ]
    if (absent := math.prod(rows.count([key]) for key in free) - rows.count(free)) > 0:
        found.append(
            f"{absent:,} {unit}{'s have' if absent > 1 else ' has'} no rows, having been skipped "
            f"or not asked for: {_first_absent(rows, free, absent)}"
        )
    return found


def _first_absent(rows: Rows, keys: Sequence[str], count: int) -> str:
    present = set(rows.combinations(keys))
    absent = (each for each in product(*map(rows.levels, keys)) if each not in present)
    return ", ".join(f"({named(keys, each)})" for each in islice(absent, 6)) + ", …" * (count > 6)


def on_splitting(hidden: Sequence[str], outcome: str) -> list[str]:
    if not hidden:
        return []
    return [
        f"the rows also differ in {', '.join(hidden)}, so {outcome}. To keep one value, give "
        "--where NAME=VALUE; to count them as repetitions, give --pool NAME"
    ]


def on_pooling(rows: Rows, pool: Sequence[str]) -> str:
    """For a caption."""
    return "".join(f" It pools {name}: {some(map(text, rows.levels(name)))}." for name in pool)


def check_output(
    output: PathLike, results: Results, kind: str, is_ours: Callable[[bytes], bool]
) -> None:
    """Only what qamc wrote as this kind of file is written over."""
    checks.require(isinstance(output, str | os.PathLike), "output", "a file's name", output)
    path = Path(output)
    try:
        if not path.is_file() or is_stream(path):
            return
        if (
            isinstance(results, str | os.PathLike)
            and Path(results).exists()
            and path.samefile(results)
        ):
            raise InputError(f"{output} is the results file: use another --output")
        content = path.read_bytes()
    except OSError as error:
        raise StorageError(f"cannot write {output}: {error.strerror}") from None
    if content and not is_ours(content):
        raise InputError(
            f"{output} is not a {kind} as qamc wrote it, so it is left alone: delete it, or use "
            "another --output"
        )
