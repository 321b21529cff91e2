"""A part's fields, and their text: `mine:depth=3,exact=true`."""

from __future__ import annotations

import dataclasses
import inspect
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from enum import Enum
from typing import Any

import numpy as np

from qamc import checks
from qamc.errors import InputError
from qamc.parts.groups import key

REQUIRED: Any = inspect.Parameter.empty
_SWITCHES = dict.fromkeys(("true", "yes", "on", "1"), True)
_SWITCHES |= dict.fromkeys(("false", "no", "off", "0"), False)
_SHAPES = {
    "list": "Sequence|Iterable|list|tuple|List|Tuple|ndarray|NDArray",
    "switch": "bool",
    "number": "float",
    "count": "int",
    "text": "str|Path",
}
_RULES = {
    "list": "values with slashes between them, as in 1/2/4",
    "switch": "true or false",
    "number": "a number",
    "count": "a whole number",
}


@dataclasses.dataclass(frozen=True)
class Field:
    name: str
    default: Any
    hint: str
    """Its annotation's text, which is never evaluated."""

    def read(self, text: str) -> Any:
        """ValueError says what it must be."""
        is_optional = self.default is None or bool(re.search(r"\b(None|Optional)\b", self.hint))
        if is_optional and text.lower() == "none":
            return None
        if choices := self._choices():
            if (found := choices.get(key(text), REQUIRED)) is REQUIRED:
                raise ValueError(f"one of {', '.join(map(spelt, choices.values()))}")
            return found
        shapes = _shapes(self.hint) or _shapes(type(self.default).__name__)
        if "list" in shapes:
            items = re.split(r"[/;,\s]+", text.strip("[]() "))
            inner = [shape for shape in shapes if shape != "list"]
            values = tuple(_value(item, inner) for item in items if item)
            return list(values) if "list" in f"{self.hint}{type(self.default)}".lower() else values
        # A bare default of 1 is often meant for any number.
        return _value(text, shapes + ["number"] * (shapes == ["count"] and not self.hint))

    @property
    def is_list(self) -> bool:
        return "list" in (_shapes(self.hint) or _shapes(type(self.default).__name__))

    def _choices(self) -> dict[str, Any]:
        if isinstance(self.default, Enum):
            return {key(each.name): each for each in type(self.default)}
        listed = re.search(r"Literal\[(.*?)\]", self.hint)
        words = [word.strip() for word in listed[1].split(",")] if listed else []
        values = (word[1:-1] if word[0] in "'\"" else _value(word, []) for word in words)
        return {key(spelt(value)): value for value in values}


def fields_of(maker: Any) -> list[Field]:
    """The keyword parameters of a class or function, or the fields of a dataclass's instance."""
    if dataclasses.is_dataclass(maker) and not isinstance(maker, type):
        own = (each for each in dataclasses.fields(maker) if each.init)
        return [Field(each.name, getattr(maker, each.name), _hint(each.type)) for each in own]
    try:
        parameters = inspect.signature(maker).parameters.values()
    except (TypeError, ValueError):
        return []
    known = getattr(maker, "__dataclass_fields__", {})
    return [
        Field(each.name, _default(each, known.get(each.name)), _hint(each.annotation))
        for each in parameters
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    ]


def split_list(text: str) -> list[str]:
    """At each comma or plus sign that a name follows, and not a field or a number."""
    items = re.split(r"[,+](?=\s*[^\W\d])(?!\s*[\w-]+\s*=)", text)
    return [item.strip() for item in items]


def has_fields(text: str) -> bool:
    """Whether it is a name with fields, and not a file whose suffix follows the point of 0.5."""
    return bool(re.match(r"\s*[\w-]{2,}\s*:", text)) and not os.path.exists(text)


def pairs(text: str) -> list[tuple[str, str]]:
    """What follows the name. A value with no field before it has "" for one."""
    _, colon, rest = text.partition(":")
    split = (item.partition("=") for item in rest.split(",") if colon)
    return [(a.strip(), b.strip()) if sign else ("", a.strip()) for a, sign, b in split]


def read_fields(text: str, fields: list[Field]) -> dict[str, Any]:
    """The first field may go unnamed, as in `leakage:0.01`."""
    name, known = text.partition(":")[0].strip(), {key(each.name): each for each in fields}
    takes = f"{name} takes {usage(fields)}" if fields else f"{name} has no fields"
    by_name: dict[str, tuple[Field, str]] = {}
    last = None
    for word, value in pairs(text):
        if not word and value and last and last.is_list:
            by_name[last.name] = last, f"{by_name[last.name][1]},{value}"
            continue
        word = word or (fields[0].name if fields and not by_name else "")
        if not word or not value:
            raise InputError(f"write {name}:field=value, with commas between fields. {takes}")
        if (last := known.get(key(word))) is None:
            guess = checks.suggestion(word, [each.name for each in fields])
            raise InputError(f"there is no field {word!r}{guess} {takes}")
        if last.name in by_name:
            raise InputError(f"it sets {last.name} twice: keep one")
        by_name[last.name] = last, value
    found = {}
    for field, value in by_name.values():
        try:
            found[field.name] = field.read(value)
        except ValueError as rule:
            raise InputError(f"{field.name} must be {rule}, not {value!r}") from None
    for field in fields:
        if field.default is REQUIRED and field.name not in found:
            raise InputError(f"it needs {field.name}: write {name}:{field.name}=VALUE")
    return found


def written(name: str, fields: list[Field], values: Mapping[str, Any]) -> str:
    """One spelling, with the plain values that are not the defaults."""
    given = [
        f"{each.name}={spelt(values[each.name])}"
        for each in fields
        if each.name in values and is_plain(value := values[each.name])
        if not is_plain(each.default) or spelt(value) != spelt(each.default)
    ]
    return f"{name}:{','.join(given)}" if given else name


def usage(fields: list[Field]) -> str:
    """Each with its default."""
    return ", ".join(
        f"{each.name} (needed)"
        if each.default is REQUIRED
        else f"{each.name}={spelt(each.default) if is_plain(each.default) else '...'}"
        for each in fields
    )


def is_plain(value: object) -> bool:
    """Whether text can give it."""
    if isinstance(value, list | tuple):
        return len(value) <= 16 and all(isinstance(each, int | float | str) for each in value)
    return value is None or isinstance(value, int | float | str | Enum | np.number | np.bool_)


def spelt(value: object) -> str:
    if isinstance(value, list | tuple):
        return "/".join(map(spelt, value)) or "()"
    if isinstance(value, Enum):
        return value.name.lower()
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return str(value).lower() if isinstance(value, bool | np.bool_ | None) else str(value)


def _default(parameter: inspect.Parameter, field: Any) -> Any:
    has_factory = field is not None and field.default_factory is not dataclasses.MISSING
    return field.default_factory() if has_factory else parameter.default


def _hint(annotation: object) -> str:
    if annotation is REQUIRED:
        return ""
    return annotation.__name__ if type(annotation) is type else str(annotation)


def _shapes(hint: str) -> list[str]:
    return [shape for shape, words in _SHAPES.items() if re.search(rf"\b({words})\b", hint)]


def _value(text: str, shapes: list[str]) -> Any:
    """As the first shape that fits. With none, as whatever it looks like."""
    if not shapes and text.lower() in ("true", "false"):
        return _SWITCHES[text.lower()]
    if not shapes:
        is_whole = re.fullmatch(r"[-+]?\d+", text)
        return _value(text, ["count" if is_whole else "number", "text"])
    with suppress(ValueError, ArithmeticError):
        exact = Decimal(text.removesuffix("%").replace("−", "-")) / (100 if "%" in text else 1)
        if "count" in shapes and exact.is_finite() and exact.adjusted() < 28 and exact % 1 == 0:
            return int(exact)
        if "number" in shapes and not math.isnan(exact):
            return float(exact)
    if "switch" in shapes and text.lower() in _SWITCHES:
        return _SWITCHES[text.lower()]
    if "text" in shapes:
        return text
    raise ValueError(_RULES[shapes[-1]])
