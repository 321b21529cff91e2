"""Several numbers in one cell, where a comma or a space may part two of them or stand inside one.

`95,100,105` is three prices and `1,105.50` is one. Every reading is tried, and the cell is refused
unless the row leaves only one.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from qamc.files.currencies import SIGNS
from qamc.files.numbers import decimal_marks, digits, read_number
from qamc.files.sheets import Row

PLAIN = re.compile(r"(?:(?:0|[1-9]\d{0,14})(?:\.(?!\d{3}(?!\d))\d+)?(?:/(?!$)|$))+")
"""Most cells, which have slashes and only one reading."""
_ALWAYS = r"[;/|\t\r\n]|,\s|\s,"
_SPACES = (r"\s", r"(?<!\d)\s|\s(?!\d{3}(?!\d))|(?<=\d{4})\s")
"""Where they part numbers: everywhere, or wherever they cannot be between thousands."""
_GROUPED = re.compile(r"(?:(?<![\d.])[1-9]\d{0,2}(?:,\d{3}(?!\d))+|[^,])+")
"""A number whose commas are all between thousands."""
_SIGN = re.compile(rf"(?<=\d)\s*([{SIGNS}])(?!\s*\d)|(?<!\d)([{SIGNS}])\s*")
"""A currency's, with any space that sets it off from its number."""
_FRAGMENT = re.compile(r"0\d")
"""No number starts so, but the thousands or the decimals of one may."""
_CLEARLY, _FARTHEST = 10, 100
"""A reading wins if every other is this many times farther from the row's prices."""


class _Reading(NamedTuple):
    values: tuple[float, ...]
    parts: tuple[str, ...]
    """Each with a point as its decimal mark, and with any sign of percent or currency."""
    has_decimal_commas: bool


def parts(
    row: Row, column: str, text: str, *, near: float | None, count: int | None, is_small: bool
) -> tuple[str, ...]:
    """The numbers' texts, none of which can be misread. The row may show what they are `near`, and
    their `count`. Those that are small, such as times, have no thousands."""
    text = re.sub(r"\s+(?=[%)])", "", _SIGN.sub(r"\1\2", text)).strip(" ;,")
    if not (found := list({each.values: each for each in _readings(row, text)}.values())):
        raise row.error(column, "is not a list of numbers" if text else "is empty: fill it in")
    if is_small:
        found = [each for each in found if max(map(abs, each.values)) < 1000] or found
    if len(likely := _likely(found, near, count)) == 1:
        # The file speaks against a decimal comma, and nothing but the comma speaks for it.
        is_odd = row.sheet.marks == {"."} and re.fullmatch(r"[^.\s;/|]*", text)
        if not (is_odd and likely[0].has_decimal_commas and len(found) > 1):
            return likely[0].parts
    elif len(likely := _as_the_file(likely, row, text)) == 1:
        return likely[0].parts
    one, other, *_ = ("/".join(each.parts) for each in dict.fromkeys([*likely, *found]))
    raise row.error(column, f"is ambiguous: write {one} or {other}")


def _readings(row: Row, text: str) -> Iterator[_Reading]:
    marks = row.sheet.marks if len(row.sheet.marks) == 1 else frozenset(".,")
    for spaces, mark in product(_SPACES, sorted(marks)):
        words = [word for word in re.split(f"{_ALWAYS}|{spaces}", text) if word.strip()]
        splits = [words, [part for word in words for part in word.split(",") if part]]
        if mark == ".":
            splits.append([part for word in words for part in _GROUPED.findall(word)])
        for split in filter(None, splits):
            with suppress(ValueError):
                yield _reading(split, mark)


def _reading(split: list[str], mark: str) -> _Reading:
    """`mark` is for those such as 1,234, which do not show their own."""
    own = decimal_marks(split)
    is_spaced = any(re.search(r"[.,]\d+\s\d", part) for part in split)
    if len(own) > 1 or is_spaced or any(map(_FRAGMENT.match, split)):
        raise ValueError
    values = tuple(read_number(part, own or frozenset(mark), percent=True) for part in split)
    has_commas = (own or {mark}) == {","} and any("," in part for part in split)
    return _Reading(values, tuple(map(_plain, values, split)), has_commas)


def _plain(value: float, part: str) -> str:
    signs = "".join(sign for sign in SIGNS if sign in part)
    return f"{signs}{digits(value, 2)}%" if "%" in part else signs + digits(value)


def _likely(found: list[_Reading], near: float | None, count: int | None) -> list[_Reading]:
    if near and len(found) > 1:
        distances = [_distance(each, near) for each in found]
        if (least := min(distances)) < _FARTHEST:
            found = [x for x, far in zip(found, distances, strict=True) if far < _CLEARLY * least]
    return [each for each in found if len(each.values) == count] or found


def _distance(reading: _Reading, near: float) -> float:
    """As a factor. A percentage is of the price, and a zero has no size."""
    pairs = zip(reading.values, reading.parts, strict=True)
    sizes = [abs(value / (1 if "%" in part else near)) for value, part in pairs if value]
    return max((max(size, 1 / size) if size else math.inf for size in sizes), default=1)


def _as_the_file(found: list[_Reading], row: Row, text: str) -> list[_Reading]:
    """A comma is what the file's other numbers show it to be. If they show nothing, it is decimal
    where something else parts the cell."""
    is_parted = bool(re.search(r"[\s;/|]", text))
    if row.sheet.marks == {"."} and not is_parted:
        return [each for each in found if not each.has_decimal_commas] or found
    if row.sheet.marks == {","} or (not row.sheet.marks and is_parted):
        return [each for each in found if each.has_decimal_commas] or found
    return found
