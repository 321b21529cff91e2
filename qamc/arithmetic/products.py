"""Products, maxima and minima of two values that lie in different registers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from qamc.arithmetic import rounding
from qamc.arithmetic.fixed import Fixed, as_fixed, as_value, median, natural_unit, spread, tabulated
from qamc.arithmetic.registers import TYPICAL
from qamc.arithmetic.sums import add
from qamc.arithmetic.values import Value


def is_exponential(value: Value) -> bool:
    """Whether its logarithm is a straight line in one register, or a constant.

    The product of two such takes one addition, as a Black-Scholes step does.
    """
    log = np.log(abs(value))
    return as_fixed(log) is not None if log.registers else bool(np.isfinite(log.at()[0]))


def _have_logarithms(a: Value, b: Value) -> bool:
    """Whether one is an exponential, and the other is one too or at least keeps its sign."""
    kinds = [is_exponential(a), is_exponential(b)]
    return any(kinds) and all(
        kind or _keeps_its_sign(v) for kind, v in zip(kinds, (a, b), strict=True)
    )


def _keeps_its_sign(value: Value) -> bool:
    signs = np.sign(value.pilot)
    return bool(signs[0] and (signs == signs[0]).all())


def multiply(a: Value, b: Value) -> Value:
    """a · b: as exp(ln a + ln b) if that needs only an adder, and else by a `Product`.

    The node multiplies by an odd integer 2k + 1. So b, the shorter of the two, is written as centre
    + (2k + 1) · half, and a · b is half · a(2k + 1) + centre · a.
    """
    if _have_logarithms(a, b):
        sign = np.sign(a.pilot[0]) * np.sign(b.pilot[0])
        return sign * np.exp(np.log(abs(a)) + np.log(abs(b)))
    x, y = as_fixed(a), as_fixed(b)
    if x and not (y and y.register.bits <= x.register.bits):
        a, b, y = b, a, x
    if y is None:
        unit = natural_unit(b)
        y = tabulated(b, unit, offset=round(median(b) / unit) * unit + unit / 2)
    # b is centre + (2k + 1) · half.
    half, centre = y.unit / 2, y.offset - y.unit / 2
    size = math.hypot(spread(a), median(a))
    unit = rounding.power_below(size * a.tracer.spacing / 32, 1 / abs(half))
    register = a.tracer.registers.multiply(tabulated(a, unit, offset=0.0).register, y.register)
    product = as_value(a, Fixed(register, unit * half, 0.0))
    return product + centre * a if abs(centre) > 1e-9 * abs(half) else product


def extreme(ufunc: Any, a: Value, b: Value) -> Value:
    """max(a, b) as a + max(b - a, 0), and min likewise: two adders, and a table between them.

    a is the one that usually wins, so the table mostly gives 0. Exponentials are compared by their
    logarithms, which keeps the result an exponential.
    """
    if np.mean((ufunc(a.pilot, b.pilot) == a.pilot)[:TYPICAL]) < 0.5:
        a, b = b, a
    if _have_logarithms(a, b) and min(a.pilot[0], b.pilot[0]) > 0:
        return np.exp(_corrected(ufunc, np.log(a), np.log(b)))
    return _corrected(ufunc, a, b)


def _corrected(ufunc: Any, a: Value, b: Value) -> Value:
    # A record is beaten by a step at a time, so the gap must be far finer than its spread.
    return a + ufunc(add(b, -a, keep_bits=True), 0)
