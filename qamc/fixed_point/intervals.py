"""Interval arithmetic on a function of one number, and on its slope, over whole stretches.

A mesh can miss a narrow feature, and these bounds cannot. They hold to floating point's rounding.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Interval = tuple[Any, Any]


class Enclosure(NamedTuple):
    """A function on each of some stretches. Where it is undefined, nothing is promised."""

    low: np.ndarray
    high: np.ndarray
    slopes: Interval
    """Infinite where it may jump."""
    centre: np.ndarray
    """Its value in the middle."""

    @property
    def is_monotone(self) -> np.ndarray:
        return (self.slopes[0] >= 0) | (self.slopes[1] <= 0)


class IntervalArithmetic:
    """Operations on functions of a variable that runs from each `low` to its `high`."""

    def __init__(self, low: np.ndarray, high: np.ndarray) -> None:
        middle, self._zero = low + (high - low) / 2, np.zeros_like(low)
        # With room for the rounding of the value in the middle, which could else hide a zero.
        self._radius = (high - low) / 2 + 1e-13 * np.abs(middle)
        self.variable = Enclosure(low, high, (self._zero + 1, self._zero + 1), middle)

    def constant(self, number: float) -> Enclosure:
        value = self._zero + number
        return Enclosure(value, value, (self._zero, self._zero), value)

    def plus(self, a: Enclosure, b: Enclosure) -> Enclosure:
        return self._narrowed(added(a[:2], b[:2]), added(a.slopes, b.slopes), a.centre + b.centre)

    def times(self, a: Enclosure, b: Enclosure) -> Enclosure:
        slopes = added(_product(a.slopes, b[:2]), _product(a[:2], b.slopes))
        return self._narrowed(_product(a[:2], b[:2]), slopes, a.centre * b.centre)

    def greater(self, a: Enclosure, b: Enclosure) -> Enclosure:
        gap = self.plus(a, negative(b))
        is_a, is_b = (gap.low >= 0) | (a.low >= b.high), (gap.high <= 0) | (b.low >= a.high)
        least, most = (
            np.where(is_a, mine, np.where(is_b, other, extreme(mine, other)))
            for extreme, mine, other in zip(
                (np.minimum, np.maximum), a.slopes, b.slopes, strict=True
            )
        )
        values = np.maximum(a.low, b.low), np.maximum(a.high, b.high)
        return self._narrowed(values, (least, most), np.maximum(a.centre, b.centre))

    def lesser(self, a: Enclosure, b: Enclosure) -> Enclosure:
        return negative(self.greater(negative(a), negative(b)))

    def absolute(self, a: Enclosure) -> Enclosure:
        found = self.greater(a, negative(a))
        return found._replace(low=np.maximum(found.low, 0))

    def step(self, a: Enclosure, at_zero: Any) -> Enclosure:
        return jumping(*np.heaviside([a.low, a.high, a.centre], at_zero))

    def exp(self, a: Enclosure) -> Enclosure:
        values = np.exp(a.low), np.exp(a.high)
        return self.chained(a, values, values, np.exp(a.centre))

    def log(self, a: Enclosure) -> Enclosure:
        domain = np.maximum(a.low, 0), np.maximum(a.high, 0)
        values = np.log(domain[0]), np.log(domain[1])
        return self.chained(a, values, _power(domain, -1), np.log(a.centre))

    def power(self, a: Enclosure, exponent: float) -> Enclosure:
        rates = _product(_power(a[:2], exponent - 1), (exponent, exponent))
        if exponent < 0:
            # It falls on both sides of a pole, and yet it rises across it.
            steep = np.where((a.low <= 0) & (a.high >= 0), np.inf, 0)
            rates = added(rates, (-steep, steep))
        return self.chained(a, _power(a[:2], exponent), rates, a.centre**exponent)

    def chained(
        self, a: Enclosure, values: Interval, rates: Interval, centre: np.ndarray
    ) -> Enclosure:
        """A function of `a`, from its own values and slopes over a's range."""
        return self._narrowed(values, _product(_defined(*rates), a.slopes), centre)

    def _narrowed(self, values: Interval, slopes: Interval, centre: np.ndarray) -> Enclosure:
        """By the mean value theorem, without which S - S would not be seen to be 0."""
        values, slopes = _defined(*values), _defined(*slopes)
        reach = np.maximum(-slopes[0], slopes[1]) * self._radius
        reach = np.where(np.isfinite(centre), reach, np.nan)
        least, most = np.fmax(values[0], centre - reach), np.fmin(values[1], centre + reach)
        return Enclosure(np.minimum(least, most), np.maximum(least, most), slopes, centre)


def jumping(least: np.ndarray, most: np.ndarray, centre: np.ndarray) -> Enclosure:
    """A function of which only the range is known."""
    steep = np.where(least < most, np.inf, 0)
    return Enclosure(least, most, (-steep, steep), centre)


def _defined(low: np.ndarray, high: np.ndarray) -> Interval:
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.high, -a.low, (-a.slopes[1], -a.slopes[0]), -a.centre)


def added(a: Interval, b: Interval) -> Interval:
    return a[0] + b[0], a[1] + b[1]


def _product(a: Interval, b: Interval) -> Interval:
    """An infinite end stands for large numbers, and so 0 times it is 0."""
    corners = np.array([x * y for x in a for y in b])
    corners[np.isnan(corners)] = 0
    return corners.min(axis=0), corners.max(axis=0)


def _power(base: Interval, exponent: float) -> Interval:
    low, high = base if float(exponent).is_integer() else np.maximum(base, 0)
    if exponent == 0:
        return np.ones_like(low), np.ones_like(low)
    # It is monotone on each side of 0, so its extremes are at the ends, or just beside 0.
    above = np.where(low > 0, low, 0.0), np.where(high > 0, high, 0.0)
    below = np.where(low < 0, low, -0.0), np.where(high < 0, high, -0.0)
    values = np.array([*above, *below]) ** exponent
    is_reached = np.array([(high > 0) | (low >= 0)] * 2 + [low < 0] * 2)
    return values.min(0, where=is_reached, initial=np.inf), values.max(
        0, where=is_reached, initial=-np.inf
    )
