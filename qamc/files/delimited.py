"""The rows of a CSV file, whatever its delimiter."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable

from qamc.errors import InputError
from qamc.files.text import PathLike

Lines = list[tuple[int, list[str]]]
"""Rows with their numbers, from 1, and no empty cells at the end. Blank ones are left out."""
_DELIMITERS = ";\t|,"
_TWO_FLOATS = re.compile(r"\S*\d\.\d\S* +\S*\d\.\d\S*")


def delimiter_of(path: PathLike, text: str, names_in: Callable[[list[str]], int]) -> str:
    """The one that shows the most column names in one row; or else, one in the last row."""
    opening = text[:20_000]
    found = {
        d: max((names_in(cells) for _, cells in split(path, opening, d)), default=0)
        for d in _DELIMITERS
    }
    last = text.strip().rpartition("\n")[2]
    if _TWO_FLOATS.fullmatch(last) and not any(d in last for d in found):
        # As numpy.savetxt writes by default.
        return " "
    if max(found.values()):
        return max(found, key=found.__getitem__)
    return next((d for d in found if d in last), ",")


def split(path: PathLike, text: str, delimiter: str) -> Lines:
    """A row of one quoted empty cell is kept, as that is how a missing number is written."""
    if delimiter == " ":
        text = re.sub(r"(?m)^# *", "#", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    lines, line, raw = [], 1, text.split("\n") if '""' in text else None
    try:
        for record in reader:
            cells = [cell.strip().strip("\u200b") for cell in record]
            while cells and not cells[-1]:
                cells.pop()
            if cells or (raw and raw[line - 1].strip() == '""'):
                lines.append((line, cells))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {line}: {error}. Look for an unclosed quote") from None
    return lines


def column_of(body: Lines, place: int) -> list[str]:
    return [cells[place] for _, cells in body if place < len(cells)]
