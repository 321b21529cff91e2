"""What is wrong with a formula, said once and with the line that it is on."""

from __future__ import annotations

import inspect
import os
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from qamc.errors import InputError
from qamc.fixed_point.graph import Origin

UNDEFINED = "the model or the payoff is infinite or undefined: check its terms"
_NUMPY, _COMPILER = (str(Path(file).parent) for file in (np.__file__, __file__))
_QAMC = str(Path(_COMPILER).parent)
_LIBRARIES = tuple(each + os.sep for each in (_NUMPY, _QAMC, str(Path(scipy.__file__).parent)))
FORMULA_ERRORS = (
    AttributeError,
    IndexError,
    KeyError,
    NameError,
    TypeError,
    ValueError,
    ZeroDivisionError,
)
"""What Python and NumPy raise for a mistake in a formula."""


class Untraceable(InputError):
    """A formula does something that has no circuit, though it may run on arrays."""


class Mistake(Untraceable):
    """A formula does something that has no meaning on many paths at once."""


def caller() -> Origin:
    """The line of the formula that is being traced."""
    frame = sys._getframe(1)
    while frame.f_back and frame.f_code.co_filename.startswith((_NUMPY, _COMPILER)):
        frame = frame.f_back
    return Origin(frame.f_code.co_filename, frame.f_lineno)


def is_users(origin: Origin | None) -> bool:
    return origin is not None and not origin.file.startswith(_LIBRARIES)


def users_line(error: Exception) -> Origin | None:
    """The innermost that an exception passed through."""
    lines = [Origin(f.f_code.co_filename, n) for f, n in traceback.walk_tb(error.__traceback__)]
    return next(filter(is_users, reversed(lines)), None)


def defined_at(method: Callable[..., Any]) -> Origin | None:
    code = getattr(inspect.unwrap(method), "__code__", None)
    return code and Origin(code.co_filename, code.co_firstlineno)


def located(text: str, origin: Origin | None) -> str:
    return text if origin is None else f"{origin.file}, line {origin.line}: {text}"


def explained(error: Exception) -> str:
    """An exception from a formula, at the innermost line that is the user's own."""
    return located(f"{type(error).__name__}: {error}", users_line(error))
