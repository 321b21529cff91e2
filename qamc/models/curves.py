"""A rate or volatility that is one number, or constant between given times."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from numbers import Real

import numpy as np

from qamc import checks
from qamc.errors import InputError

Curve = float | Sequence[tuple[float, float]]
"""A number, or pairs (time, value): the value holds up to that time, and the last beyond it."""


INSTANT = 1e-9
"""In years. Times that are closer are one: a sum of periods may fall just short of a date."""


def is_flat(curve: object) -> bool:
    return isinstance(curve, float | Real | str) or not isinstance(curve, Sequence | np.ndarray)


def values(name: str, curve: Curve) -> list[float]:
    """Its values, once its times have been checked."""
    if is_flat(curve):
        return [curve]  # type: ignore[list-item]
    pairs = list(curve)  # type: ignore[arg-type]
    is_paired = bool(pairs) and all(np.shape(pair) == (2,) for pair in pairs)
    checks.require(is_paired, name, "a number, or pairs of a time and a value", curve)
    for time, _ in pairs:
        checks.finite(**{name: time})
    rising = all(a < b for a, b in pairwise([0, *(time for time, _ in pairs)]))
    checks.require(rising, name, "given at times that are after today and rising", curve)
    return [value for _, value in pairs]


def check(rule: Callable[..., None] = checks.finite, /, **curves: Curve) -> None:
    """Hold each of their values to one of `checks`."""
    for name, curve in curves.items():
        for value in values(name, curve):
            rule(**{name: value})


def knots(*curves: Curve) -> list[float]:
    """The times at which any of them changes."""
    return sorted({t for curve in curves if not is_flat(curve) for t, _ in curve[:-1]})  # type: ignore[index]


def mean(curve: Curve, start: float, span: float, power: int = 1) -> float:
    """Over a span of time. With power 2 it is the root mean square, as volatilities add."""
    if is_flat(curve):
        return curve  # type: ignore[return-value]
    times, levels = np.array(curve, dtype=float).T
    times[-1] = math.inf
    if span == 0:
        return float(levels[np.searchsorted(times, start, "right")])
    lengths = np.diff(np.clip(times, start, start + span), prepend=start)
    return float(lengths @ levels**power / lengths.sum()) ** (1 / power)


def shifted(curve: Curve, by: float) -> Curve:
    if is_flat(curve):
        return curve + by  # type: ignore[operator]
    return [(time, value + by) for time, value in curve]  # type: ignore[union-attr]


def growth(rate: float, time: float) -> float:
    """exp(rate · time), for discount factors and forwards."""
    if abs(rate * time) > 200:
        raise InputError("--rate or --dividend times --maturity is too large: they are yearly")
    return math.exp(rate * time)


def discount(rate: Curve, time: float) -> float:
    return growth(-mean(rate, 0, time), time)
