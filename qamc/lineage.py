"""What a user's subclass may still take from its parents."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Set
from copy import copy
from functools import cached_property
from typing import Any, TypeVar

T = TypeVar("T")
ADDED = {"is_added": True}
"""The metadata of a field that an earlier release's class lacked. A user's subclass may already
have had a term of its name, which stays the user's own."""


def is_current(kind: type, answers: Set[str], changes: Set[str]) -> bool:
    """Whether a class's own or inherited `answers` were written with its `changes` in view.

    Not so if a subclass redefines one of the changes, and only inherits the answers.
    """
    for each in kind.__mro__:
        if vars(each).keys() & answers:
            return True
        if vars(each).keys() & changes:
            break
    return False


def is_built_in(kind: type) -> bool:
    return kind.__module__.startswith("qamc.")


def own_names(kind: type) -> set[str]:
    """All that the user's classes define, among it and its parents."""
    return {name for each in kind.__mro__ if not is_built_in(each) for name in vars(each)}


def declares(kind: type, name: str) -> bool:
    """Whether one of the user's classes has that name, even as a field with no default."""
    return not is_built_in(kind) and any(
        name in vars(each) or name in inspect.get_annotations(each)
        for each in kind.__mro__
        if not is_built_in(each)
    )


def added_term(part: object, name: str, default: Any) -> Any:
    """A field that is marked `ADDED`; or its default, if the name is the user's own."""
    return default if declares(type(part), name) else getattr(part, name, default)


def stated_terms(part: Any) -> dict[str, Any]:
    """A dataclass's fields, less those that were `ADDED` and left at their defaults.

    So an object that an earlier release could make is still known by the same terms.
    """
    values = ((each, getattr(part, each.name)) for each in dataclasses.fields(part))
    return {
        each.name: value
        for each, value in values
        if each.metadata != ADDED or repr(value) != repr(each.default)
    }


def initialise(part: object, **fields: Any) -> None:
    """Set a frozen dataclass's fields while it is being made, as its own `__init__` does."""
    for name, value in fields.items():
        object.__setattr__(part, name, value)


def amended(part: T, **fields: Any) -> T:
    """A copy with other fields, and nothing cached from the old ones.

    `dataclasses.replace` would not do: a user's subclass may have an `__init__` of its own.
    """
    initialise(found := copy(part), **fields)
    for name in list(vars(found)):
        if isinstance(getattr(type(part), name, None), cached_property):
            object.__delattr__(found, name)
    return found
