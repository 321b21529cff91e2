"""The first pass: running a formula on symbols, which record each NumPy call in a graph."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from qamc.fixed_point.graph import CoinFlip, Function, Graph, Node, Normal, Term
from qamc.fixed_point.mistakes import Mistake, Untraceable, caller, located
from qamc.fixed_point.truths import COMPARISONS, LOGIC, Rebinding, as_operand

Number: TypeAlias = Any
"""An array with an entry for each path, a `Symbol`, or a constant."""
Span = tuple[int, int]
_LONGEST_LIST = 2**14
_MONOTONE = (np.add, np.subtract, np.multiply, np.negative, np.positive, np.maximum, np.minimum)
_FILLS = {np.zeros_like: 0.0, np.ones_like: 1.0}


@dataclass(frozen=True, eq=False, repr=False)
class Symbol(Rebinding, NDArrayOperatorsMixin):
    """A number on all paths at once. Whatever NumPy does to it is recorded."""

    tracer: Tracer
    term: Term
    span: Span | None = None
    """The least and the most that it can be, if it is a count."""

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # A symbol never changes. `array += symbol` arrives with `out` too, and binds its name anew.
        is_in_place = any(isinstance(each, Symbol) for each in options.get("out", ()))
        if method != "__call__" or options.keys() - {"out"} or ufunc.nout > 1 or is_in_place:
            _refuse(f"numpy.{ufunc.__name__}, called in this way, has no circuit")
        if ufunc in LOGIC:
            if LOGIC[ufunc] is not ufunc and _is_about_bits(inputs):
                _refuse(
                    "&, | and ^ join conditions, and do not read a count's bits: for its parity, "
                    "write `count % 2`",
                    Mistake,
                )
            return self.tracer.call(LOGIC[ufunc], [as_operand(each) for each in inputs])
        return self.tracer.call(ufunc, inputs)

    def __array_function__(
        self, function: Any, types: Any, arguments: Sequence[Any], options: Any
    ) -> Any:
        if function is np.where and len(arguments) == 3:
            return self.tracer.call(np.where, arguments)
        if function is np.clip and not options.keys() - {"a_min", "a_max", "min", "max"}:
            named = {name.removeprefix("a_"): bound for name, bound in options.items()}
            return arguments[0].clip(*arguments[1:], **named)
        if function is np.interp and self.tracer.is_inside and len(arguments) == 3 and not options:
            line = Interpolation(*(np.array(each, float) for each in arguments[1:]))
            if (np.diff(line.points) > 0).all():
                return self.tracer.call(line, arguments[:1], "interp")
        if function in _FILLS or (function is np.full_like and len(arguments) == 2):
            return self.tracer.symbol(_FILLS.get(function, arguments[-1]))
        return _refuse(
            f"numpy.{function.__name__} has no circuit: for a function of one number, use `apply`"
        )

    def clip(self, min: Number = None, max: Number = None) -> Symbol:
        floored = self if min is None else np.maximum(self, min)
        return floored if max is None else np.minimum(floored, max)  # type: ignore[return-value]

    def astype(self, kind: Any) -> Symbol:
        if np.dtype(kind) == bool:
            return self.tracer.call(np.not_equal, [self, 0])
        is_cut = np.issubdtype(kind, np.integer) and self.span is None
        return self.tracer.call(np.trunc, [self]) if is_cut else self

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        """NumPy does not say when it indexes by a symbol, but it does ask for these integers."""
        tracer = self.tracer
        if tracer.index is self or (dtype is not None and np.issubdtype(dtype, np.integer)):
            return tracer.every_value(self)
        if dtype is not None and dtype != np.dtype(object):
            _refuse("a price cannot be made an array of numbers in a circuit: use it as it is")
        boxed = np.empty((), object)
        boxed[()] = self
        return boxed

    def __index__(self) -> int:
        """An array goes on to ask for `__array__`. A list gives up, with this message."""
        self.tracer.index = self
        raise TypeError("a list cannot be indexed by many paths at once: use numpy.take")

    def __bool__(self) -> bool:
        _refuse(
            "`if`, `and`, `or`, `max` and `min` cannot look at a price, which has many values at "
            "once: use numpy.where, &, |, numpy.maximum and numpy.minimum",
            Mistake,
        )

    def __float__(self) -> float:
        _refuse(
            "`float`, `int` and `math` cannot take a price, which has many values at once: use "
            "NumPy's functions, such as numpy.exp",
            Mistake,
        )

    __int__ = __float__

    def __repr__(self) -> str:
        return "<a number on every path>"


@dataclass(frozen=True, eq=False)
class Interpolation:
    """`numpy.interp`, through some points."""

    points: np.ndarray
    values: np.ndarray

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return np.interp(x, self.points, self.values)


class Tracer:
    """Records one formula's graph."""

    def __init__(self, *, is_inside: bool = False) -> None:
        self.is_inside = is_inside
        """Whether it is that of a function of one number, which a table holds whole."""
        self._nodes: list[Node] = []
        self._states: list[int] = []
        self._counts: list[Symbol] = []
        self.index: Symbol | None = None
        """The symbol that NumPy is trying as an index."""

    def noise(self) -> Iterator[Symbol]:
        """Independent standard normal variables."""
        return (self._recorded(Normal((), n, origin=caller())) for n in itertools.count())

    def graph(self, result: Number) -> Graph:
        return Graph.of(self._nodes, self.symbol(result).term, self._states)

    def carry(self, state: Sequence[Number]) -> None:
        """Note that a model carries these on to its next step."""
        nodes = (part.term.node for part in state if isinstance(part, Symbol))
        self._states += [node for node in nodes if node is not None]

    def symbol(self, number: Number) -> Symbol:
        if isinstance(number, Symbol):
            return number
        array = np.asarray(number)
        if array.dtype.kind not in "biuf":
            raise TypeError(f"a price cannot be combined with {number!r}")
        if array.size > 1:
            return self._looked_up(array.astype(float))
        value = float(array.item())
        span = (int(value),) * 2 if value.is_integer() else None
        return Symbol(self, Term(None, 0.0, value), span)

    def call(self, function: Any, inputs: Sequence[Number], name: str | None = None) -> Symbol:
        """A function of some numbers. One of constants alone is a constant."""
        self.index = None
        symbols = [self.symbol(each) for each in inputs]
        terms = tuple(each.term for each in symbols)
        node = Function(terms, function, name or function.__name__, origin=caller())
        if not node.inputs:
            return self.symbol(node.at(*(term.shift for term in terms)))
        return self._recorded(node, _span(function, [each.span for each in symbols]))

    def coin_flip(self, z: Symbol, threshold: Number) -> Symbol:
        terms = z.term, self.symbol(threshold).term
        return self._recorded(CoinFlip(terms, origin=caller()), (0, 1))

    def every_value(self, count: Symbol) -> np.ndarray:
        """All that a count can be, along an axis of its own.

        NumPy then indexes by them all. Whatever is made of the result keeps that axis, which is how
        `symbol` knows it for a function of this count. The last axis is no count's, so that an
        array of the user's own is never taken for one.
        """
        self.index = None
        if count.span is None or np.ptp(count.span) >= _LONGEST_LIST:
            _refuse("only a count of comparisons can be an index: for a price, use `apply`")
        low, high = count.span
        if not any(count is each for each in self._counts):
            self._counts.append(count)
        axis = next(at for at, each in enumerate(self._counts, 1) if each is count)
        return np.arange(low, high + 1).reshape(-1, *[1] * axis)

    def forget_indices(self) -> None:
        """Once nothing that was looked up is still a plain array, the axes are free again."""
        self._counts = []

    def _looked_up(self, entries: np.ndarray) -> Symbol:
        """An array with an axis for each of some counts, as one function of them."""
        sizes = entries.shape[::-1]
        axes = [(c, size) for c, size in zip(self._counts, sizes[1:], strict=False) if size > 1]
        spans = [count.span or (0, 0) for count, _ in axes]
        if np.prod([high - low + 1 for low, high in spans]) != entries.size:
            _refuse("a price can be combined with single numbers, and not with an array of them")
        address, stride = self.symbol(0), 1
        for (count, size), (low, _) in zip(axes, spans, strict=True):
            address, stride = address + stride * (count - low), stride * size
        found = self.call(partial(_entry, entries.ravel()), [address], "take")
        is_whole = (entries == entries.round()).all()
        return Symbol(
            self, found.term, (int(entries.min()), int(entries.max())) if is_whole else None
        )

    def _recorded(self, node: Node, span: Span | None = None) -> Symbol:
        self._nodes.append(node)
        return Symbol(self, Term(len(self._nodes) - 1), span)


def _is_about_bits(inputs: Sequence[Number]) -> bool:
    """As in `count & 1`. With a condition or a `Truth` in place of the 1, it is logic."""
    spans = [each.span for each in inputs if isinstance(each, Symbol)]
    is_count = any(span is not None and span[1] > 1 for span in spans)
    return is_count and any(type(each) is int and each > 0 for each in inputs)


def _entry(entries: np.ndarray, index: np.ndarray) -> np.ndarray:
    return entries.take(np.rint(index).astype(np.int64), mode="clip")


def _span(function: Any, spans: list[Span | None]) -> Span | None:
    """Interval arithmetic on whole numbers."""
    if function in COMPARISONS or function in LOGIC:
        return 0, 1
    known = [span for span in spans[function is np.where :] if span is not None]
    if len(known) < len(spans) - (function is np.where):
        return None
    if function is np.where:
        corners = [*known[0], *known[1]]
    elif function in _MONOTONE:
        corners = [function(*np.array(corner, float)) for corner in itertools.product(*known)]
    elif function in (np.absolute, np.floor_divide, np.remainder) and np.ptp(known) < _LONGEST_LIST:
        grids = np.meshgrid(*(np.arange(low, high + 1) for low, high in known), sparse=True)
        with np.errstate(all="ignore"):
            corners = [(found := function(*grids)).min(), found.max()]
    else:
        return None
    return (int(min(corners)), int(max(corners))) if max(map(abs, corners)) < 2**53 else None


def _refuse(text: str, kind: type[Untraceable] = Untraceable) -> NoReturn:
    raise kind(located(text, caller()))
