"""A results file's rows as a DataFrame."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd

from qamc.studies import columns
from qamc.studies.code import PARTS
from qamc.studies.columns import LATER, NUMBERS, PAIRED
from qamc.studies.naming import HASH
from qamc.studies.tasks import FILES, Task

Cells = Mapping[str, str]
Definition = Mapping[str, Any]


def frame_of(
    rows: Iterable[tuple[Cells, Definition]], header: Iterable[str], keys: Iterable[str]
) -> pd.DataFrame:
    """A switch in the `header` or among the `keys` is shown even if it is never on."""
    records, options = {}, dict.fromkeys(columns.ALWAYS_SHOWN)
    off: dict[str, list[str]] = {}
    inputs: set[tuple[str, str]] = set()
    for cells, definition in rows:
        options |= dict.fromkeys(given := columns.option_cells(definition["options"]))
        records[cells["task"]] = _record(cells, definition) | given
        for name in columns.switched_off(definition):
            off.setdefault(name, []).append(cells["task"])
        if "input_hash" in definition:
            inputs.add((str([*map(given.get, FILES)]), definition["input_hash"]))
    names = [
        *filter(None, header),
        *columns.header(),
        *options,
        *(key for key in keys if key in off),
    ]
    names += [PAIRED] * any(record.get(PAIRED) is True for record in records.values())
    names += ["input_hash"] * (len(dict(inputs)) < len(inputs))
    for name in (name for name in dict.fromkeys(names) if name in off):
        options |= {} if name == PAIRED else {name: None}
        for task in off[name]:
            records[task][name] = False
    frame = pd.DataFrame(list(records.values()), columns=list(dict.fromkeys(names)))
    for name in NUMBERS.intersection(frame.columns):
        # Python's parser returns the very float that was written; pandas' may be off by a bit.
        frame[name] = pd.to_numeric(frame[name].map(_number))
    # It goes by `method`, so it must come before that has lost its hashes.
    for name in filter(frame.columns.__contains__, ("method_used", *PARTS, "problem")):
        if shorter := _without_hashes(frame["method" if name == "method_used" else name]):
            frame[name] = frame[name].replace(shorter)
    frame.attrs["options"] = [*options, *_mixed(frame)]
    return frame


def _without_hashes(cells: pd.Series) -> dict[str, str]:
    """An object's name needs its hash only where another cell would then read the same."""
    names = {cell: HASH.sub("", cell) for cell in cells.unique() if isinstance(cell, str)}
    counts = Counter(names.values())
    return {cell: name for cell, name in names.items() if name != cell and counts[name] == 1}


def _mixed(frame: pd.DataFrame) -> Iterator[str]:
    """What is no option, but makes two rows with the same options unfit to be pooled."""
    for name in ("qamc_version", PAIRED, "input_hash"):
        if name in frame and frame[name].nunique() > 1:
            yield name


def _record(cells: Cells, definition: Definition) -> dict[str, Any]:
    record: dict[str, Any] = dict.fromkeys(LATER)
    record |= {name: cell if cell.strip() else None for name, cell in cells.items()}
    if not cells["seed"].isdecimal():
        # A spreadsheet saves it as it shows it, as 1.18756E+14.
        record["seed"] = Task(definition, "").seed
    defined = definition.keys() & {"label", PAIRED, "input_hash"}
    return record | {name: definition[name] for name in defined}


def _number(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    return int(cell) if cell.isdecimal() else float(cell)
