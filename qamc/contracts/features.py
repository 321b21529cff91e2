"""Where a formula bends, jumps, peaks or is infinite. Stretches of prices are split until interval
arithmetic shows that they hold no such point, so none is missed, however narrow."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import sympy

from qamc.contracts import formula
from qamc.contracts.enclosures import enclose
from qamc.errors import InputError

Stretches = tuple[np.ndarray, np.ndarray]
"""Their low ends, and their high ends."""
_PARTS, _ROUNDS, _MOST_STRETCHES = 16, 20, 2**10
_NEAR = np.array([2.0**-32, 2.0**-40])
"""Relative distances from a pole, between which its order is read."""
_NO_MEAN = 0.98
"""The order from which a pole has no integral, or has most of it nearer than a float can tell."""
_LADDER = 0.2 * 2 ** -np.arange(0, 36, 0.5)


@dataclass(frozen=True, eq=False)
class Features:
    """Stretches outside which a formula is smooth. As a rule each is a few floats wide."""

    lows: np.ndarray
    highs: np.ndarray
    orders: np.ndarray
    """The formula grows there as one over the distance to this power, which is 0 if it is
    bounded."""

    @classmethod
    def of(cls, expression: sympy.Expr, mesh: np.ndarray) -> Features:
        """Between the least and the greatest price of the mesh."""
        mesh = np.unique(mesh[np.isfinite(mesh)])
        found = [_zeros(switch, mesh) for switch in formula.switches(expression)]
        lows, highs = _merged(found)
        unit = float(np.abs(mesh[len(mesh) // 2 - 1 :][:3]).max(initial=0))
        # Floats crowd towards 0, so a stretch there never gets to be a few of them wide.
        ends = np.maximum(-lows, highs)
        is_zero = (ends < 1e-20 * unit) & (mesh[0] < 0)
        lows, highs = np.where(is_zero, -ends, lows), np.where(is_zero, ends, highs)
        values = enclose(expression, lows, highs)
        is_bounded = np.isfinite(values.low) & np.isfinite(values.high)
        orders = _orders(expression, (lows + highs) / 2, unit)
        return cls(lows, highs, np.where(is_bounded, 0, orders))

    @property
    def kinks(self) -> np.ndarray:
        return (self.lows + self.highs) / 2

    @property
    def poles(self) -> np.ndarray:
        """Those that leave the formula with no mean."""
        return self.kinks[self.orders >= _NO_MEAN]


def refuse_poles(poles: np.ndarray) -> None:
    if len(poles):
        raise InputError(
            f"--payoff is infinite at S = {poles[0]:.6g}, which the model can reach, and so "
            "steeply that it has no mean: bound it with min or max"
        )


def narrow_knots(expression: sympy.Expr, features: Features, mesh: np.ndarray) -> np.ndarray:
    """Points that resolve a formula's narrow peaks, windows and troughs; none if it has none.

    A feature is narrow if it stands out over 2% of the price, by more than a parabola would.
    """
    switches = formula.switches(expression)
    if formula.degree(expression) <= 1 and not any(map(_may_turn, switches)):
        return np.empty(0)
    kinks = features.kinks
    sides = np.outer(kinks, [1 - 1e-13, 1 + 1e-13]).ravel()
    tops = np.concatenate([_turns(expression, mesh), sides, (kinks[1:] + kinks[:-1]) / 2])
    units = np.maximum(np.abs(tops), np.abs(mesh[-1]) * 1e-7)

    def prominence(distance: float) -> np.ndarray:
        left, own, right = (
            formula.evaluate(expression, tops + side * distance * units) for side in (-1, 0, 1)
        )
        beyond = np.maximum(own - np.maximum(left, right), np.minimum(left, right) - own)
        return np.where(beyond > 1e-9 * np.abs(own), beyond, 0)

    with np.errstate(all="ignore"):
        near = prominence(0.02)
        is_narrow = (near > 0.03 * prominence(0.2)) & np.isfinite(near)
    if not is_narrow.any():
        return np.empty(0)
    tops, units = tops[is_narrow, None], units[is_narrow, None]
    # A window needs only its ends. A curve needs pieces that shrink towards its top.
    steps = np.r_[0, _LADDER, -_LADDER] if formula.degree(expression) > 1 else np.zeros(1)
    return np.union1d(kinks, tops + units * steps)


def _may_turn(switch: sympy.Expr) -> bool:
    return formula.degree(switch) > 1 or bool(formula.switches(switch))


def _zeros(switch: sympy.Expr, mesh: np.ndarray) -> Stretches:
    """Stretches outside which it keeps its sign, or stays at 0."""
    crossed: list[Stretches] = []

    def is_open(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        found = enclose(switch, low, high)
        ends = np.sign(formula.evaluate(switch, np.array([low, high])))
        may_change = (found.low <= 0) & (found.high >= 0) & (found.low < found.high)
        # The ends have the last word, as rounding may leave one just outside the enclosure.
        may_change |= np.abs(ends[0] - ends[1]) > 0
        may_change &= ~(np.isnan(ends).all(axis=0) & np.isnan(found.centre))
        is_strict = ((found.slopes[0] > 0) | (found.slopes[1] < 0)) & ~np.isnan(ends).any(axis=0)
        crosses = may_change & is_strict & (ends[0] != ends[1])
        crossed.append((low[crosses], high[crosses]))
        return may_change & ~is_strict

    left = _isolated(is_open, mesh)
    low, high = map(np.concatenate, zip(*crossed, strict=True))
    sign = np.sign(formula.evaluate(switch, low))
    for _ in range(_ROUNDS):
        if not _is_wide(low, high).any():
            break
        points, rows = np.linspace(low, high, _PARTS + 1, axis=1), np.arange(len(low))
        is_past = np.sign(formula.evaluate(switch, points)) * sign[:, None] <= 0
        first = np.maximum(is_past.argmax(axis=1), 1)
        low, high = points[rows, first - 1], points[rows, first]
    return _merged([left, (low, high)])


def _turns(expression: sympy.Expr, mesh: np.ndarray) -> np.ndarray:
    """The prices at which it may stop rising or falling."""
    flat: list[Stretches] = []

    def is_open(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        found = enclose(expression, low, high)
        may_turn = (found.slopes[0] <= 0) & (found.slopes[1] >= 0) & (found.low < found.high)
        may_turn &= ~np.isnan(found.centre)
        with np.errstate(invalid="ignore"):
            is_flat = found.high - found.low <= 1e-6 * np.abs(found.centre) + 1e-100
        flat.append((low[may_turn & is_flat], high[may_turn & is_flat]))
        return may_turn & ~is_flat

    lows, highs = _merged([_isolated(is_open, mesh), *flat])
    return (lows + highs) / 2


def _isolated(
    is_open: Callable[[np.ndarray, np.ndarray], np.ndarray], mesh: np.ndarray
) -> Stretches:
    """What stays open when it is split as far as floats, or the limit on work, allow."""
    low, high, found = mesh[:-1], mesh[1:], list[Stretches]()
    for _ in range(_ROUNDS):
        kept = is_open(low, high)
        low, high = low[kept], high[kept]
        is_split = _is_wide(low, high)
        if is_split.sum() > _MOST_STRETCHES:
            # A long run is one where terms cancel. Lone stretches are still worth following.
            is_joined = np.r_[False, low[1:] == high[:-1], False]
            runs = np.cumsum(~is_joined[:-1])
            is_split &= np.bincount(runs)[runs] <= 4 * _PARTS
            is_split &= np.cumsum(is_split) <= _MOST_STRETCHES
        found.append((low[~is_split], high[~is_split]))
        points = np.linspace(low[is_split], high[is_split], _PARTS + 1, axis=1)
        low, high = points[:, :-1].ravel(), points[:, 1:].ravel()
        if not len(low):
            break
    return _merged([*found, (low, high)])


def _is_wide(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    return high - low > 2 * np.spacing(np.maximum(np.abs(low), np.abs(high)))


def _merged(stretches: list[Stretches]) -> Stretches:
    """In order, with those that touch as one."""
    low, high = (
        np.concatenate([np.empty(0), *(each[end] for each in stretches)]) for end in (0, 1)
    )
    if not len(low):
        return low, high
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    is_apart = _is_wide(high[:-1], low[1:])
    return low[np.r_[True, is_apart]], high[np.r_[is_apart, True]]


def _orders(expression: sympy.Expr, prices: np.ndarray, unit: float) -> np.ndarray:
    """Of its growth towards each price, from the steeper side."""
    units = np.where(prices != 0, np.abs(prices), unit * 1e-3)
    steps = np.multiply.outer(np.outer(_NEAR, [-1, 1]), units)
    far, near = np.abs(formula.evaluate(expression, prices + steps))
    with np.errstate(all="ignore"):
        orders = np.where(np.isinf(near), np.inf, np.log(near / far) / np.log(_NEAR[0] / _NEAR[1]))
    return np.fmax.reduce(orders, axis=0, initial=0)
