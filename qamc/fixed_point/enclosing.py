"""Interval arithmetic on NumPy's calls: through a form, and into the functions that it looks up."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np
import scipy

from qamc.fixed_point.forms import Curve, Form, Part
from qamc.fixed_point.formulas import Tabled, reciprocal, relative_change
from qamc.fixed_point.graph import Function, Graph
from qamc.fixed_point.intervals import Enclosure, IntervalArithmetic, jumping, negative
from qamc.fixed_point.tracing import Interpolation

_STAIRS = (np.floor, np.ceil, np.rint, np.trunc, np.sign)
_MONOTONE = (np.cbrt, np.arcsin, np.arccos, np.arctanh, np.arccosh)


def is_enclosed(function: Any) -> bool:
    """Whether its bounds are proved. Any other function can only be tried at points."""
    if isinstance(function, Tabled):
        nodes = function.graph.nodes if function.graph else None
        return nodes is not None and all(
            is_enclosed(node.function) for node in nodes if isinstance(node, Function)
        )
    return isinstance(function, Interpolation) or function in _rules()


def enclose_form(
    form: Form, node: int, flags: Mapping[int, float], low: np.ndarray, high: np.ndarray
) -> Enclosure:
    """As `node` runs from each `low` to its `high`, with the form's other inputs fixed."""
    on = IntervalArithmetic(low, high)
    known: dict[Part, Enclosure] = {flag: on.constant(value) for flag, value in flags.items()}
    known[node] = on.variable

    def of(form: Form) -> Enclosure:
        total = None
        for part, weight in form.parts.items():
            if isinstance(part, Curve) and part not in known:
                known[part] = _called(on, part.operation, *map(of, part.operands))
            elif not isinstance(part, int | Curve):
                known[part] = on.exp(of(part.exponent))
            term = _scaled(known[part], weight, form.shift if total is None else 0.0)
            total = term if total is None else on.plus(total, term)
        return on.constant(form.shift) if total is None else total

    with np.errstate(all="ignore"):
        return of(form)


def _called(on: IntervalArithmetic, function: Any, *inputs: Enclosure) -> Enclosure:
    if not is_enclosed(function):
        return _tried(on, function, *inputs)
    if isinstance(function, Tabled):
        assert function.graph is not None
        return _through(on, function.graph, *inputs)
    if isinstance(function, Interpolation):
        return _interpolated(on, function, *inputs)
    return _rules()[function](on, *inputs)


def _through(on: IntervalArithmetic, graph: Graph, argument: Enclosure) -> Enclosure:
    found: list[Enclosure] = []
    for node in graph.nodes:
        inputs = [on.constant(t.shift) if t.node is None else found[t.node] for t in node.terms]
        found.append(
            _called(on, node.function, *inputs) if isinstance(node, Function) else argument
        )
    result = graph.result
    return on.constant(result.shift) if result.node is None else found[result.node]


def _tried(on: IntervalArithmetic, function: Any, *inputs: Enclosure) -> Enclosure:
    """What its values at three points suggest. This is no bound."""
    places = [(a.low, (a.low + a.high) / 2, a.high, a.centre) for a in inputs]
    joined = [np.nan_to_num(np.concatenate(each)) for each in places]
    values = np.asarray(function(*joined), float).reshape(4, -1)
    if len(inputs) > 1:
        return jumping(values.min(axis=0), values.max(axis=0), values[3])
    (a,) = inputs
    rates = np.where(a.high > a.low, 2 * np.diff(values[:3], axis=0) / (a.high - a.low), 0)
    ends = values.min(axis=0), values.max(axis=0)
    return on.chained(a, ends, (rates.min(axis=0), rates.max(axis=0)), values[3])


def _scaled(a: Enclosure, weight: float, shift: float = 0.0) -> Enclosure:
    if weight < 0:
        a, weight = negative(a), -weight
    slopes = weight * a.slopes[0], weight * a.slopes[1]
    return Enclosure(
        weight * a.low + shift, weight * a.high + shift, slopes, weight * a.centre + shift
    )


def _minus(on: IntervalArithmetic, a: Enclosure, b: Enclosure) -> Enclosure:
    return on.plus(a, negative(b))


def _over(on: IntervalArithmetic, a: Enclosure, b: Enclosure) -> Enclosure:
    return on.times(a, on.power(b, -1))


def _raised(on: IntervalArithmetic, base: Enclosure, exponent: Enclosure) -> Enclosure:
    if exponent.low.min() == exponent.high.max():
        return on.power(base, float(exponent.low[0]))
    return on.exp(on.times(on.log(base), exponent))


def _truth(on: IntervalArithmetic, a: Enclosure) -> Enclosure:
    return on.step(on.absolute(a), 0.0)


def _not(a: Enclosure) -> Enclosure:
    return _scaled(a, -1, 1)


def _where(on: IntervalArithmetic, condition: Enclosure, a: Enclosure, b: Enclosure) -> Enclosure:
    truth = _truth(on, condition)
    centre = np.where(truth.centre > 0, a.centre, b.centre)
    either = jumping(np.minimum(a.low, b.low), np.maximum(a.high, b.high), centre)
    low, high, least, most = np.where(
        truth.low < truth.high,
        [*either[:2], *either.slopes],
        np.where(truth.low > 0, [*a[:2], *a.slopes], [*b[:2], *b.slopes]),
    )
    return Enclosure(low, high, (least, most), centre)


def _monotone(function: Any, on: IntervalArithmetic, a: Enclosure) -> Enclosure:
    ends = np.sort(function([a.low, a.high]), axis=0)
    if function not in _sigmoids():
        return jumping(ends[0], ends[1], function(a.centre))
    rates = _sigmoids()[function](np.array([a.low, a.high, np.clip(0, a.low, a.high)]))
    return on.chained(a, (*ends,), (rates.min(axis=0), rates.max(axis=0)), function(a.centre))


def _sine(phase: float, on: IntervalArithmetic, a: Enclosure) -> Enclosure:
    middle, radius = (a.low + a.high) / 2 + phase, (a.high - a.low) / 2
    values, rates = (
        (np.fmax(each - radius, -1), np.fmin(each + radius, 1))
        for each in (np.sin(middle), np.cos(middle))
    )
    return on.chained(a, values, rates, np.sin(a.centre + phase))


def _floored(on: IntervalArithmetic, a: Enclosure, b: Enclosure) -> Enclosure:
    return _monotone(np.floor, on, _over(on, a, b))


def _interpolated(on: IntervalArithmetic, line: Interpolation, a: Enclosure) -> Enclosure:
    """Its extremes are at the ends of a stretch, or at the points inside it."""
    first, last = np.searchsorted(line.points, [a.low, a.high])
    spans = np.c_[first, last + 1].ravel()
    slopes = np.r_[0, np.diff(line.values) / np.diff(line.points), 0, 0]
    rates = [extreme.reduceat(slopes, spans)[::2] for extreme in (np.minimum, np.maximum)]
    values = []
    for extreme in (np.minimum, np.maximum):
        inside = extreme.reduceat(np.r_[line.values, 0], np.c_[first, last].ravel())[::2]
        ends = extreme(line(a.low), line(a.high))
        values.append(np.where(first < last, extreme(ends, inside), ends))
    return on.chained(a, (values[0], values[1]), (rates[0], rates[1]), line(a.centre))


def _reciprocal(on: IntervalArithmetic, a: Enclosure) -> Enclosure:
    return _where(on, a, on.power(a, -1), on.constant(0))


_ARITHMETIC: dict[Any, Callable[..., Enclosure]] = {
    np.add: IntervalArithmetic.plus,
    np.subtract: _minus,
    np.multiply: IntervalArithmetic.times,
    np.divide: _over,
    np.negative: lambda on, a: negative(a),
    np.positive: lambda on, a: a,
    np.sqrt: lambda on, a: on.power(a, 0.5),
    np.square: lambda on, a: on.power(a, 2),
    np.reciprocal: lambda on, a: on.power(a, -1),
    np.hypot: lambda on, a, b: on.power(on.plus(on.power(a, 2), on.power(b, 2)), 0.5),
    np.exp: IntervalArithmetic.exp,
    np.exp2: lambda on, a: on.exp(_scaled(a, np.log(2))),
    np.expm1: lambda on, a: _scaled(on.exp(a), 1, -1),
    np.cosh: lambda on, a: _scaled(on.plus(on.exp(a), on.exp(negative(a))), 0.5),
    np.log: IntervalArithmetic.log,
    np.log2: lambda on, a: _scaled(on.log(a), 1 / np.log(2)),
    np.log10: lambda on, a: _scaled(on.log(a), 1 / np.log(10)),
    np.log1p: lambda on, a: on.log(_scaled(a, 1, 1)),
    np.sin: partial(_sine, 0.0),
    np.cos: partial(_sine, np.pi / 2),
    np.floor_divide: _floored,
    np.remainder: lambda on, a, b: _minus(on, a, on.times(b, _floored(on, a, b))),
    np.heaviside: lambda on, a, at_zero: on.step(a, at_zero.centre),
    np.greater: lambda on, a, b: on.step(_minus(on, a, b), 0.0),
    np.greater_equal: lambda on, a, b: on.step(_minus(on, a, b), 1.0),
    np.less: lambda on, a, b: on.step(_minus(on, b, a), 0.0),
    np.less_equal: lambda on, a, b: on.step(_minus(on, b, a), 1.0),
    np.not_equal: lambda on, a, b: _truth(on, _minus(on, a, b)),
    np.equal: lambda on, a, b: _not(_truth(on, _minus(on, a, b))),
    np.logical_not: lambda on, a: _not(_truth(on, a)),
    np.logical_and: lambda on, a, b: on.lesser(_truth(on, a), _truth(on, b)),
    np.logical_or: lambda on, a, b: on.greater(_truth(on, a), _truth(on, b)),
    np.logical_xor: lambda on, a, b: on.absolute(_minus(on, _truth(on, a), _truth(on, b))),
    np.where: _where,
    reciprocal: _reciprocal,
    relative_change: lambda on, a, b: on.times(_minus(on, a, b), _reciprocal(on, b)),
    **dict.fromkeys((np.power, np.float_power), _raised),
    **dict.fromkeys((np.maximum, np.fmax), IntervalArithmetic.greater),
    **dict.fromkeys((np.minimum, np.fmin), IntervalArithmetic.lesser),
    **dict.fromkeys((np.absolute, np.fabs), IntervalArithmetic.absolute),
}


@cache
def _sigmoids() -> dict[Any, Callable[[np.ndarray], np.ndarray]]:
    """Monotone functions, and their slopes, which are monotone on each side of 0."""
    special = scipy.special
    return {
        np.tanh: lambda x: np.cosh(x) ** -2.0,
        np.arctan: lambda x: 1 / (1 + x * x),
        np.arcsinh: lambda x: (1 + x * x) ** -0.5,
        np.sinh: np.cosh,
        special.expit: lambda x: special.expit(x) * special.expit(-x),
        special.ndtr: lambda x: np.exp(-x * x / 2) / np.sqrt(2 * np.pi),
        special.erf: lambda x: np.exp(-x * x) * 2 / np.sqrt(np.pi),
        special.erfc: lambda x: -np.exp(-x * x) * 2 / np.sqrt(np.pi),
    }


@cache
def _rules() -> dict[Any, Callable[..., Enclosure]]:
    """Made on first use, as SciPy's functions are slow to import."""
    monotone = (*_STAIRS, *_MONOTONE, *_sigmoids(), scipy.special.ndtri, scipy.special.log_ndtr)
    return _ARITHMETIC | {each: partial(_monotone, each) for each in monotone}
