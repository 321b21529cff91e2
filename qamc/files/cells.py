"""Writing CSV in which text stays text, and one row is one line."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable

_FORMULA_STARTS = ("=", "+", "-", "@", "'")


def csv_line(values: Iterable[object], delimiter: str = ",", end: str = "\n") -> str:
    return joined(map(escape, values), delimiter, end)


def joined(cells: Iterable[object], delimiter: str, end: str) -> str:
    """Cells as they stand, formulas and line breaks included."""
    buffer = io.StringIO()
    # With this ending, a cell that holds either of its characters is quoted.
    csv.writer(buffer, delimiter=delimiter, lineterminator="\r\n").writerow(cells)
    return buffer.getvalue().removesuffix("\r\n") + end


def unescape(cell: str) -> str:
    return cell.removeprefix("'")


def escape(value: object) -> object:
    if not isinstance(value, str):
        return value
    text = re.sub(r"[\x00-\x1f\x85\u2028\u2029]", " ", value)
    # A leading apostrophe stops a spreadsheet from running the cell as a formula.
    return f"'{text}" if text.lstrip().startswith(_FORMULA_STARTS) else text
