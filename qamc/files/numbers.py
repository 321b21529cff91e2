"""Numbers as spreadsheets write them: 1,234.5 and 1.234,5, 20%, (3) and −3."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from qamc.files.currencies import SIGNS

_SPACES = re.compile(r"(?<=\d)([^\S\r\n]|['’])(?=\d{3}(?!\d))")
"""Between thousands. A line break parts two numbers."""
_PADDING = re.compile(rf"^[\s'{SIGNS}]+|[\s{SIGNS}]+$|(?<=^[-+(])[\s{SIGNS}]+")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?")
_ORDINARY = re.compile(r"-?\d{1,15}(\.(?!\d{3}$)\d+)?")
"""Most cells, which need none of the care that the rest do."""
_NUMERIC = re.compile(rf"[-+−({SIGNS}]*[\d.,\s]*\d[\d.,eE+\-\s]*[%)x]?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def looks_numeric(cell: str) -> bool:
    """Whether it is mostly digits, as a date is too."""
    return bool(_NUMERIC.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some cell can only be using as its decimal mark."""
    marks = (
        "." * ("." in cell) if _ORDINARY.fullmatch(cell) else _own_mark(_bare(cell)[0])
        for cell in cells
    )
    return frozenset(mark for mark in marks if mark)


def read_number(cell: str, marks: frozenset[str], *, percent: bool = False) -> float:
    """A cell's value, given the decimal marks seen in its file. A ValueError has the remedy."""
    if _ORDINARY.fullmatch(cell):
        return float(cell)
    text, is_percent = _bare(cell)
    if is_percent and not percent:
        raise ValueError("cannot be a percentage: write the amount")
    mark = _own_mark(text)
    if _EITHER_WAY.fullmatch(text):
        if len(marks) != 1:
            whole, part = re.split("[.,]", text)
            raise ValueError(f"is ambiguous: write {whole}{part} or {whole}.{part}0")
        (mark,) = marks
    whole, _, fraction = text.partition(mark or ".")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,]\d{2,3})*[.,]\d{3}", whole):
        whole = re.sub("[.,]", "", whole)
    text = f"{whole}.{fraction}" if fraction else whole
    if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
        raise ValueError("is not a number" if cell.strip() else "is empty: fill it in")
    # In decimal, so that 7% is exactly the float 0.07.
    return float(Decimal(text) / 100) if is_percent else float(text)


def digits(value: float, power: int = 0) -> str:
    """Times ten to the power, in decimal, so that 0.07 is exactly 7%."""
    text = repr(value + 0.0).removesuffix(".0")
    if power or "e" in text:
        text = f"{Decimal(text).scaleb(power).normalize():f}"
    # Three decimals could pass for a thousands separator.
    return text + "0" if text[-4:-3] == "." else text


def _bare(cell: str) -> tuple[str, bool]:
    """The digits, marks and sign, and whether a percent sign followed."""
    text = _SPACES.sub("", _PADDING.sub("", re.sub("[−–]", "-", cell).strip()))
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-"):
        text = "-" + text[:-1]
    return text.removesuffix("%").strip(), text.endswith("%")


def _own_mark(text: str) -> str | None:
    marks = re.findall("[.,]", text)
    if not marks or _EITHER_WAY.fullmatch(text) or not re.fullmatch(r"[\d.,eE+-]+", text):
        return None
    # A mark that repeats can only be grouping thousands, which makes the other one decimal.
    return marks[-1] if marks.count(marks[-1]) == 1 else ".,".replace(marks[-1], "")
