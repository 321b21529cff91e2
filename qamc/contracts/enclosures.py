"""Bounds on a formula over whole stretches of prices, by interval arithmetic.

A mesh can miss a narrow feature, and these cannot. They hold to within floating point's rounding.
"""

from __future__ import annotations

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import sympy

from qamc.contracts.formula import S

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


def enclose(expression: sympy.Expr, low: np.ndarray, high: np.ndarray) -> Enclosure:
    """The formula's range and slope for prices from each `low` to its `high`."""
    middle, zero = low + (high - low) / 2, np.zeros_like(low)
    # With room for the rounding of the value in the middle, which could else hide a zero.
    radius = (high - low) / 2 + 1e-13 * np.abs(middle)

    def narrowed(values: Interval, slopes: Interval, centre: np.ndarray) -> Enclosure:
        """By the mean value theorem, without which S - S would not be seen to be 0."""
        values, slopes = _defined(*values), _defined(*slopes)
        reach = np.maximum(-slopes[0], slopes[1]) * radius
        reach = np.where(np.isfinite(centre), reach, np.nan)
        least, most = np.fmax(values[0], centre - reach), np.fmin(values[1], centre + reach)
        return Enclosure(np.minimum(least, most), np.maximum(least, most), slopes, centre)

    def plus(a: Enclosure, b: Enclosure) -> Enclosure:
        return narrowed(_sum(a[:2], b[:2]), _sum(a.slopes, b.slopes), a.centre + b.centre)

    def times(a: Enclosure, b: Enclosure) -> Enclosure:
        slopes = _sum(_product(a.slopes, b[:2]), _product(a[:2], b.slopes))
        return narrowed(_product(a[:2], b[:2]), slopes, a.centre * b.centre)

    def greater(a: Enclosure, b: Enclosure) -> Enclosure:
        gap = plus(a, _negative(b))
        is_a, is_b = (gap.low >= 0) | (a.low >= b.high), (gap.high <= 0) | (b.low >= a.high)
        least, most = (
            np.where(is_a, mine, np.where(is_b, other, extreme(mine, other)))
            for extreme, mine, other in zip(
                (np.minimum, np.maximum), a.slopes, b.slopes, strict=True
            )
        )
        values = np.maximum(a.low, b.low), np.maximum(a.high, b.high)
        return narrowed(values, (least, most), np.maximum(a.centre, b.centre))

    def of(node: sympy.Expr) -> Enclosure:
        if node == S:
            return Enclosure(low, high, (zero + 1, zero + 1), middle)
        if node.is_Number:
            value = zero + float(node)
            return Enclosure(value, value, (zero, zero), value)
        parts = [of(part) for part in node.args]
        if node.func is sympy.Min:
            return _negative(reduce(greater, map(_negative, parts)))
        if join := {sympy.Add: plus, sympy.Mul: times, sympy.Max: greater}.get(node.func):
            return reduce(join, parts)
        a = parts[0]
        if node.func is sympy.Abs:
            found = greater(a, _negative(a))
            return found._replace(low=np.maximum(found.low, 0))
        if node.func is sympy.Heaviside:
            least, most, centre = np.heaviside([a.low, a.high, a.centre], float(node.args[1]))
            steep = np.where(least < most, np.inf, 0)
            return Enclosure(least, most, (-steep, steep), centre)
        if node.func is sympy.exp:
            values = rates = np.exp(a.low), np.exp(a.high)
            centre = np.exp(a.centre)
        elif node.func is sympy.log:
            domain = np.maximum(a.low, 0), np.maximum(a.high, 0)
            values, rates = (np.log(domain[0]), np.log(domain[1])), _power(domain, -1)
            centre = np.log(a.centre)
        else:
            exponent = float(node.args[1])
            values, centre = _power(a[:2], exponent), a.centre**exponent
            rates = _product(_power(a[:2], exponent - 1), (exponent, exponent))
            if exponent < 0:
                # It falls on both sides of a pole, and yet it rises across it.
                steep = np.where((a.low <= 0) & (a.high >= 0), np.inf, 0)
                rates = _sum(rates, (-steep, steep))
        return narrowed(values, _product(_defined(*rates), a.slopes), centre)

    with np.errstate(all="ignore"):
        return of(expression)


def largest_on_discs(expression: sympy.Expr, centres: np.ndarray, radii: np.ndarray) -> np.ndarray:
    """A bound on the formula's magnitude in the complex plane, within a radius of each centre.

    Each max, min, abs and comparison keeps to the branch that it takes at the centre. The bound is
    infinite unless that is shown to be analytic in the whole disc.
    """

    def of(node: sympy.Expr) -> Interval:
        """A disc that holds its values, as (centre, radius)."""
        if node == S:
            return centres, radii
        if node.is_Number:
            return np.full_like(centres, float(node)), np.zeros_like(radii)
        parts = [of(part) for part in node.args]
        if node.func is sympy.Add:
            return reduce(_sum, parts)
        if node.func is sympy.Mul:
            return reduce(_disc_product, parts)
        if node.func in (sympy.Max, sympy.Min):
            values, spreads = map(np.array, zip(*parts, strict=True))
            taken = values == (np.max if node.func is sympy.Max else np.min)(values, axis=0)
            return tuple(np.where(taken, each, -np.inf).max(axis=0) for each in (values, spreads))  # type: ignore[return-value]
        centre, radius = parts[0]
        size = np.abs(centre)
        if node.func is sympy.Abs:
            return size, radius
        if node.func is sympy.Heaviside:
            return np.heaviside(centre, float(node.args[1])), np.zeros_like(radii)
        if node.func is sympy.exp:
            return np.exp(centre), np.exp(centre + radius) - np.exp(centre)
        nearest = np.where(radius == 0, size, np.where(radius < size, size - radius, np.nan))
        if node.func is sympy.log:
            return np.log(centre), np.log(size / nearest)
        exponent = float(node.args[1])
        if exponent >= 0 and exponent.is_integer():
            return centre**exponent, (size + radius) ** exponent - size**exponent
        # The series of (1 - t)^-|p| has no smaller coefficients than that of (1 + t)^p.
        growth = np.where(radius == 0, 0, (size / nearest) ** abs(exponent) - 1)
        return centre**exponent, size**exponent * growth

    with np.errstate(all="ignore"):
        centre, radius = of(expression)
        bound = np.abs(centre) + np.abs(radius)
    return np.where(np.isnan(bound), np.inf, bound)


def _disc_product(a: Interval, b: Interval) -> Interval:
    radius = np.abs(a[0]) * b[1] + np.abs(b[0]) * a[1] + a[1] * b[1]
    is_zero = ((a[0] == 0) & (a[1] == 0)) | ((b[0] == 0) & (b[1] == 0))
    return a[0] * b[0], np.where(is_zero, 0, radius)


def _defined(low: np.ndarray, high: np.ndarray) -> Interval:
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _negative(a: Enclosure) -> Enclosure:
    return Enclosure(-a.high, -a.low, (-a.slopes[1], -a.slopes[0]), -a.centre)


def _sum(a: Interval, b: Interval) -> Interval:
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
