"""What a user's subclass may still take from its parents."""

from __future__ import annotations

import inspect
from collections.abc import Set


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
    return any(
        name in vars(each) or name in inspect.get_annotations(each)
        for each in kind.__mro__
        if not is_built_in(each)
    )
