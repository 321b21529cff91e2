"""The table that a user asks for, as LaTeX, Markdown or CSV."""

from __future__ import annotations

import math
import re
import warnings
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from qamc import checks
from qamc.errors import InputError, LimitError
from qamc.files.cells import csv_line
from qamc.files.text import PathLike, write_file
from qamc.studies import asking
from qamc.studies.markup import latex, markdown
from qamc.studies.measures import SHARE, Measure, chosen, explained, summary
from qamc.studies.rows import Names, Results, named, read, text

FORMATS = ("latex", "markdown", "csv")
_SUFFIXES = {".tex": "latex", ".md": "markdown", ".markdown": "markdown", ".csv": "csv"}
_MOST_CELLS = 1_000_000
_PRICES = ("price", "low", "high", "grid_price", "closed_form_price")
_COUNTS = ("tasks_done", "tasks_failed")
_SEALS = {"latex": "% qamc table {:08x}\n", "markdown": "<!-- qamc table {:08x} -->\n"}
"""A file's last line, with a checksum of the rest, by which an edit is noticed."""

Key = tuple[Any, ...]


@dataclass(frozen=True)
class _Grid:
    rows: Sequence[str]
    columns: Sequence[str]
    down: list[Key]
    across: list[Key]
    measures: Sequence[Measure]
    cells: list[dict[Key, Any]]
    """For each measure, its summary by the values of `rows` and then of `columns`."""
    bands: bool


def table(
    results: Results,
    rows: Names = None,
    columns: Names = None,
    values: Names = None,
    format: str | None = None,
    *,
    where: Mapping[str, Any] | None = None,
    pool: Names = None,
    output: PathLike | None = None,
    bands: bool = True,
) -> str:
    """Make a table of a study's results. Each cell sums up one combination's repetitions.

    Args:
        results: A results file, or rows from `run` or `load`.
        rows: The options that go down the side.
        columns: The options that go along the top.
        values: What the cells show, as `y` does for `plot`.
        format: `markdown`; `latex`, for the booktabs package; or `csv`, with every digit. By
            default, what `output` ends in, or else `markdown`.
        where: Keeps only the rows with these values, as in `{"max_k": 2}`. A value may be a list.
        pool: Options whose rows count as repetitions. Rows that differ in any other option stay
            apart.
        output: A file to write it to.
        bands: Whether to show each value's interval or quartiles.

    Returns:
        The table's text.
    """
    format = _format(format, output)
    if output is not None:
        asking.check_output(output, results, "table", _is_ours)
    study = read(results).where(where)
    shown = {"rows": study.columns(rows, "rows"), "columns": study.columns(columns, "columns")}
    pooled, measures = asking.pooled(study, pool, shown), chosen(study, values, "values")
    study = study.keyed(given := [*shown["rows"], *shown["columns"]])
    hidden = study.varied(given, study.pooled_with(pooled))
    origins = [name for name in study.mixed() if name not in (*given, *hidden, *pooled)]
    left = study.with_variant([*shown["rows"], *hidden, *origins], [*given, *pooled])
    top = study.with_variant(shown["columns"], [*left, *pooled])
    if study.count(left) * study.count(top) > _MOST_CELLS:
        raise LimitError("the table would have over a million cells: move --columns to --rows")
    found = [summary(study.frame, [*left, *top], each) for each in measures]
    cells = [dict(zip(each.index, each.itertuples(), strict=True)) for each in found]
    down, across = study.combinations(left), study.combinations(top)
    grid = _Grid(left, top, down, across, measures, cells, bands)
    caption = explained(measures, found, "cell", bands) + asking.on_pooling(study, pooled)
    content = _csv(grid) if format == "csv" else _typeset(grid, caption, format)
    if output is not None:
        content += _SEALS.get(format, "").format(zlib.crc32(content.encode()))
        write_file(output, content)
    notes = asking.on_splitting(hidden if shown["rows"] else [], "each value has its own row")
    for note in [*notes, *asking.notes(study, [*left, *top], measures, "cell")]:
        warnings.warn(note, stacklevel=2)
    return content


def _format(format: str | None, output: PathLike | None) -> str:
    implied = _SUFFIXES.get(Path(str(output)).suffix.lower())
    if format is None:
        return implied or "markdown"
    checks.one_of("format", format, FORMATS)
    if implied not in (None, format):
        raise InputError(f"--format is {format}, but {output} is named as {implied}: change one")
    return format


def _is_ours(content: bytes) -> bool:
    *lines, last = content.splitlines(keepends=True)
    seals = [seal.format(zlib.crc32(b"".join(lines))).encode() for seal in _SEALS.values()]
    return last in seals or content.partition(b"\n")[0].endswith(",".join(_COUNTS).encode())


def rounded(value: float, digits: int = 3) -> str:
    """To that many significant digits, but a count under ten million is whole."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e7:
        return f"{value:,.0f}"
    return re.sub(r"e(-?)\+?0*(?=\d)", r"e\1", f"{value:.{digits}g}")


def _cell(found: Any, measure: Measure, bands: bool) -> str:
    if found is None or not found.tasks:
        return "failed" if found and found.failed else "–"
    figures = found.value, found.low, found.high
    if measure.statistic == SHARE:
        places = max(2, len(str(found.tasks - 1)))
        value, low, high = (f"{each:.{places}f}" for each in figures)
    else:
        # A price's band is narrow beside the price, and must not be rounded away.
        spread = abs(found.value) / (found.high - found.low) if found.high > found.low else 1
        digits = min(max(3, math.ceil(math.log10(max(1, spread))) + 2), 12)
        digits = max(digits, 6) if measure.name in _PRICES else digits
        value, low, high = (rounded(each, digits) for each in figures)
    band = f" [{low}, {high}]" * (bands and found.high > found.low)
    return value + band + f" ({found.failed:,} failed)" * bool(found.failed)


def _typeset(grid: _Grid, caption: str, format: str) -> str:
    pairs = list(zip(grid.measures, grid.cells, strict=True))
    body = [
        [_cell(cells.get(row + top), m, grid.bands) for m, cells in pairs for top in grid.across]
        for row in grid.down
    ]
    if any("–" in line for line in body):
        caption += " A dash has no result."
    headings = [(m.label, named(grid.columns, top)) for m in grid.measures for top in grid.across]
    stubs = [[text(each) for each in row] for row in grid.down]
    write = latex if format == "latex" else markdown
    return write(grid.rows, stubs, headings, body, caption)


def _csv(grid: _Grid) -> str:
    """Numbers in full, one to a cell."""
    fields = []
    for measure, cells in zip(grid.measures, grid.cells, strict=True):
        has_band = grid.bands and any(pd.notna(each.low) for each in cells.values())
        for top in grid.across:
            name = ", ".join(filter(None, [measure.name, named(grid.columns, top)]))
            ends = {"value": name} | {end: f"{name} {end}" for end in ("low", "high") if has_band}
            fields += [(heading, cells, top, end) for end, heading in ends.items()]
    lines: list[list[Any]] = [[*grid.rows, *(field[0] for field in fields), *_COUNTS]]
    for row in grid.down:
        figures = [getattr(cells.get(row + top), end, None) for _, cells, top, end in fields]
        own = [
            [cells[row + top] for top in grid.across if row + top in cells] for cells in grid.cells
        ]
        done = max(sum(each.tasks for each in found) for found in own)
        failed = sum(each.failed for each in own[0])
        lines.append([*row, *(None if pd.isna(each) else each for each in figures), done, failed])
    return "".join(map(csv_line, lines))
