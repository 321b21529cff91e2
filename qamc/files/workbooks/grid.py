"""A sheet's cells, and all that a workbook says of them besides their text."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any, NamedTuple

from qamc.files.delimited import Lines

MAX_CELLS = 20_000_000
DETAIL = 4
"""How many cells a remark or an area counts as, for the memory that it takes."""
CONDITIONAL = (
    "a conditional format can strike cells through or change how their numbers show, and is not "
    "followed: check that the cells mean the same without it"
)


class TooManyCells(Exception):
    """A few bytes can describe any number of repeated or merged cells."""


@dataclass(frozen=True)
class Remark:
    """What matters about a cell only if its column turns out to be used."""

    refusal: str = ""
    warning: str = ""
    label: str = ""
    """Words that its format shows beside the number, such as a unit."""
    thousands: int = 0
    """How many times its format divides the number by 1,000."""
    currency: str = ""
    likely_currency: str = ""
    """The code that a shared sign, such as $, has in its format's locale."""
    look: str = ""
    """What a date or a time shows, if that could be taken for a number or has no year."""
    is_struck: bool = False
    is_formula: bool = False
    is_summary: bool = False
    """Whether its formula sums up other cells of its column."""


PLAIN = Remark()


class Cell(NamedTuple):
    text: str
    remark: Remark = PLAIN

    def but(self, **changes: Any) -> Cell:
        return Cell(self.text, _changed(self.remark, **changes))


EMPTY = Cell("")
# A sheet has few distinct remarks, and may have a million cells.
_changed = lru_cache(maxsize=1024)(replace)


class Area(NamedTuple):
    """Rows count from 1, and columns from 0."""

    rows: range
    columns: range


@dataclass
class Grid:
    """Filled in as a sheet is read. No row is empty, or ends in an empty cell."""

    rows: dict[int, list[str]] = field(default_factory=dict)
    remarks: dict[tuple[int, int], Remark] = field(default_factory=dict)
    merges: list[Area] = field(default_factory=list)
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    size: int = 0

    @property
    def lines(self) -> Lines:
        return sorted(self.rows.items())

    def get(self, row: int, column: int) -> Cell:
        cells = self.rows.get(row, ())
        text = cells[column] if column < len(cells) else ""
        return Cell(text, self.remarks.get((row, column), PLAIN))

    def put(self, row: int, column: int, cell: Cell) -> None:
        text, remark = cell
        if not text:
            return
        cells = self.rows.setdefault(row, [])
        gap = column - len(cells)
        self.spend(gap + 1 if gap > 0 else 1)
        if gap < 0:
            cells[column] = text
            self.remarks.pop((row, column), None)
        else:
            cells += [""] * gap + [text]
        if remark is not PLAIN:
            self.spend(DETAIL)
            self.remarks[row, column] = remark

    def erase(self, row: int, columns: range) -> None:
        cells = self.rows.get(row, [])
        self.spend(len(cells) + 1)
        for column in range(columns.start, min(columns.stop, len(cells))):
            cells[column] = ""
            self.remarks.pop((row, column), None)
        while cells and not cells[-1]:
            cells.pop()
        if not cells:
            self.rows.pop(row, None)

    def spend(self, cells: int) -> None:
        self.size += cells
        if self.size > MAX_CELLS:
            raise TooManyCells


class Tab(NamedTuple):
    """A sheet that may not have been read yet."""

    name: str
    is_hidden: bool
    read: Callable[[], Grid]


@lru_cache(maxsize=1024)
def column_at(letters: str) -> int:
    return sum(26**i * (int(letter, 36) - 9) for i, letter in enumerate(letters[::-1])) - 1
