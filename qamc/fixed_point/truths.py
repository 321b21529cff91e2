"""Truth values that count as 1 or 0, where Python's and NumPy's would not.

NumPy adds two booleans as OR and will not subtract them, and Python's ~True is -2.
"""

from __future__ import annotations

from typing import Any

import numpy as np

LOGIC: dict[Any, Any] = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}
LOGIC |= {logical: logical for logical in LOGIC.values()}
"""Each way to write and, or, xor and not, and the function that does it to numbers."""
COMPARISONS = (np.greater, np.greater_equal, np.less, np.less_equal, np.equal, np.not_equal)
_KEEP_TRUTHS = (*COMPARISONS, np.multiply, np.maximum, np.minimum)


class Truth(int):
    """True or False in a contract's state, before any price has touched it."""

    def __invert__(self) -> Truth:
        return Truth(not self)

    def __and__(self, other: Any) -> Any:
        return Truth(bool(self) and bool(as_operand(other))) if _is_plain(other) else NotImplemented

    def __or__(self, other: Any) -> Any:
        return Truth(bool(self) or bool(as_operand(other))) if _is_plain(other) else NotImplemented

    def __xor__(self, other: Any) -> Any:
        return Truth(bool(self) != bool(as_operand(other))) if _is_plain(other) else NotImplemented

    __rand__, __ror__, __rxor__ = __and__, __or__, __xor__


def _is_plain(number: Any) -> bool:
    return isinstance(number, int | np.bool_)


def as_operand(number: Any) -> Any:
    """For logic. -2 can only be ~True, as from `~(fixing.number > 3)`, and so is false."""
    return 0 if isinstance(number, int) and number == -2 else number


class Rebinding:
    """`x += y` only binds the name anew, since x may be a price that is read again."""

    def _not_in_place(self, other: Any) -> Any:
        return NotImplemented

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ifloordiv__ = _not_in_place
    __imod__ = __ipow__ = __iand__ = __ior__ = __ixor__ = _not_in_place


class Paths(Rebinding, np.ndarray):  # type: ignore[misc]
    """An array with an entry for each path, for a formula that cannot be traced."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [_unwrapped(each) for each in inputs]
        if method == "__call__":
            if ufunc in LOGIC:
                ufunc, plain = LOGIC[ufunc], [as_operand(each) for each in plain]
            elif ufunc not in _KEEP_TRUTHS:
                plain = [1 * each if np.asarray(each).dtype == bool else each for each in plain]
        if "out" in options:
            options["out"] = tuple(map(_unwrapped, options["out"]))
        return _wrapped(getattr(ufunc, method)(*plain, **options))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        # NumPy's own code counts on NumPy's own booleans, and on changing arrays in place.
        named = {name: _unwrapped(each) for name, each in options.items()}
        return _wrapped(
            super().__array_function__(function, types, tuple(map(_unwrapped, arguments)), named)
        )


def _unwrapped(number: Any) -> Any:
    return number.view(np.ndarray) if isinstance(number, Paths) else number


def _wrapped(found: Any) -> Any:
    return found.view(Paths) if type(found) is np.ndarray and found.ndim else found
