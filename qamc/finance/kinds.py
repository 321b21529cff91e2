"""The terms of a contract's or a model's class."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import MISSING, Field, fields
from typing import Any, TypeVar

from qamc.contracts.base import Contract, built_in_fields
from qamc.errors import InputError, QamcError
from qamc.files.plugins import exit_call
from qamc.fixed_point.mistakes import explained
from qamc.lineage import is_built_in
from qamc.models import Basket, Process
from qamc.models.short_rates import ShortRate

T = TypeVar("T")
BASES: dict[str, Any] = {"contracts": Contract, "models": Process | Basket | ShortRate}


def own_terms(kind: type) -> dict[str, str]:
    """The fields that a user's class adds to qamc's, and whether each is a number, a count, a
    switch, a text, a list or a curve."""
    if is_built_in(kind):
        return {}
    for base in kind.__mro__:
        names = (
            getattr(base, "__annotations__", {}) if "__dataclass_fields__" not in vars(base) else {}
        )
        if not is_built_in(base) and any("ClassVar" not in str(each) for each in names.values()):
            raise InputError(
                f"{base.__name__} has terms, so it needs @dataclass(frozen=True) above it"
            )
    inherited = built_in_fields(kind)
    return {f.name: _shape(f) for f in fields(kind) if f.init and f.name not in inherited}


def built(kind: type[T], terms: Mapping[str, Any]) -> T:
    """What a user's own class raises of its terms is bad input too."""
    try:
        return kind(**terms)
    except QamcError:
        raise
    except SystemExit as error:
        raise InputError(f"{kind.__name__} refuses its terms, by {exit_call(error)}") from error
    except Exception as error:
        if is_built_in(kind):
            raise
        raise InputError(f"{kind.__name__} refuses its terms: {explained(error)}") from error


def is_required(field: Field[Any]) -> bool:
    return field.default is MISSING and field.default_factory is MISSING


def _shape(field: Field[Any]) -> str:
    """From the annotation's text, which is never evaluated, or else from the default."""
    hint = getattr(field.type, "__name__", "") if isinstance(field.type, type) else str(field.type)
    for text in (hint, type(field.default).__name__):
        for shape, words in _SHAPES.items():
            if re.search(rf"\b({words})\b", text):
                return shape
    return "number"


_SHAPES = {
    "curve": "Curve",
    "list": "Sequence|list|tuple|List|Tuple|ndarray|NDArray",
    "switch": "bool",
    "number": "float",
    "count": "int",
    "text": "str|Literal",
}
