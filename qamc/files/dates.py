"""Tenors such as 6M, and dates and times of day in their usual spellings."""

from __future__ import annotations

import calendar
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta, timezone

from qamc.files.headers import UNITS

_TERM = re.compile(r"(\d+(?:[.,]\d+)?)\s*([a-z]+)\s*")
_CLOCK = re.compile(
    r"(?:(?P<h>\d\d?)(?::(?P<m>\d\d)(?::(?P<s>\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r"(?:\s?(?P<half>[ap])\.?m\.?)?|(?P<packed>\d{6}))"
    r" ?(?P<zone>[a-z][a-z/_]*)? ?(?:(?P<sign>[+-])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?",
    re.IGNORECASE,
)
_WITH_CLOCK = re.compile(
    rf"(?P<day>.{{5,}}?\d)(T|[,;]? +|;)(?P<clock>{_CLOCK.pattern})", re.IGNORECASE
)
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
    pairs = (_EITHER.fullmatch(_parted(cell)[0]) for cell in cells)
    firsts = [(int(pair[1]), int(pair[3])) for pair in pairs if pair]
    return {"dmy" if a > 12 else "mdy" for a, b in firsts if (a > 12) != (b > 12)}


def read_date(text: str, order: str | None) -> date | None:
    """A datetime if it has a time of day, and None if it is no date. Raises ValueError with the
    remedy."""
    if _DECIMAL.fullmatch(text):
        return None
    text, clock = _parted(text)
    if (day := _read_day(_DAYS.sub("", text.lower()), order)) is None or not clock:
        return day
    since_midnight, zone = read_clock(clock)
    return datetime.combine(day, time(), zone) + since_midnight


def read_clock(text: str) -> tuple[timedelta, timezone | None]:
    """The time since midnight, which may be 24:00, and its zone. Raises ValueError."""
    if not (found := _CLOCK.fullmatch(text.strip())):
        raise ValueError("is not a time of day, such as 16:00")
    parts = re.findall("..", found["packed"]) if found["packed"] else found.group("h", "m", "s")
    hour, minute, second = (float((part or "0").replace(",", ".")) for part in parts)
    is_valid = max(minute, second) < 60 and (not found["half"] or 1 <= hour <= 12)
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    since_midnight = timedelta(hours=hour, minutes=minute, seconds=second)
    if not is_valid or since_midnight > timedelta(days=1) or int(found["zh"] or 0) > 14:
        raise ValueError("has no such time of day")
    if found["zone"] and found["zone"].upper() not in ("Z", "UTC", "GMT"):
        # Their names are not unique: CST is in Chicago, Havana and Shanghai.
        raise ValueError(f"has the time zone {found['zone']}: write its offset, as in 16:00-05:00")
    if not found["zone"] and not found["sign"]:
        return since_midnight, None
    offset = timedelta(hours=int(found["zh"] or 0), minutes=int(found["zm"] or 0))
    return since_midnight, timezone(-offset if found["sign"] == "-" else offset)


def _parted(text: str) -> tuple[str, str]:
    """The date, and any time of day after it."""
    found = _WITH_CLOCK.fullmatch(text := text.strip())
    return (found["day"], found["clock"]) if found else (text, "")


def _read_day(text: str, order: str | None) -> date | None:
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
