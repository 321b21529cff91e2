"""One cell of a book, as the term that its column names."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import lru_cache
from typing import Any

from qamc import checks
from qamc.books.columns import TERMS
from qamc.books.lists import PLAIN, parts
from qamc.errors import InputError
from qamc.files.currencies import currency_in
from qamc.files.sheets import Row
from qamc.finance.levels import LEVELS
from qamc.models.base import LIKELY_VOLATILITY
from qamc.values import Percent

BLANKS = ("", "-", "n/a")
_SWITCHES = dict.fromkeys(("true", "yes", "y", "1"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "n", "0"), False)
_NO_LIMIT = {
    "cap": (math.inf, ("inf", "+inf", "infinity", "∞", "none", "uncapped")),
    "floor": (-math.inf, ("-inf", "-infinity", "-∞", "none")),
}
_COUNTS = ("dates", "call_dates", "call_every")
_PRICES = (*LEVELS, "initial", "past_fixings")

keyword = lru_cache(maxsize=256)(checks.as_keyword)


def term(row: Row, name: str) -> Any:
    """A built-in term, read as its column's kind says."""
    kind = TERMS[name].kind
    if name == "past_fixings":
        return _past_fixings(row)
    if kind == "list":
        return sum(_rows(row, name), ()) if name == "correlation" else numbers(row, name)
    if name == "include_spot":
        return _switch(row, name)
    if kind == "text":
        return keyword(row[name])
    if name in _NO_LIMIT and row[name].lower().replace("−", "-") in _NO_LIMIT[name][1]:
        return _NO_LIMIT[name][0]
    value = _level(row, name) if kind == "level" else row.number(name, percent=kind == "fraction")
    if name in _COUNTS:
        return int(value) if value.is_integer() else value
    if value < 0 and name in ("strike", "volatility"):
        raise row.error(name, "cannot be negative")
    if name in ("rate", "dividend") or (
        name == "volatility" and keyword(row["model"]) in ("", "black-scholes")
    ):
        _check_yearly(row, name, value)
    return value


def own_term(row: Row, name: str, shape: str) -> Any:
    """A term of a user's own class, read as its annotation says."""
    if shape == "list":
        return numbers(row, name, are_levels=True)
    if shape == "switch":
        return _switch(row, name)
    if shape == "text":
        return row[name]
    if name in TERMS and TERMS[name].kind in ("level", "fraction") and shape != "count":
        return term(row, name)
    if shape != "count":
        return _level(row, name)
    if not (value := row.number(name)).is_integer():
        raise row.error(name, "must be a whole number")
    return int(value)


def sole_dividend(row: Row) -> float | None:
    """The column `dividends` may hold one yield, which is then that of every asset."""
    try:
        value = row.number("dividends", percent=True)
    except InputError:
        return None
    _check_yearly(row, "dividends", value)
    return value


def numbers(
    row: Row, column: str, text: str | None = None, *, are_levels: bool = False
) -> tuple[float, ...]:
    if column not in row.sheet.places:
        row.number(column)
    are_levels = are_levels or column in _PRICES
    if PLAIN.fullmatch(text := row[column] if text is None else text):
        found = tuple(text.split("/"))
    else:
        near = _scale(row, column) if are_levels else None
        is_small = not are_levels and column not in ("spots", "weights")
        found = parts(row, column, text, near=near, count=_count(row, column), is_small=is_small)
    if are_levels:
        return tuple(_level(row, column, part) for part in found)
    return tuple(row.number(column, percent=True, part=part) for part in found)


def _scale(row: Row, column: str) -> float | None:
    """About what a price is in this row, as this column would write it."""
    if (per_one := row.sheet.heading(column).per_one) > 1:
        return per_one
    with suppress(InputError):
        spots = numbers(row, "spots") if row["spots"] else [row.number("spot")]
        return per_one * sum(map(abs, spots)) / len(spots)
    return None


def _count(row: Row, column: str) -> int | None:
    """How many numbers the rest of the row calls for, if it shows that."""
    with suppress(InputError):
        if column in ("spots", "weights", "dividends", "initial") and row["volatilities"]:
            return len(numbers(row, "volatilities"))
        if column == "times" and row["dates"]:
            return int(row.number("dates"))
    return 1 if column == "initial" else None


def _rows(row: Row, column: str) -> tuple[tuple[float, ...], ...]:
    return tuple(numbers(row, column, text) for text in row[column].strip(" ;").split(";"))


def _past_fixings(row: Row) -> tuple[Any, ...]:
    """For several assets, semicolons may part rows that have a price for each."""
    if not row["spots"] or ";" not in row["past_fixings"]:
        return numbers(row, "past_fixings")
    rows = _rows(row, "past_fixings")
    return rows if max(map(len, rows)) > 1 else sum(rows, ())


def _switch(row: Row, name: str) -> bool:
    if row[name].lower() not in _SWITCHES:
        raise row.error(name, "must be yes or no")
    return _SWITCHES[row[name].lower()]


def _level(row: Row, column: str, part: str | None = None) -> float:
    value, text = row.number(column, percent=True, part=part), part or row[column]
    if "%" not in text and row.sheet.heading(column).per_one <= 1:
        return value
    if currency_in(text):
        raise row.error(column, "is an amount of money, under a header in percent: change one")
    return Percent(value)


def _check_yearly(row: Row, column: str, value: float) -> None:
    """Refuse a rate or a volatility that looks like money, or like a percentage with no sign."""
    if row.sheet.heading(column).currency or currency_in(row[column]):
        raise row.error(column, "is an amount of money: give a yearly fraction, such as 2%")
    if "%" in row[column]:
        return
    if row.sheet.heading(column).per_one > 1:
        if column == "volatility" and 0 < value < 0.01:
            raise row.error(
                column,
                f"would be {value:.2%}, by its header's unit: write {100 * value:.0%}, or "
                f"{value:.2%} if that is right",
            )
    elif abs(value) > (LIKELY_VOLATILITY if column == "volatility" else 0.99):
        raise row.error(
            column,
            f"would be {value:.0%}: did you mean {value:g} percent? Write {value:g}% or "
            f"{value / 100:g}, or head the column '{column} (%)'. If it is right, write "
            f"{value:.0%}",
        )
