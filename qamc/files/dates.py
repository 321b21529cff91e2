"""Tenors such as 6M, and dates in their usual spellings."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from datetime import date

from qamc.files.headers import UNITS

_TERM = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\s*")
_CLOCK = re.compile(r"[T ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?([AP]M|Z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(20\d\d)(\d\d)(\d\d)")
_EITHER = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4}|\d\d)")
_NAMED = (
    r"(?P<d>\d\d?)(st|nd|rd|th)?\W*(?P<m>[a-z]{3,9})\W*(?P<y>\d{4}|\d\d)",
    r"(?P<m>[a-z]{3,9})\W*(?P<d>\d\d?)(st|nd|rd|th)?\W+(?P<y>\d{4}|\d\d)",
    r"(?P<y>\d{4})\W*(?P<m>[a-z]{3,9})\W*(?P<d>\d\d?)",
)
_DECIMAL = re.compile(r"\d*\.\d*|\d{0,7}")
_MONTHS = "january february march april may june july august september october november december"
_DAYS = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")


def read_tenor(text: str) -> float | None:
    """In years, or None if it is not one."""
    terms, units = _TERM.findall(text := text.lower()), UNITS["time"] | {"mo": 12, "wk": 365 / 7}
    if not terms or _TERM.sub("", text) or any(unit not in units for _, unit in terms):
        return None
    return sum(float(count.replace(",", ".")) / units[unit] for count, unit in terms)


def orders_in(cells: Iterable[str]) -> set[str]:
    """Which of `dmy` and `mdy` some cell can only be in."""
    pairs = (_EITHER.fullmatch(_CLOCK.sub("", cell)) for cell in cells)
    firsts = [(int(pair[1]), int(pair[3])) for pair in pairs if pair]
    return {"dmy" if a > 12 else "mdy" for a, b in firsts if (a > 12) != (b > 12)}


def read_date(text: str, order: str | None) -> date | None:
    """None if it is not one. Raises ValueError with the cure."""
    if _DECIMAL.fullmatch(text):
        return None
    text = _DAYS.sub("", _CLOCK.sub("", text.strip()).lower())
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = (int(part) for part in match.groups() if part)
    elif match := _EITHER.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        if order is None and day != month and max(day, month) <= 12:
            one, other = (f"{d} {calendar.month_abbr[m]}" for d, m in ((day, month), (month, day)))
            raise ValueError(
                f"is ambiguous, as its day and month cannot be told apart: for {one} give "
                f"--date-order dmy, and for {other} mdy"
            )
        day, month = (month, day) if order == "mdy" or (not order and month > 12) else (day, month)
    elif match := next(filter(None, (re.fullmatch(form, text) for form in _NAMED)), None):
        months = [i for i, name in enumerate(_MONTHS.split(), 1) if name.startswith(match["m"])]
        day, month, year = int(match["d"]), months[0] if months else 0, int(match["y"])
    else:
        return None
    try:
        return date(year + 2000 * (year < 100), month, day)
    except ValueError:
        raise ValueError("is not a date" + f" in the order {order}" * bool(order)) from None
