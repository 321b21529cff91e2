"""How far to trust a formula's stored result. No formula is ever calculated here."""

from __future__ import annotations

import re
from enum import Enum, auto
from itertools import product

from qamc.files.workbooks.grid import Area, Cell, Grid, Remark, column_at

RECALCULATE = "recalculate all (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save"
UNCALCULATED = Cell(
    "#UNCALCULATED!",
    Remark(refusal=f"is a formula that nothing has calculated: {RECALCULATE}, or type its value"),
)
_SUMMARY = re.compile(
    r"(?:\w+:)?=?\+?(?:ROUND\()?(?:_xlfn\.)?"
    r"(?P<name>SUM|SUMPRODUCT|SUBTOTAL|AGGREGATE|AVERAGEA?|COUNTA?|MEDIAN|MIN|MAX|(?:STDEV|VAR)[.\w]*)"
    r"\((?P<of>[^()]*)\)(?:[,;] *\d+\))?",
    re.IGNORECASE,
)
_DOWN = re.compile(r"(?:^|[,;] *)(?:\[\.)?\$?([A-Z]{1,3})\$?\d+:\.?\$?\1\$?\d+", re.IGNORECASE)
"""A range in one column of the same sheet, as Excel or OpenDocument writes it."""
_ZERO = re.compile(r"\W?0%?|0 days|00:00:00|1899-12-3\d|1904-01-01")


class Results(Enum):
    """What a workbook says of its formulas' results."""

    CURRENT = auto()
    MANUAL = auto()
    """They were right when someone last asked for them."""
    SUPPLIED = auto()
    """By a program that does not calculate, and writes 0 unless it is told otherwise."""


_DOUBTS = {
    Results.MANUAL: "is a formula's result that may be out of date, as calculation is set to "
    f"manual: set it to automatic, {RECALCULATE}",
    Results.SUPPLIED: "is a formula's result as the program that wrote the file gave it, and no "
    f"spreadsheet has checked it: {RECALCULATE}",
}


def is_zero(text: str) -> bool:
    """In any format."""
    return bool(_ZERO.fullmatch(text))


def sums_up(formula: str, column: int) -> bool:
    """Whether it is a statistic of cells in its own column, or what ends one of Excel's tables."""
    if not (found := _SUMMARY.fullmatch(formula.strip())):
        return False
    is_tabled = found["name"].upper() == "SUBTOTAL" and re.search(r"\[[^.$]", found["of"])
    return bool(is_tabled) or column in map(column_at, _DOWN.findall(found["of"]))


def result(cell: Cell | None, results: Results) -> Cell:
    """`cell` is None if no result is stored."""
    if cell is None or (results is Results.SUPPLIED and (not cell.text or is_zero(cell.text))):
        return UNCALCULATED
    return cell.but(is_formula=True, warning=_DOUBTS.get(results, cell.remark.warning))


def spill(grid: Grid, area: Area, results: Results) -> None:
    """An array's formula is stored in its first cell, and the others look like plain values."""
    grid.spend(len(area.rows) * len(area.columns))
    is_missing = grid.get(area.rows[0], area.columns[0]).text == UNCALCULATED.text
    for row, column in product(*area):
        grid.put(row, column, result(None if is_missing else grid.get(row, column), results))
