"""Dates that look like numbers. Where 2.5 is typed, a spreadsheet may store 2 May and show 2.5."""

from __future__ import annotations

import calendar
import re
from collections.abc import Sequence
from datetime import datetime

_NUMBER = re.compile(r"\d{1,3}([.,]\d{1,3})? ?([^\W\d]+\.?)?")
"""With any unit after it."""
_NEARLY = re.compile(r"\d\d?[.,]\d\d?\.|\d\d?[.,]\d{4}|1/(2|3|4|6|12)|2/3|3/4")
_MONTH = re.compile("|".join(calendar.month_abbr[1:]))
_PER_DAY = {"h": 24, "m": 1440, "s": 86400}
_REMEDY = "give it a number's format and type it again, or a date's that shows day, month and year"


def look(layout: Sequence[str], moment: datetime, days: float) -> str:
    """What it shows, or nothing if that is a whole date. `days` is a duration's length."""
    letters = {field[0] for field in layout}
    has_clock = bool(letters & set("hs["))
    shown = "".join(_field(field, moment, days, has_clock) for field in layout).strip()
    if "[" in letters:
        # A duration that names its unit shows what it is.
        return shown if re.fullmatch(r"\d+[.,]\d+", shown) else ""
    is_yearless = "y" not in letters and not has_clock
    return shown if is_yearless or resembles_a_number(shown) else ""


def resembles_a_number(shown: str) -> bool:
    return _is_a_number(shown) or bool(_NEARLY.fullmatch(shown))


def refusal_or_warning(shown: str, *, among_numbers: bool) -> tuple[str, str]:
    """(refusal, warning), in a column that may hold numbers."""
    if _is_a_number(shown):
        return f"is stored as a date or a time, but shows as the number {shown}: {_REMEDY}", ""
    if among_numbers or _NEARLY.fullmatch(shown):
        return (
            "",
            f"is read as a date, and shows as {shown!r}. If it was typed as a number, {_REMEDY}",
        )
    return "", ""


def _is_a_number(shown: str) -> bool:
    return bool(_NUMBER.fullmatch(shown)) and not _MONTH.search(shown)


def _field(field: str, moment: datetime, days: float, has_clock: bool) -> str:
    letter, width = field[0], len(field)
    if letter == '"':
        return field[1:-1]
    if letter == "[":
        return str(int(days * _PER_DAY[field[1]] + 1e-9))
    if letter == "y":
        return f"{moment.year % 100:02}" if width < 3 else str(moment.year)
    if letter in "dm" and width > 2:
        names = calendar.day_abbr if letter == "d" else calendar.month_abbr
        return names[moment.weekday() if letter == "d" else moment.month]
    minute_or_month = moment.minute if has_clock else moment.month
    value = {"d": moment.day, "m": minute_or_month, "h": moment.hour, "s": moment.second}[letter]
    return f"{value:0{width}}"
