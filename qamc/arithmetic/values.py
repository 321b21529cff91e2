"""A number in a formula that is being traced, and the helpers that NumPy lacks."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from qamc.errors import InputError

if TYPE_CHECKING:
    from qamc.arithmetic.registers import Register
    from qamc.arithmetic.tracer import Tracer

Number: TypeAlias = Any
"""An array with an entry for each path, a `Value`, or a constant."""


class Untraceable(InputError):
    """A formula does something that has no circuit."""


@dataclass(frozen=True, eq=False, repr=False)
class Value(NDArrayOperatorsMixin):
    """A function of a few registers. It costs no gate until it must meet another register.

    So scaling, adding a constant, and any chain of functions of one register are free, and end up
    in a register's type or in one table.
    """

    tracer: Tracer
    registers: tuple[Register, ...]
    function: Callable[..., Any]
    size: int = 1
    """How many functions it is composed of."""

    def at(self, *reals: np.ndarray) -> np.ndarray:
        """Its value, for arrays of the same shape with the registers' real values."""
        shape = np.shape(reals[0]) if reals else (1,)
        with np.errstate(all="ignore"):
            found = np.asarray(self.function(*map(np.ravel, reals)), dtype=float)
        return found.reshape(shape) if found.size > 1 else np.full(shape, found.item())

    @property
    def pilot(self) -> np.ndarray:
        return self.at(*map(self.tracer.registers.pilot, self.registers))

    @property
    def is_wide(self) -> bool:
        """Whether it depends on more than flags."""
        return bool(self.registers) and not self.registers[-1].is_flag

    @property
    def is_discrete(self) -> bool:
        return all(register.is_discrete for register in self.registers)

    @cached_property
    def line(self) -> tuple[float, float] | None:
        """(slope, intercept), if it is a straight line in its one register's real value."""
        return self.tracer.line(self)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `x += y` arrives with `out`. A Value never changes, so the name is simply bound anew.
        if method != "__call__" or options.keys() - {"out"}:
            raise Untraceable(f"numpy.{ufunc.__name__}.{method} has no circuit")
        return self.tracer.operate(ufunc, inputs)

    def __array_function__(
        self, function: Any, types: Any, arguments: Sequence[Any], options: Any
    ) -> Any:
        if function is np.where and len(arguments) == 3:
            return self.tracer.select(*arguments)
        if function is np.clip and len(arguments) == 3:
            value, low, high = arguments
            value = value if low is None else np.maximum(value, low)
            return value if high is None else np.minimum(value, high)
        raise Untraceable(
            f"numpy.{function.__name__} has no circuit: for a function of one number, use `apply`"
        )

    def __bool__(self) -> bool:
        raise Untraceable(
            "`if`, `and`, `or`, `max` and `min` cannot look at a price, which has many values at "
            "once: use numpy.where, &, |, numpy.maximum and numpy.minimum"
        )

    def __repr__(self) -> str:
        return f"<Value on registers of {[register.bits for register in self.registers]} bits>"


def apply(function: Callable[[np.ndarray], Any], number: Number) -> Any:
    """Any function of one number, which a circuit looks up in a table.

    The function takes an array, and returns an array or a tuple of them.
    """
    if not isinstance(number, Value):
        return function(number)
    with np.errstate(all="ignore"):
        example = function(number.pilot[:2])

    def part(x: np.ndarray, index: int | None) -> np.ndarray:
        return np.broadcast_to(function(x) if index is None else function(x)[index], x.shape)

    if not isinstance(example, tuple):
        return number.tracer.compose(partial(part, index=None), [number])
    return tuple(
        number.tracer.compose(partial(part, index=index), [number]) for index in range(len(example))
    )


def change(new: Number, old: Number) -> Number:
    """(new - old) / old, or 0 where `old` is 0: a price that has reached zero has no return."""
    if isinstance(new, Value) and new.tracer.are_exponentials(new, old):
        return new / old - 1
    # Subtracting first keeps a small change precise.
    return (new - old) * apply(lambda x: np.divide(1, x, np.zeros_like(x), where=x != 0), old)


def extreme(ufunc: Any, numbers: Sequence[Number]) -> Number:
    """numpy.minimum or numpy.maximum, of several."""
    traced = [number for number in numbers if isinstance(number, Value)]
    return traced[0].tracer.extreme(ufunc, numbers) if traced else reduce(ufunc, numbers)


def falls_below(z: Number, threshold: Number) -> Number:
    """z < threshold, for a normal draw that is used nowhere else. A circuit needs one qubit."""
    return z.tracer.toss(z, threshold) if isinstance(z, Value) else z < threshold


def filled(like: Number, constant: float) -> Number:
    """The same constant on every path."""
    if isinstance(like, Value):
        return like.tracer.value(constant)
    return np.full(len(like), float(constant))
