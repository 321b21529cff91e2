"""A name with fields of its own, as text: `qsim:threads=2,fused=4`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from qamc_backends.errors import BackendError

_SWITCHES = {"true": True, "yes": True, "on": True, "1": True}
_SWITCHES |= {"false": False, "no": False, "off": False, "0": False}


@dataclass(frozen=True)
class Field:
    usage: str
    """What stands for its value in a list of fields."""
    rule: str
    read: Callable[[str], Any]
    """Gives None for text that breaks the rule."""
    aliases: tuple[str, ...] = ()


def switch(*aliases: str) -> Field:
    return Field("true|false", "true or false", lambda text: _SWITCHES.get(text.lower()), aliases)


def whole(least: int, most: int, *aliases: str) -> Field:
    def read(text: str) -> int | None:
        return (
            int(text) if re.fullmatch("[0-9]{1,18}", text) and least <= int(text) <= most else None
        )

    return Field("N", f"a whole number from {least} to {most:,}", read, aliases)


def fraction(*aliases: str) -> Field:
    def read(text: str) -> float | None:
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        return number if 0 <= number < 1 else None

    return Field("X", "a number from 0, and under 1", read, aliases)


def one_of(*choices: str, **short: str) -> Field:
    """`short` gives other words for some of them."""
    known = {
        _key(word): choice for word, choice in [*zip(choices, choices, strict=True), *short.items()]
    }
    return Field("|".join(choices), f"one of {', '.join(choices)}", lambda t: known.get(_key(t)))


def read_fields(text: str, fields: Mapping[str, Field]) -> dict[str, Any]:
    """The values given in `name:field=value,...`, in the order of `fields`.

    A field's name may be in any case, and have hyphens for underscores.
    """
    name, colon, rest = (part.strip() for part in text.partition(":"))
    if not colon:
        return {}
    names = {_key(word): key for key, field in fields.items() for word in (key, *field.aliases)}
    listed, found = f"{name} takes {usage(fields)}", dict[str, Any]()
    for item in rest.split(","):
        word, _, value = (part.strip() for part in item.partition("="))
        if not word or not value or "=" in value:
            raise BackendError(
                f"cannot read {item.strip()!r} in {text!r}: write option=value, with commas "
                f"between options. {listed}"
            )
        if (key := names.get(_key(word))) is None:
            raise BackendError(f"unknown option {word!r}: {listed}")
        if key in found:
            raise BackendError(f"{text!r} sets {key} twice: keep one")
        found[key] = fields[key].read(value)
        if found[key] is None:
            raise BackendError(f"{key} must be {fields[key].rule}, not {value!r}. {listed}")
    return {key: found[key] for key in fields if key in found}


def written(name: str, values: Mapping[str, Any]) -> str:
    """The one spelling of what `read_fields` read."""
    given = ",".join(f"{key}={str(value).lower()}" for key, value in values.items())
    return f"{name}:{given}" if given else name


def usage(fields: Mapping[str, Field]) -> str:
    return ", ".join(f"{key}={field.usage}" for key, field in fields.items())


def _key(word: str) -> str:
    return word.lower().replace("-", "_")
