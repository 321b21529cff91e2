"""Turning an option's value, typed as text or given in Python or TOML, into a checked one."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable, Iterable, Mapping, Sized
from contextlib import suppress
from dataclasses import is_dataclass
from datetime import date
from decimal import Decimal
from numbers import Real
from typing import Any

from qamc import checks
from qamc.errors import InputError
from qamc.files.dates import read_date
from qamc.files.plugins import Plugin
from qamc.values import Percent

Reader = Callable[[str, Any], Any]
"""Takes the option's name, for messages, and its value."""


def number(name: str, value: Any) -> float:
    with suppress(ValueError, ArithmeticError):
        if isinstance(value, str):
            text = value.strip().replace("−", "-")
            value = float(Decimal(text[:-1]) / 100 if text.endswith("%") else text)
        elif isinstance(value, Real) and not isinstance(value, bool):
            value = float(value)
    checks.require(isinstance(value, float), name, "a number", value)
    checks.finite(**{name: value})
    return value


def level(name: str, value: Any) -> float:
    """A number in the units of the price. What its percent sign is of depends on the model."""
    is_percent = isinstance(value, Percent) or (isinstance(value, str) and "%" in value)
    return Percent(number(name, value)) if is_percent else number(name, value)


def limit(name: str, value: Any) -> float:
    """A number, or an infinity for no limit."""
    with suppress(ValueError, TypeError, OverflowError):
        if math.isinf(found := float(value.replace("−", "-") if isinstance(value, str) else value)):
            return found
    return number(name, value)


def number_that(rule: str, holds: Callable[[float], bool]) -> Reader:
    def read(name: str, value: Any) -> float:
        checks.require(holds(result := number(name, value)), name, rule, result)
        return result

    return read


def whole(least: int, most: int | None = None, otherwise: str = "") -> Reader:
    rule = "a whole number, " + (f"{least} or more" if most is None else f"{least} to {most:,}")
    rule += otherwise

    def read(name: str, value: Any) -> int:
        result = None
        # Through Decimal, so that 1e6 is whole and a 128-bit seed keeps every digit.
        with suppress(ValueError, ArithmeticError):
            exact = Decimal(str(value))
            if exact.adjusted() < 100 and exact == int(exact):
                result = int(exact)
        fits = result is not None and least <= result and (most is None or result <= most)
        checks.require(fits, name, rule, value if result is None else result)
        return result or 0

    return read


def whole_or(word: str, least: int, most: int) -> Reader:
    """A whole number, or a word that stands for one."""
    otherwise = whole(least, most, f", or {word}")

    def read(name: str, value: Any) -> int | str:
        is_word = isinstance(value, str) and keyword(name, value) == word
        return word if is_word else otherwise(name, value)

    return read


def integer(name: str, value: Any) -> int:
    checks.require((result := number(name, value)).is_integer(), name, "a whole number", value)
    return int(result)


def several(reader: Reader, count: int | None = None) -> Reader:
    """A list, or text separated by commas or spaces, or one value alone."""

    def read(name: str, value: Any) -> tuple[Any, ...]:
        if isinstance(value, str):
            value = re.split(r"[,\s]+", value.strip())
        items = value if isinstance(value, Iterable) and not isinstance(value, Mapping) else [value]
        results = tuple(reader(name, item) for item in items)
        enough = len(results) == count if count else len(results) > 0
        checks.require(enough, name, f"{count or 'one or more'} values", value)
        return results

    return read


def text(name: str, value: Any) -> str:
    checks.require(isinstance(value, str), name, "text", value)
    return value.strip()


def keyword(name: str, value: Any) -> str:
    """A name, in any case and with hyphens or underscores."""
    return checks.as_keyword(text(name, value))


def choice(*choices: str) -> Reader:
    def read(name: str, value: Any) -> str:
        checks.one_of(name, result := keyword(name, value), choices)
        return result

    return read


def path(name: str, value: Any) -> str:
    checks.require(isinstance(value, str | os.PathLike), name, "a file's path", value)
    return os.fspath(value)


def machines(name: str, value: Any) -> tuple[Any, ...]:
    """One or a list, of names, files or objects. Commas part text too, unless it is a file's."""
    found: list[Any] = []
    for each in value if isinstance(value, list | tuple) else [value]:
        if is_dataclass(each):
            found.append(each)
        elif os.path.exists(text := path(name, each)):
            found.append(text.strip())
        else:
            found += filter(None, map(str.strip, re.split(r",(?!\s*[\w-]+\s*=)", text)))
    checks.require(bool(found), name, "one or more names or files", value)
    return tuple(found)


def files(name: str, value: Any) -> tuple[Any, ...]:
    """One or a list. A `Plugin` is a file that has been read."""
    each = value if isinstance(value, list | tuple) else [value]
    return tuple(file if isinstance(file, Plugin) else path(name, file) for file in each)


def name_or_part(name: str, value: Any) -> Any:
    """Text; or in Python, a contract or a model, or its class."""
    return value if is_dataclass(value) else text(name, value)


def fixings(name: str, value: Any) -> tuple[Any, ...]:
    """A level for each date, or a row of them. In text, a semicolon ends each row."""
    if isinstance(value, str) and ";" in value:
        return several(several(level))(name, value.strip("; ").split(";"))
    if isinstance(value, Sized) and not len(value):
        return ()

    def each(name: str, fixing: Any) -> Any:
        is_row = isinstance(fixing, Iterable) and not isinstance(fixing, str)
        return several(level)(name, fixing) if is_row else level(name, fixing)

    return several(each)(name, value)


def yes_or_no(name: str, value: Any) -> bool:
    answers = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
    return switch(name, answers.get(str(value).strip().lower(), value))


def name_or_object(name: str, value: Any) -> Any:
    """Checked where it is used: the types that it may have need Cirq, which is slow to import."""
    return value.strip() if isinstance(value, str) else value


def switch(name: str, value: Any) -> bool:
    checks.require(isinstance(value, bool), name, "true or false", value)
    return value


def _split_pairs(text: str) -> list[list[str]]:
    parts = re.split(r"[,;\s]+", re.sub(r"\s*:\s*", ":", text.strip()))
    return [part.split(":") for part in parts]


def payments(name: str, value: Any) -> tuple[tuple[float, ...], ...]:
    """Pairs of a time and an amount of cash: typed as 0.25:1.5,0.75:1.5."""
    pairs = _split_pairs(value) if isinstance(value, str) else value
    pairs = pairs.tolist() if hasattr(pairs, "tolist") else pairs
    is_paired = isinstance(pairs, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in pairs
    )
    checks.require(is_paired, name, "times in years and amounts, as in 0.25:1.5,0.75:1.5", value)
    found = tuple(several(level)(name, pair) for pair in pairs)
    is_cash = not any(isinstance(each, Percent) for pair in found for each in pair)
    checks.require(is_cash, name, "amounts of cash (a yield is --dividend)", value)
    return found


def curve(name: str, value: Any) -> float | tuple[tuple[float, ...], ...]:
    """A number, or pairs of a time and a value: typed as 0.5:0.02,1:0.03."""
    if isinstance(value, str) and ":" in value:
        value = _split_pairs(value)
    if not isinstance(value, list | tuple) or not value:
        return number(name, value)
    is_paired = all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value)
    checks.require(is_paired, name, "a number, or times and values as in 0.5:0.02,1:0.03", value)
    return several(several(number))(name, value)


def matrix(name: str, value: Any) -> tuple[float, ...]:
    """Numbers, with any rows run together. In text, semicolons may end the rows."""
    rows = value.strip("; ").split(";") if isinstance(value, str) else value
    return tuple(entry for row in several(several(number))(name, rows) for entry in row)


def day(name: str, value: Any) -> date:
    """A date, or a datetime if it has a time of day."""
    if isinstance(value, date) and value == value:  # Pandas' missing date is not equal to itself.
        return value
    with suppress(ValueError):
        if isinstance(value, str) and (found := read_date(value, None)):
            return found
    raise InputError(
        f"{checks.flag(name)} must be a date such as 2026-12-18 or '2026-12-18 09:30', "
        f"not {value!r}"
    )


def label(name: str, value: Any) -> str:
    return str(value) if type(value) is int else text(name, value)


def meanings(name: str, value: Any) -> dict[str, str]:
    """A mapping, or texts of the form HEADER=MEANING."""
    if isinstance(value, Mapping):
        return {text(name, header): text(name, meaning) for header, meaning in value.items()}
    items = value if isinstance(value, list | tuple) else [value]
    pairs = [text(name, item).rpartition("=") for item in items]
    checks.require(
        all(sign and meaning for _, sign, meaning in pairs), name, "HEADER=MEANING", value
    )
    return {header.strip(): meaning.strip() for header, _, meaning in pairs}
