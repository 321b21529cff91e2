"""A stored value and its format, as the text that they show together, at full precision."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from qamc.files.currencies import SIGNS, code_of, split_currency
from qamc.files.numbers import digits
from qamc.files.workbooks.formats import TEXT, Section, section_for, text_section
from qamc.files.workbooks.grid import PLAIN, Cell, Remark
from qamc.files.workbooks.looks import look

EPOCH = datetime(1899, 12, 30)
_FRACTIONS = {"%": 0, "pct": 0, "percent": 0, "per cent": 0, "‰": -1, "‱": -2}
_FRACTIONS |= dict.fromkeys(("bp", "bps", "basis points"), -2)
"""The power of ten that makes each a percentage."""
_NEGATIVE = re.compile(r"^[-−–▼↓]|[-−–▼↓]$|\b(short|sell|sold)\b", re.IGNORECASE)
_IDLE = re.compile(
    r"\b(long|buy|bought|p\.? ?a\b\.?|per (year|annum)|lots?|x)(?!\w)|[+×()▲↑]", re.IGNORECASE
)
"""What a format can show without changing what the number means."""
_NOUGHTS = re.compile(r"\W*|nil|zero|none|n/?a", re.IGNORECASE)
_CONCEALED = "is hidden by its number format, and is read all the same: clear it, or show it"


class Style(NamedTuple):
    """How a cell, a run of text, a row or a column is shown. `code` is its number format."""

    code: str = ""
    is_struck: bool | None = None
    """None if it does not say."""
    is_raised: bool = False
    is_hidden: bool = False
    is_white: bool = False
    """On no background."""


class TextRun(NamedTuple):
    """A stretch of a cell's text in one font."""

    text: str
    is_struck: bool = False
    is_raised: bool = False


def in_white(cell: Cell) -> Cell:
    return cell.but(warning="is white on white, and is read all the same: clear it, or show it")


def error_cell(text: str) -> Cell:
    return Cell(text or "#ERROR!", Remark(refusal="is a formula's error: mend it, or type a value"))


def text_cell(runs: Iterable[TextRun], code: str = "") -> Cell:
    # A raised digit is a power or a footnote, and must not pass for the number's last.
    runs = [
        run._replace(text=f"^{run.text}") if run.is_raised and run.text[:1].isdigit() else run
        for run in runs
    ]
    whole = "".join(run.text for run in runs).strip()
    cell = Cell("".join(run.text for run in runs if not run.is_struck).strip())
    if not cell.text:
        return Cell(whole).but(is_struck=True)
    if cell.text != whole:
        cell = cell.but(warning=f"is read for {whole!r}, as the rest is struck through")
    if (section := text_section(code)) is None:
        return cell
    if not section.words:
        return cell.but(warning=_CONCEALED)
    return Cell(section.words.replace(TEXT, cell.text), cell.remark)


@lru_cache(maxsize=4096)
def number_cell(stored: str, code: str, epoch: datetime = EPOCH) -> Cell:
    """`epoch` is the day that dates count from."""
    if not math.isfinite(value := float(stored)):
        return error_cell(stored)
    if not code:
        return Cell(digits(value))
    section, adds_minus = section_for(code, value)
    if section.kind == "number":
        return _number(value, section, adds_minus)
    if section.kind != "words":
        return _time(value, section, epoch)
    if value == 0 and _NOUGHTS.fullmatch(split_currency(section.words)[1]):
        return Cell("0")
    if section.words:
        return Cell(section.words)
    return Cell(digits(value), Remark(warning=_CONCEALED))


def date_cell(stored: str, code: str = "") -> Cell:
    """From ISO 8601. A time with no date is left as it is."""
    if not re.match(r"\d{4}-?\d\d-?\d\d", stored):
        return Cell(stored.removeprefix("T")[:8])
    # A date alone may carry a zone too, which would be taken for a time.
    moment = datetime.fromisoformat(stored if "T" in stored else stored[:10])
    return _looking(Cell(_moment(moment)), section_for(code, 1)[0], moment)


def _number(value: float, section: Section, adds_minus: bool) -> Cell:
    sign, suffix, power, shows_minus, remark = _affixes(section)
    cell = Cell(sign + digits(value, power) + suffix, remark)
    is_negative = shows_minus != adds_minus
    # Red alone is one of Excel's own ways to show a negative number.
    if value and is_negative != (value < 0) and not (value < 0 and section.is_coloured):
        shown = "negative" if is_negative else "positive"
        return cell.but(
            refusal=f"is shown as {shown} by its number format: give it the sign that is meant, "
            "and a plain format"
        )
    return cell


@lru_cache(maxsize=1024)
def _affixes(section: Section) -> tuple[str, str, int, bool, Remark]:
    """(currency sign, percent sign, power of ten, whether it shows as negative, remark)."""
    currency, words = split_currency(section.words)
    currency, locale = (section.currency, section.locale) if section.currency else (currency, "")
    shows_minus = section.is_bracketed or bool(_NEGATIVE.search(words))
    label = " ".join(_IDLE.sub(" ", _NEGATIVE.sub("", words)).split())
    power, suffix = -3 * section.thousands, "%"
    if section.is_percent:
        power, label = power + 2, "" if label.lower() in _FRACTIONS else label
    elif label.lower() in _FRACTIONS:
        power, label = power + _FRACTIONS[label.lower()], ""
    elif "%" in label:
        label = label.replace("%", "").strip()
    else:
        suffix = ""
    remark = Remark(
        label=label,
        thousands=section.thousands,
        currency=code_of(currency) if currency else "",
        likely_currency=code_of(currency, locale) if locale else "",
    )
    sign = next((sign for sign in SIGNS if sign in currency), "")
    return sign, suffix, power, shows_minus, PLAIN if remark == PLAIN else remark


def _time(days: float, section: Section, epoch: datetime) -> Cell:
    try:
        moment = epoch + timedelta(days)
        if section.kind == "duration":
            return _looking(Cell(f"{digits(days)} days"), section, moment, days)
        if section.kind == "time" and 0 <= days < 1:
            return Cell(f"{_to_the_second(moment):%H:%M:%S}")
        return _looking(Cell(_moment(moment)), section, moment)
    except OverflowError:
        return Cell(digits(days), Remark(refusal="has a date's format, but is none: change either"))


def _looking(cell: Cell, section: Section, moment: datetime, days: float = 0) -> Cell:
    shown = look(section.layout, _to_the_second(moment), days)
    return cell.but(look=shown) if shown else cell


def _moment(moment: datetime) -> str:
    return _to_the_second(moment).isoformat(" ").removesuffix(" 00:00:00")


def _to_the_second(moment: datetime) -> datetime:
    """A fraction of a day seldom comes to a whole second."""
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)
