"""Bounds on a formula over whole stretches of prices, by interval arithmetic.

A mesh can miss a narrow feature, and these cannot. They hold to within floating point's rounding.
"""

from __future__ import annotations

from functools import reduce

import numpy as np
import sympy

from qamc.contracts.formula import S
from qamc.fixed_point.intervals import Enclosure, Interval, IntervalArithmetic, added


def enclose(expression: sympy.Expr, low: np.ndarray, high: np.ndarray) -> Enclosure:
    """The formula's range and slope for prices from each `low` to its `high`."""
    on = IntervalArithmetic(low, high)
    joins = {sympy.Add: on.plus, sympy.Mul: on.times, sympy.Max: on.greater, sympy.Min: on.lesser}
    of_one = {sympy.Abs: on.absolute, sympy.exp: on.exp, sympy.log: on.log}

    def of(node: sympy.Expr) -> Enclosure:
        if node == S:
            return on.variable
        if node.is_Number:
            return on.constant(float(node))
        if node.func in joins:
            return reduce(joins[node.func], map(of, node.args))
        if node.func in of_one:
            return of_one[node.func](of(node.args[0]))
        with_constant = on.step if node.func is sympy.Heaviside else on.power
        return with_constant(of(node.args[0]), float(node.args[1]))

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
            return reduce(added, parts)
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
