"""A cell of cash dividends: TIME:AMOUNT for each, where a time may be a tenor or a date."""

from __future__ import annotations

import re
from functools import lru_cache

from qamc.files.dates import read_date, read_tenor
from qamc.files.numbers import read_number

_GAP = re.compile(r"[\s,;/|]+")
_FORM = "must be times or dates with amounts of cash, as in 0.25:1.5; 2027-09-17:1.5"


@lru_cache(maxsize=1024)
def pairs(text: str) -> tuple[tuple[str, str], ...]:
    """The texts of each time and amount. Raises ValueError with the remedy."""
    first, *others = (piece.strip() for piece in text.strip(" \n;,").split(":"))
    if not others:
        raise ValueError(_FORM)
    texts = [first, *(each for piece in others[:-1] for each in _parted(piece)), others[-1]]
    if not all(map(_is_time, texts[::2])) or not all(map(_is_number, texts[1::2])):
        raise ValueError(_FORM)
    return tuple(zip(texts[::2], texts[1::2], strict=True))


def _parted(piece: str) -> tuple[str, str]:
    """One amount and the next time. Either may hold what parts them, as 1,005.50 and 3/18/27 do."""
    cuts = ((piece[: gap.start()], piece[gap.end() :]) for gap in _GAP.finditer(piece))
    found = [(amount, time) for amount, time in cuts if _is_number(amount) and _is_time(time)]
    if len(found) != 1:
        raise ValueError("is ambiguous: put a semicolon between dividends" if found else _FORM)
    return found[0]


def _is_number(text: str) -> bool:
    try:
        read_number(text, frozenset("."))
    except ValueError:
        return False
    return not re.match(r"0\d", text)


def _is_time(text: str) -> bool:
    try:
        return _is_number(text) or read_tenor(text) is not None or bool(read_date(text, None))
    except ValueError:
        # It has a date's shape, and whoever reads it says what is wrong.
        return True
