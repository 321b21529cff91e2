"""Writing CSV in which text stays text, and one row is one line."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def csv_line(values: Iterable[object]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerow(map(_cell, values))
    return buffer.getvalue()


def unescape(cell: str) -> str:
    return cell.removeprefix("'")


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", value)
    # A leading apostrophe stops a spreadsheet from running the cell as a formula.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
