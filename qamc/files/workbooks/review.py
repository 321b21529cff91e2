"""What a workbook says of its cells, weighed once the header shows which columns are used."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from qamc.errors import InputError, LimitError
from qamc.files.delimited import Lines
from qamc.files.headers import UNITS, Heading, Vocabulary, key
from qamc.files.numbers import digits
from qamc.files.text import PathLike
from qamc.files.workbooks.formulas import RECALCULATE, is_zero
from qamc.files.workbooks.grid import Grid, Remark, TooManyCells
from qamc.files.workbooks.looks import refusal_or_warning
from qamc.files.workbooks.merges import spread

_AMOUNTS = UNITS["amount"] | {"thousand": 1e-3, "million": 1e-6, "mio": 1e-6, "b": 1e-9}
_AMOUNTS |= {"billion": 1e-9, "unit": 1, "share": 1, "contract": 1}
_TIMES = UNITS["time"] | {"mo": 12, "mos": 12, "mth": 12, "mths": 12, "wk": 365 / 7, "wks": 365 / 7}
_Remarks = dict[tuple[int, int], Remark]


@dataclass(frozen=True)
class Review:
    """The rows to price, and the currencies that their formats show or only suggest."""

    body: Lines
    warnings: list[str] = field(default_factory=list)
    currencies: set[str] = field(default_factory=set)
    likely_currencies: set[str] = field(default_factory=set)


@dataclass(frozen=True)
class _Region:
    path: PathLike
    grid: Grid
    used: Mapping[int, Heading]
    vocabulary: Vocabulary

    def say(self, row: int, column: int, problem: str) -> str:
        where = f"{self.path}, row {row}, column {self.used[column].name}"
        return f"{where}: {self.grid.get(row, column).text!r} {problem}"

    def kind(self, column: int) -> str:
        return self.vocabulary.columns[str(self.used[column].name)].kind

    def is_required(self, column: int) -> bool:
        return self.vocabulary.columns[str(self.used[column].name)].required


def review(
    path: PathLike, grid: Grid, body: Lines, headings: Sequence[Heading], vocabulary: Vocabulary
) -> Review:
    used = {i: heading for i, heading in enumerate(headings) if heading.name in vocabulary.columns}
    table, rows = _Region(path, grid, used, vocabulary), [number for number, _ in body]
    warnings = [f"{path}: {warning}" for warning in grid.warnings]
    # A row that only continues the merged cells above it is the same record, set taller.
    bare = {n for n in rows if grid.merges and not any(grid.get(n, c).text for c in used)}
    struck, tall = _struck(table, rows), set[int]()
    try:
        for reached, columns in spread(grid, rows, used):
            tall |= bare.intersection(reached[1:])
            filled = [row for row in reached if row not in tall and row not in struck]
            warnings += _merge_doubts(table, filled, columns)
    except TooManyCells:
        raise LimitError(f"{path} has too many merged cells: save the sheet as CSV") from None
    rows = [row for row in rows if row not in struck and row not in tall]
    if struck:
        warnings.append(f"{path}: {_listed(sorted(struck))} struck through, and left out")
    warnings += _hidden(table, rows)
    kept = set(rows)
    remarks = {at: each for at, each in grid.remarks.items() if at[0] in kept and at[1] in used}
    warnings += [*_zeros(table, remarks), *_settled(table, rows, remarks)]
    amounts = {each for (_, column), each in remarks.items() if table.kind(column) != "text"}
    return Review(
        [(number, grid.rows[number]) for number in rows],
        _fewer(warnings),
        {each.currency for each in amounts} - {""},
        {each.likely_currency for each in amounts} - {""},
    )


def check_header(path: PathLike, grid: Grid, row: int, headings: Sequence[Heading]) -> None:
    for column, heading in enumerate(headings):
        text, remark = grid.get(row, column)
        if remark.refusal and heading.name is None:
            raise InputError(f"{path}, row {row}, column {column + 1}: {text!r} {remark.refusal}")
        if remark.is_struck and str(heading) != "not used":
            raise InputError(
                f"{path}, row {row}, column {column + 1}: the header {text!r} is struck through. "
                f"Clear the line, or leave the column out with --column '{text}=ignore'"
            )


def _struck(table: _Region, rows: Sequence[int]) -> set[int]:
    """The rows whose every cell is struck through, but for those merged down over other rows."""
    grid = table.grid
    some = {row for (row, c), each in grid.remarks.items() if each.is_struck and c in table.used}
    shared = {(area.rows[0], area.columns[0]) for area in grid.merges if len(area.rows) > 1}
    return {
        row
        for row in some.intersection(rows)
        if (own := [grid.get(row, c) for c in table.used if (row, c) not in shared])
        and {cell.remark.is_struck for cell in own if cell.text} == {True}
    }


def _merge_doubts(table: _Region, rows: list[int], columns: list[int]) -> Iterator[str]:
    column = columns[0]
    if rows and len(columns) > 1:
        names = " and ".join(str(table.used[each].name) for each in columns)
        yield table.say(rows[0], column, f"is merged across {names}, and is read in each")
    # Such a column holds the row's size, which rows might share out as well as repeat.
    elif len(rows) > 1 and table.is_required(column) and table.kind(column) == "amount":
        yield table.say(
            rows[0],
            column,
            "is merged over several rows, and is read as each one's: if it is their total, "
            "unmerge it and give each its share",
        )


def _hidden(table: _Region, rows: Sequence[int]) -> Iterator[str]:
    """They count, as they do in a spreadsheet's own SUM: a filter closes no position."""
    if hidden := [row for row in rows if row in table.grid.hidden_rows]:
        yield (
            f"{table.path}: {_listed(hidden)} hidden or filtered out, and counted all the same: "
            "delete any that should not be"
        )
    for column, heading in table.used.items():
        if any(column in columns for columns in table.grid.hidden_columns):
            yield (
                f"{table.path}: the column {heading.text!r} is hidden, and is used all the same: "
                f"unhide it, or leave it out with --column '{heading.text}=ignore'"
            )


def _zeros(table: _Region, remarks: _Remarks) -> Iterator[str]:
    """LibreOffice keeps the zeros that a program stored as results, and drops the flag on them."""
    zeros, live = dict[int, int](), set[int]()
    for (row, column), remark in table.grid.remarks.items():
        # LibreOffice makes a formula of every TRUE and FALSE.
        if remark.is_formula and (text := table.grid.rows[row][column]) not in ("TRUE", "FALSE"):
            if not is_zero(text):
                live.add(column)
            elif (row, column) in remarks:
                zeros.setdefault(column, row)
    for column, row in zeros.items():
        is_vital = table.is_required(column) or table.used[column].name in table.vocabulary.usual
        if not live or (is_vital and column not in live):
            yield table.say(
                row,
                column,
                "is what every formula in its column gives, as they do if they were never "
                f"calculated: {RECALCULATE}. If it is right, type it in",
            )


def _settled(table: _Region, rows: Sequence[int], remarks: _Remarks) -> Iterator[str]:
    """Refuse what must be, put each number in its header's unit, and yield the warnings."""
    numeric = {
        column
        for column in {column for (_, column), remark in remarks.items() if remark.look}
        if any(re.fullmatch(r"[\d.]+", table.grid.get(row, column).text) for row in rows)
    }
    for (row, column), remark in remarks.items():
        refusal, warning = remark.refusal, remark.warning
        if remark.is_struck:
            refusal = "is struck through, and the rest of its row is not: strike all, or none"
        elif remark.is_summary and table.is_required(column) and table.kind(column) == "amount":
            refusal = (
                "is a formula that sums up its column, in a row of totals that would count as "
                "data: remove it. If it is data, type its value"
            )
        elif remark.look and table.kind(column) != "text" and not refusal:
            refusal, doubt = refusal_or_warning(remark.look, among_numbers=column in numeric)
            warning = warning or doubt
        elif (remark.label or remark.thousands) and not refusal:
            refusal, doubt = _convert(table, row, column, remark)
            warning = warning or doubt
        # No price depends on an id.
        if refusal and table.used[column].name != "id":
            raise InputError(table.say(row, column, refusal))
        if refusal or warning:
            yield table.say(row, column, refusal or warning)


def _convert(table: _Region, row: int, column: int, remark: Remark) -> tuple[str, str]:
    """(refusal, warning). A cell's own unit stands for the header's."""
    cells, unit, kind = table.grid.rows[row], key(remark.label), table.kind(column)
    per_one = table.used[column].per_one
    sign, number, percent = re.split(r"(-?[\d.]+)", cells[column])
    foreign = f"is shown with {remark.label!r}, which is no unit of its column: change its format"
    if kind == "text":
        cells[column] += f" {remark.label}".rstrip()
    elif kind == "time" and unit in _TIMES and not (remark.thousands or sign or percent):
        known = next(name for name, size in UNITS["time"].items() if size == _TIMES[unit])
        cells[column] = f"{number} {known}"
    elif kind not in ("amount", "level") and unit in _TIMES:
        return foreign, ""
    elif kind != "time" and unit in _AMOUNTS and per_one <= 1 and not percent:
        # A word such as "shares" says what is counted, and leaves the header its thousands.
        size = per_one if _AMOUNTS[unit] == 1 else _AMOUNTS[unit]
        if remark.thousands and not math.isclose(size, 1e-3**remark.thousands):
            return _rescaled(remark), ""
        cells[column] = sign + digits(float(number), round(math.log10(per_one / size)))
    elif remark.thousands and not math.isclose(per_one, 1e-3**remark.thousands):
        return _rescaled(remark), ""
    elif unit in _AMOUNTS or re.search(r"\d", unit):
        return foreign, ""
    elif unit:
        return "", f"is shown with {remark.label!r}, which is not known, and is read without it"
    return "", ""


def _rescaled(remark: Remark) -> str:
    return (
        f"is what its format shows of a number {1000**remark.thousands:,} times as large, and no "
        "unit says so: give it a plain format, or put the unit in the header"
    )


def _listed(rows: Sequence[int]) -> str:
    if len(rows) == 1:
        return f"row {rows[0]} is"
    more = f" and {len(rows) - 5:,} more" * (len(rows) > 5)
    return f"rows {', '.join(map(str, rows[:5]))}{more} are"


def _fewer(warnings: list[str]) -> list[str]:
    """The first of those that differ only in their row and cell."""
    alike: dict[str, list[str]] = {}
    for warning in warnings:
        alike.setdefault(
            re.sub(r", row \d+(, column \w+: )'.*?'(?= is )", r"\1", warning), []
        ).append(warning)
    return [one + f" ({len(rest):,} more like it)" * bool(rest) for one, *rest in alike.values()]
