"""What models and contracts are written with besides NumPy, and how their formulas are run."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, repeat
from typing import Any

import numpy as np

from qamc.errors import QamcError
from qamc.fixed_point.graph import Graph, Origin
from qamc.fixed_point.loops import limited
from qamc.fixed_point.mistakes import FORMULA_ERRORS, Mistake, Untraceable, explained, users_line
from qamc.fixed_point.tracing import Number, Symbol, Tracer
from qamc.fixed_point.truths import Paths, Truth

_EXAMPLE = np.array([0.5, 1.0])


def apply(function: Callable[[np.ndarray], Any], number: Number) -> Any:
    """Apply any function of one number inside a contract. A circuit looks it up in a table.

    Args:
        function: Takes an array, and returns an array or a tuple of them.
        number: A price, or anything computed from prices.

    Returns:
        The function's value, or a tuple of its values.
    """
    if not isinstance(number, Symbol):
        return function(number)
    name = getattr(function, "__name__", "apply")
    return tabled(partial(_on_paths, function), number, name)


def _on_paths(function: Callable[[Number], Any], x: Number) -> Any:
    return function(x if isinstance(x, Symbol) else x.view(Paths))


def tabled(function: Callable[[np.ndarray], Any], number: Number, name: str = "terms") -> Any:
    """`apply`, for a function that adds no truth values, and so can take plain arrays."""
    if not isinstance(number, Symbol):
        return function(number)
    remembering = _Remembering(function)
    with np.errstate(all="ignore"):
        example = remembering(
            np.full(2, number.term.shift) if number.term.node is None else _EXAMPLE
        )
    if not isinstance(example, tuple):
        return number.tracer.call(Tabled(remembering, None), [number], name)
    return tuple(
        number.tracer.call(Tabled(remembering, index), [number], f"{name}[{index}]")
        for index in range(len(example))
    )


@dataclass(frozen=True, eq=False)
class Tabled:
    """A function that is looked up whole, or one of its results."""

    whole: _Remembering
    index: int | None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.whole.part(self.index, x)

    @property
    def graph(self) -> Graph | None:
        """The calls that it makes, if it can be traced. Its one normal stands for its argument."""
        graphs = self.whole.traced[0]
        return graphs[self.index or 0] if graphs else None

    @property
    def stopped_at(self) -> Origin | None:
        """The user's line that could not be traced."""
        return self.whole.traced[1]


@dataclass(frozen=True, eq=False)
class Knotted:
    """A function of one number, with the points at which a table of it must look."""

    function: Callable[[np.ndarray], np.ndarray]
    knots: np.ndarray

    def __call__(self, number: Number) -> Number:
        if isinstance(number, Symbol):
            return number.tracer.call(self, [number], "formula")
        return self.function(np.asarray(number, float))


@dataclass(frozen=True, eq=False)
class Checked:
    """A number as it is, once `check` has seen its values. A circuit has no gate for this."""

    check: Callable[[np.ndarray], None]

    def __call__(self, number: Number) -> Number:
        if isinstance(number, Symbol):
            return number.tracer.call(self, [number], "checked")
        self.check(np.asarray(number))
        return number


class _Remembering:
    """A function whose several results are asked for in turn, and are computed only once."""

    def __init__(self, function: Callable[[Number], Any]) -> None:
        self._function = function

    def __call__(self, x: np.ndarray) -> Any:
        return self._function(np.array(x, dtype=float, ndmin=1))

    @cached_property
    def traced(self) -> tuple[list[Graph], Origin | None]:
        """A graph for each result; or none, and the user's line that is the cause."""
        tracer = Tracer(is_inside=True)
        try:
            with np.errstate(all="ignore"):
                found = self._function(next(tracer.noise()))
            results = found if isinstance(found, tuple) else (found,)
            return [tracer.graph(each) for each in results], None
        except Exception as error:
            # It was written for arrays, and may fail on a symbol in any way at all.
            return [], users_line(error)

    def part(self, index: int | None, x: np.ndarray) -> np.ndarray:
        if index is None:
            return np.broadcast_to(np.asarray(self(x)), np.shape(x))
        # One memory serves all functions, or a long graph would keep an array for every step.
        owner, argument, results = _Remembering._last
        if owner is not self or not np.array_equal(argument, x):
            _Remembering._last = self, x, (results := self(x))
        return np.broadcast_to(np.asarray(results[index]), np.shape(x))

    _last: tuple[object, Any, Any] = None, None, None


def change(new: Number, old: Number) -> Number:
    """Find a return, without the loss of precision that `new / old - 1` has in a circuit.

    Args:
        new: The later price.
        old: The earlier price.

    Returns:
        (new - old) / old, or 0 where `old` is 0.
    """
    symbol = next((each for each in (new, old) if isinstance(each, Symbol)), None)
    if symbol is None:
        return relative_change(new, old)
    return symbol.tracer.call(relative_change, [new, old])


def relative_change(new: np.ndarray, old: np.ndarray) -> np.ndarray:
    # Subtracting first keeps a small change precise.
    return (new - old) * reciprocal(old)


def reciprocal(x: np.ndarray) -> np.ndarray:
    return np.where(x != 0, 1 / np.where(x != 0, x, 1), 0)


def falls_below(z: Number, threshold: Number) -> Number:
    """z < threshold, for a normal draw that is used nowhere else. A circuit needs one qubit."""
    return z.tracer.coin_flip(z, threshold) if isinstance(z, Symbol) else z < threshold


def filled(like: Number, constant: float) -> Number:
    """The same constant on every path."""
    if isinstance(like, Symbol):
        return like.tracer.symbol(constant)
    return np.full(len(like), float(constant)).view(type(like))


def carried(state: list[Number]) -> list[Number]:
    """A model's state after a step."""
    for part in state:
        if isinstance(part, Symbol):
            part.tracer.carry(state)
            break
    return state


def kept(state: Any, like: Number) -> Any:
    """A contract's state between two dates, with nothing in it that would mislead the next."""

    def each(part: Any) -> Any:
        if isinstance(part, bool | np.bool_):
            return Truth(part)
        if isinstance(like, Symbol) and isinstance(part, np.ndarray) and part.ndim > 1:
            is_looked_up = part.shape[-1] == 1 and part.dtype != object
            return like.tracer.symbol(part) if is_looked_up else part
        if isinstance(part, tuple | list):
            parts = [each(inner) for inner in part]
            return getattr(type(part), "_make", type(part))(parts)
        return {k: each(v) for k, v in part.items()} if type(part) is dict else part

    state = each(state)
    if isinstance(like, Symbol):
        like.tracer.forget_indices()
    return state


@dataclass(frozen=True, eq=False)
class Formula:
    """A function from a sequence of numbers, such as the noise of each step, to one number.

    It is traced once, and its graph is what runs. So it means the same in a table, in Monte Carlo
    and in a circuit. One that cannot be traced runs on arrays, and has no circuit.
    """

    function: Callable[[Iterator[Number]], Number]

    @property
    def graph(self) -> Graph:
        if isinstance(self._traced, str):
            raise Untraceable(self._traced)
        return self._traced

    def run(self, inputs: Iterable[np.ndarray]) -> np.ndarray:
        first = next(inputs := iter(inputs))
        if isinstance(self._traced, str):
            found = self._on_arrays(chain([first], inputs))
        else:
            found = self._traced.run(chain([first], inputs))
        return np.zeros(len(first)) + np.asarray(found)

    @cached_property
    def _traced(self) -> Graph | str:
        """The graph, or why there is none."""
        trace = partial(self._trace, tracer := Tracer())
        # Only now does a user's method run, so a debugger's breakpoints in it must be left to fire.
        found = trace() if sys.gettrace() else limited(trace)
        return found if isinstance(found, str) else tracer.graph(found)

    def _trace(self, tracer: Tracer) -> Symbol | str:
        try:
            return tracer.symbol(self.function(tracer.noise()))
        except Mistake:
            raise
        except Untraceable as error:
            reason = str(error)
        except QamcError:
            raise
        except FORMULA_ERRORS as error:
            reason = explained(error)
            if isinstance(error, IndexError):
                reason += ". Keep a count within its list, as numpy.minimum(count, last) does"
        try:
            self._on_arrays(repeat(_EXAMPLE))
        except Mistake:
            raise Mistake(reason) from None
        return reason

    def _on_arrays(self, inputs: Iterable[np.ndarray]) -> Number:
        try:
            with np.errstate(all="ignore"):
                return self.function(np.asarray(each).view(Paths) for each in inputs)
        except QamcError:
            raise
        except FORMULA_ERRORS as error:
            raise Mistake(explained(error)) from error
