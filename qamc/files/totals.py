"""Rows that only sum up the others: a total, a mean or a count, with no label to say so.

Data can match one by accident, as 1, 2, 3 does. So each match is weighed by a rough chance of that:
an unlikely one is refused, a doubtful one draws a warning, and a likely one passes.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from qamc.files.numbers import looks_numeric, read_number
from qamc.files.sheets import Row, Sheet
from qamc.files.statistics import Match, Rest, subtotals

_TOTAL = re.compile(r"(grand |sub-? ?)?(totals?|sum):?", re.IGNORECASE)
_SUMMARY = re.compile(
    r"\b((sub)?totals?|sum(me|a)?|somme|totale|totaal|gesamt\w*|all|overall|portfolio|mean|average"
    r"|avg|mittelwert|moyenne|count|st\.? ?dev|std|variance)\b|合[计計]",
    re.IGNORECASE,
)
_MOST_ABOVE, _MOST_BELOW = 8, 8
"""How many rows of statistics are sought at each end."""
_CHOICES = 10
"""About how many statistics, and places, one more such row could have matched."""
_MARKED = 1e-3
"""The chance that a row of data alone has no name, or is named like a summary."""
_REFUSED, _WARNED = {True: 2e-3, False: 1e-5}, {True: 0.01, False: 1e-3}
"""By whether it stands apart from the data, where it is seldom honest and does most harm."""


class Summary(NamedTuple):
    """A row that seems to be one. `is_sure` if chance hardly explains it."""

    row: Row
    column: str
    statistic: str
    is_sure: bool
    has_own_terms: bool
    """Whether another of its cells is neither a statistic nor a copy of its neighbour's."""
    is_named: bool

    def warning(self) -> str:
        doubt = f"is {self.statistic}, and is read as data: if it sums them up, remove it"
        return str(self.row.error(self.column, doubt))


def settled(summary: Summary) -> str:
    """A warning, unless it is refused. A row with a name of its own is taken at its word."""
    if summary.is_sure and not summary.is_named:
        raise summary.row.error(
            summary.column,
            f"is {summary.statistic}, so it seems to be in a row of totals, which would count as "
            "data: remove it. If it is data, move it among the other rows",
        )
    return summary.warning()


def check_labels(sheet: Sheet, column: str) -> None:
    """Refuse a row that is called a total, whatever it adds up to."""
    places = [sheet.places["id"]] if "id" in sheet.places else _unused(sheet)
    for (line, cells), place in product(sheet.lines, places):
        if place < len(cells) and _TOTAL.fullmatch(cells[place]):
            raise Row(sheet, line, cells).error(
                column, "is in a row of totals, which would count twice: remove it"
            )


def summaries(
    sheet: Sheet,
    column: str,
    others: Sequence[str] = (),
    required: Sequence[str] = (),
    kinds: Sequence[str] = (),
) -> list[Summary]:
    """The likeliest, if any. A summary of `column` may sum up the `others` too, leave `required`
    ones empty, and have the words of its neighbour in `kinds`."""
    others = [name for name in others if name in sheet.places]
    table = _Numbers(sheet, column, others, required, kinds)
    # A cell that is no number is refused by whoever reads it.
    if len(table.values) < 3 or np.isnan(table.values).any():
        return []
    found = (table.weighed(*each) for each in (*_at_the_ends(table.values), *_inside(table.values)))
    return [each for _, each in sorted(filter(None, found), key=lambda pair: pair[0])[:1]]


def _unused(sheet: Sheet) -> list[int]:
    used = {place for name, place in sheet.places.items() if name != "id"}
    return [place for place in range(len(sheet.headings)) if place not in used]


def _at_the_ends(values: np.ndarray) -> Iterator[tuple[dict[int, Match], Rest]]:
    """Rows at the top and the bottom, each of which is a statistic of those between."""
    size = len(values)
    for above, below in product(range(_MOST_ABOVE + 1), range(_MOST_BELOW + 1)):
        if not 0 < above + below <= min(size - 2, size // 2) or min(above, below) > 2:
            continue
        rest, matches = Rest(values[above : size - below]), dict[int, Match]()
        for end in (range(above), range(size - below, size)):
            taken = set[str]()
            for at in end:
                if not (match := rest.match(float(values[at]), but=taken)):
                    break
                matches[at] = match
                taken.add(match.statistic)
        if len(matches) == above + below:
            yield matches, rest


def _inside(values: np.ndarray) -> Iterator[tuple[dict[int, Match], Rest]]:
    """Rows that are each the sum of a run above them, or each of a run below."""
    last = len(values) - 1
    for places in subtotals(values), [last - at for at in subtotals(values[::-1])]:
        if set(places) - {0, last}:
            rest = Rest(np.delete(values, places))
            yield {at: rest.subtotal(float(values[at])) for at in places[:20]}, rest


@dataclass(frozen=True)
class _Numbers:
    sheet: Sheet
    column: str
    others: Sequence[str]
    required: Sequence[str]
    kinds: Sequence[str]

    @cached_property
    def values(self) -> np.ndarray:
        return self._numbers(self.column)

    def weighed(self, matches: dict[int, Match], rest: Rest) -> tuple[float, Summary] | None:
        """With its chance, or None if that is too high to mention."""
        at = min(matches, key=lambda at: (not matches[at].is_apart, matches[at].chance))
        match, row = matches[at], self._row(at)
        chance = match.chance * math.prod(
            min(_CHOICES * each.chance, 1) for place, each in matches.items() if place != at
        )
        is_data = np.ones(len(self.values), bool)
        is_data[list(matches)] = False
        beside = [self._beside(at, numbers, is_data) for numbers in self._other_numbers]
        if match.statistic in Rest.RANKS:
            return None
        is_marked = self._is_marked(at, is_data)
        if is_marked:
            chance *= _MARKED
        elif len(matches) == 1 and _continues_a_series(self.values, at):
            return None
        chance *= math.prod(each for each in beside if each is not None)
        if chance >= _WARNED[match.is_apart] * (5 if match.statistic == "sum" else 1):
            return None
        # Two rows show too little of how the data spread, and scenarios are often set about a base.
        is_telling = len(rest.values) > 2 and not (
            match.statistic == "mean" and len(matches) == 1 and rest.is_symmetric
        )
        is_sure = chance < _REFUSED[match.is_apart] and (is_telling or is_marked)
        is_named = not is_marked and any(not looks_numeric(name) for name in self._names(at))
        if is_named and not is_sure:
            return None
        neighbour = self._row(at - 1 if at else 1)
        has_terms = None in beside or any(row[name] != neighbour[name] for name in self.kinds)
        return chance, Summary(row, self.column, str(match), is_sure, has_terms, is_named)

    def _beside(self, at: int, numbers: np.ndarray, is_data: np.ndarray) -> float | None:
        """The chance of what the row has in another column, or None if that is its own."""
        value, is_data = float(numbers[at]), is_data & ~np.isnan(numbers)
        if math.isnan(value) or is_data.sum() < 2:
            return 1.0
        if match := Rest(numbers[is_data], self.values[is_data]).match(value, but=Rest.RANKS):
            return match.chance
        return 1.0 if value == numbers[at - 1 if at else 1] else None

    def _is_marked(self, at: int, is_data: np.ndarray) -> bool:
        """Whether it lacks a cell or a name that the data have, or is named like a summary."""
        if not all(self._row(at)[name] for name in self.required):
            return True
        some = [self._names(each) for each in np.flatnonzero(is_data)[:100]]
        if not (names := self._names(at)):
            return all(some)
        usual = {name for each in some for name in each}
        return any(_SUMMARY.search(name) for name in set(names) - usual)

    def _names(self, at: int) -> list[str]:
        """Its cells that no price depends on."""
        cells = self.sheet.lines[at][1]
        return [cells[i] for i in _unused(self.sheet) if i < len(cells) and cells[i]]

    @cached_property
    def _other_numbers(self) -> list[np.ndarray]:
        return [self._numbers(name) for name in self.others]

    def _numbers(self, column: str) -> np.ndarray:
        """As they are written, since a count takes no unit from its header."""
        place, marks = self.sheet.places[column], self.sheet.marks

        def number(cells: Sequence[str]) -> float:
            try:
                return read_number(cells[place], marks, percent=True)
            except (ValueError, IndexError):
                return math.nan

        return np.array([number(cells) for _, cells in self.sheet.lines])

    def _row(self, at: int) -> Row:
        return Row(self.sheet, *self.sheet.lines[at])


def _continues_a_series(values: np.ndarray, at: int) -> bool:
    """As 10 does after 0 to 9, whose count it is; or 8 after 1, 1, 2 and 4, whose sum it is."""
    if at not in (0, len(values) - 1):
        return False
    near = values[:4] if at == 0 else values[:-5:-1]
    steps = np.diff(near)
    return bool(
        np.allclose(steps, steps[0], atol=0) or np.allclose(near[:2], 2 * near[1:3], atol=0)
    )
