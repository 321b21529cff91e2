"""Files that list a position twice: once in a summary, and again lot by lot or trade by trade."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from qamc.books.trades import Trade
from qamc.errors import InputError
from qamc.files.delimited import column_of
from qamc.files.sheets import Sheet
from qamc.files.totals import check_labels, settled, summaries

_SUMMARY = re.compile(r"\b(summary|(sub|grand)?.?totals?|aggregated?|net|order)\b", re.IGNORECASE)
_LOT = re.compile(
    r"\b((tax|open|closed)?.?lots?|details?|executions?|fills?)(\b|\d)", re.IGNORECASE
)


def check_totals(sheet: Sheet) -> list[str]:
    """Refuse a row that sums up the whole book, or warn of it. Quantities are often round and
    often offset each other, so little is made of a row that has terms of its own."""
    if "id" in sheet.places:
        check_labels(sheet, "quantity")
    terms = ("strike", "spot", "rate", "volatility", "maturity")
    found = summaries(sheet, "quantity", terms, kinds=("payoff", "underlying", "side"))
    doubts = (each for each in found if each.is_sure or not each.has_own_terms)
    return [each.warning() if each.has_own_terms else settled(each) for each in doubts]


def check_lots(sheet: Sheet, trades: Sequence[Trade]) -> list[str]:
    """Refuse a summary that the file labels as one. Of a row that only adds up like one, warn."""
    for place, heading in enumerate(sheet.headings):
        cells = column_of(sheet.lines, place)
        if (at := next(_labelled(cells, trades), None)) is not None:
            raise InputError(
                f"{sheet.path}, row {sheet.lines[at][0]}: by its column {heading.text!r}, this row "
                "is a summary of other rows, which are its lots, so the position would be counted "
                "twice. Keep either the summaries or the lots, and remove the others"
            )
    if (at := next(_adding_up(trades), None)) is None:
        return []
    return [
        f"{sheet.path}, row {sheet.lines[at][0]}: its quantity is the sum of the rows beside it, "
        "with the same terms. If it is a summary of those lots, remove it: every row is priced"
    ]


def _labelled(cells: Sequence[str], trades: Sequence[Trade]) -> Iterator[int]:
    """The places of the summaries that one column marks, or whose lots it marks."""
    labels = {cell for cell in set(cells) if cell[:1].isalpha()}
    summaries = {label for label in labels if _SUMMARY.search(label)}
    lots = {label for label in labels - summaries if _LOT.search(label)}
    if any(map(_LOT.fullmatch, lots)):
        bare = set(filter(_SUMMARY.fullmatch, summaries))
        yield from (at for at, cell in enumerate(cells) if cell in bare)
    if not summaries and not lots:
        return
    # A word alone may be a name, as in Total Return. Its quantity then does not add up.
    positions = defaultdict[object, list[int]](list)
    for at, trade in enumerate(trades):
        positions[_position(trade)].append(at)
    for places in positions.values():
        whole = [at for at in places if cells[at] in summaries]
        whole = whole or [at for at in places if cells[at] not in lots]
        if 0 < len(whole) < len(places):
            total, both = (sum(trades[at].quantity for at in each) for each in (whole, places))
            if total and math.isclose(2 * total, both):
                yield whole[0]


def _adding_up(trades: Sequence[Trade]) -> Iterator[int]:
    """The places of rows that stand above or below two or more like them, and are their sum."""
    for _, run in groupby(range(len(trades)), lambda at: _position(trades[at])):
        if len(places := list(run)) > 2:
            total = sum(trades[at].quantity for at in places)
            ends = (at for at in (places[0], places[-1]) if total)
            yield from (at for at in ends if math.isclose(2 * trades[at].quantity, total))


def _position(trade: Trade) -> object:
    return trade.underlying, trade.contract
