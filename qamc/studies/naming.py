"""The names under which objects are shown in a study's columns."""

from __future__ import annotations

import inspect
import re
from contextlib import suppress
from dataclasses import fields, is_dataclass
from functools import partial
from numbers import Number
from typing import Any

from qamc.lineage import stated_terms

HASH = re.compile(r" #[0-9a-f]{8}(?=,|$)")
"""It follows each stored name."""
_LONGEST_VALUE = 40


def described(part: Any) -> str:
    """A contract's or model's class, and those terms that read the same in every process."""
    if isinstance(part, type):
        return part.__name__
    given = {each.name for each in fields(part) if each.init}
    terms = ((name, value) for name, value in stated_terms(part).items() if name in given)
    shown = (
        f"{name}={described(value) if is_dataclass(value) else value}"
        for name, value in terms
        if is_dataclass(value) or isinstance(value, int | float | str)
    )
    return f"{type(part).__name__}({', '.join(shown)})"


def problem_name(problem: Any) -> str:
    if (request := problem.request) is None:
        return f"table of {len(problem.payoffs)}"
    return f"{described(request.contract)} under {described(request.model)}"


def part_name(part: Any) -> str:
    """As it would be typed, as in Mine:depth=3, unless it has a name of its own."""
    if isinstance(part, type):
        return part.__name__
    if isinstance(own := getattr(part, "__dict__", {}).get("name"), str) and own:
        return own
    if hasattr(part, "_mixture_") or hasattr(part, "_kraus_"):
        return _text(part) or type(part).__name__
    inner = part.func if isinstance(part, partial) else part
    name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
    settings = _settings(inner) | (part.keywords if isinstance(part, partial) else {})
    shown = ",".join(f"{key}={text}" for key, value in settings.items() if (text := _text(value)))
    return f"{name}:{shown}" if shown else name


def _settings(part: Any) -> dict[str, object]:
    """What a function has closed over; or what an object was made with, less the defaults."""
    if inspect.isroutine(part):
        with suppress(TypeError, ValueError):
            return dict(inspect.getclosurevars(inspect.unwrap(part)).nonlocals)
        return {}
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(type(part)).parameters.values()
        values = ((each, getattr(part, each.name, None)) for each in parameters)
        return {each.name: value for each, value in values if _text(value) != _text(each.default)}
    return {}


def _text(value: object) -> str:
    """Of a number, a word or a channel. Nothing else reads the same in every process."""
    is_channel = not isinstance(value, type) and hasattr(value, "_circuit_diagram_info_")
    text = str(value) if isinstance(value, Number | str) or is_channel else ""
    is_plain = len(text) <= _LONGEST_VALUE and text.isprintable() and " at 0x" not in text
    return text if is_plain else ""
