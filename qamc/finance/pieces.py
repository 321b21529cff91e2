"""Pieces of the normal variable z on which Gauss's rule integrates a payoff, and the error left.

For a formula that error is bounded. A user's own function can only be tried at points.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import sympy
from numpy.polynomial import legendre

from qamc.contracts import formula
from qamc.contracts.enclosures import enclose, largest_on_discs
from qamc.contracts.features import Features
from qamc.finance.accuracy import Integration
from qamc.models.laws import Marginal, normal_density

Curve = Callable[[np.ndarray], np.ndarray]
NODES, WEIGHTS = legendre.leggauss(8)
_ENDS = np.r_[-1, legendre.Legendre.basis(8).deriv().roots(), 1]
_END_WEIGHTS = 2 / (72 * legendre.Legendre.basis(8)(_ENDS) ** 2)
"""Lobatto's rule, which is of the same degree, and also looks at a piece's ends."""
_DISC = 4
_RHO = _DISC + (_DISC**2 - 1) ** 0.5
_GAUSS_ERROR = 64 / 15 * _RHO ** (2 - 2 * len(NODES)) / (_RHO**2 - 1)
"""On [-1, 1], for a function that is analytic and at most 1 in the ellipse whose semi-axes sum to
ρ, which lies in the disc (Trefethen, Approximation Theory and Approximation Practice, 19.3)."""
_EACH, _ROUNDING, _LOOSE = 1e-11, 1e-8, 1e-6
"""Of the payoff's mean magnitude: the error that a piece may have; that which is not worth
reporting; and a bound that is too loose to use."""
_SLIVER, _NARROWEST, _MOST_PIECES = 1e-12, 1e-10, 2**16
_FINE = np.arange(-8, 8, 1 / 64)


class Pieces(NamedTuple):
    splits: np.ndarray
    """Where a piece must start, besides the breaks that were given."""
    integration: Integration
    warnings: tuple[str, ...] = ()


class _Refined(NamedTuple):
    splits: np.ndarray
    errors: np.ndarray
    sizes: np.ndarray
    """The integral of the magnitude, on each piece."""
    is_slight: np.ndarray
    """Whether each is too narrow to split."""

    def reported(self, error: float) -> float:
        return error if error > _ROUNDING * self.sizes.sum() else 0.0


def of_formula(
    expression: sympy.Expr,
    features: Features,
    law: Marginal,
    weight: Callable[[np.ndarray], np.ndarray | float],
    breaks: np.ndarray,
) -> Pieces:
    """Each piece has the lesser of two bounds: from the formula's range on it; and where it is
    smooth, from its size in the complex plane. The `weight` is at most a quadratic in z."""
    # A cell's edge is put on a kink to 12 places, so that much on each side is in doubt.
    lows, highs = law.z_of(features.lows) - _SLIVER, law.z_of(features.highs) + _SLIVER

    def paid(z: np.ndarray) -> np.ndarray:
        return formula.evaluate(expression, law.at(z)) * weight(z)

    def bound(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        half = (high - low) / 2
        middle, radius = low + half, _DISC * half
        sides = np.array([middle - radius, middle, middle + radius])
        left, own, right = weight(sides) + 0 * sides
        heaviest = np.abs(own) + np.abs(right - left) / 2 + np.abs((left + right) / 2 - own)
        prices = law.at(sides)
        largest = largest_on_discs(expression, prices[1], np.abs(prices - prices[1]).max(axis=0))
        density = normal_density(np.maximum(np.abs(middle) - radius, 0)) * np.exp(radius**2 / 2)
        is_rough = np.searchsorted(lows, middle) > np.searchsorted(highs, middle)
        smooth = np.where(is_rough, np.inf, _GAUSS_ERROR * largest * density)
        values = enclose(expression, law.at(low), law.at(high))
        ranged = 2 * (values.high - values.low) * normal_density(np.clip(0, low, high))
        return np.nan_to_num(np.fmin(smooth, ranged) * half * heaviest, nan=np.inf, posinf=np.inf)

    inner = np.clip(np.r_[lows, highs], breaks[0], breaks[-1])
    found = _refined(paid, bound, np.union1d(breaks, inner))
    total, order = found.sizes.sum(), features.orders.max(initial=0)
    # No bound holds beside a pole that has a mean. What the rule misses there goes by its order.
    is_open = np.isinf(found.errors) | (
        found.is_slight & (found.errors > _EACH * total) & (order > 0)
    )
    error = (
        found.sizes[is_open].sum() / (1 - order) + found.errors[found.is_slight & ~is_open].sum()
    )
    splits, rest = found.splits, found.errors[~found.is_slight & ~is_open].sum()
    if is_loose := rest > _LOOSE * total:
        # Terms that cancel over a long stretch, as in max(S^2, S*S), hide that it is smooth.
        tried = of_function(paid, np.union1d(breaks, splits))
        splits, rest = np.union1d(splits, tried.splits), tried.integration.error
    is_proved = not (is_loose or is_open.any())
    return Pieces(splits, Integration(found.reported(float(error + rest)), is_proved))


def of_function(paid: Curve, breaks: np.ndarray) -> Pieces:
    """Split until two rules agree. That finds the kinks which were not named, but a feature may
    still lie between all the points."""

    def gap(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        # Not at the very ends, where a kink that was named may be.
        rules = (NODES, WEIGHTS), (_ENDS * (1 - 1e-9), _END_WEIGHTS)
        gauss, lobatto = (_terms(paid, low, high, *rule).sum(axis=1) for rule in rules)
        return np.nan_to_num(np.abs(gauss - lobatto), nan=0, posinf=0)

    is_new = np.abs(_FINE - breaks[np.searchsorted(breaks, _FINE - _NARROWEST)]) > _NARROWEST
    found = _refined(paid, gap, np.union1d(breaks, _FINE[is_new]))
    error = found.reported(float(found.errors.sum()))
    return Pieces(np.union1d(found.splits, _FINE[is_new]), Integration(error, is_proved=False))


def _refined(
    paid: Curve, error_of: Callable[[np.ndarray, np.ndarray], np.ndarray], breaks: np.ndarray
) -> _Refined:
    """The worst pieces are quartered, until each has a small error or a limit is reached."""

    def assessed(low: np.ndarray, high: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            sizes = np.abs(_terms(paid, low, high, NODES, WEIGHTS)).sum(axis=1)
            return np.array([low, high, error_of(low, high), sizes])

    pieces, splits = assessed(breaks[:-1], breaks[1:]), [np.empty(0)]
    while True:
        low, high, errors, sizes = pieces
        is_slight = high - low <= _NARROWEST
        # A pole may be hit exactly in a sliver. Elsewhere, the table will refuse the payoff.
        sizes[is_slight & ~np.isfinite(sizes)] = 0
        worst = np.flatnonzero((errors > _EACH * sizes.sum() + 1e-300) & ~is_slight)
        worst = worst[np.argsort(-errors[worst])][: max(_MOST_PIECES - len(low), 0) // 6]
        if not len(worst):
            return _Refined(np.concatenate(splits), errors, sizes, is_slight)
        points = np.linspace(low[worst], high[worst], 5)
        splits.append(points[1:-1].ravel())
        quarters = assessed(points[:-1].ravel(), points[1:].ravel())
        pieces = np.hstack([np.delete(pieces, worst, axis=1), quarters])


def _terms(
    paid: Curve, low: np.ndarray, high: np.ndarray, nodes: np.ndarray, weights: np.ndarray
) -> np.ndarray:
    half = (high - low)[:, None] / 2
    z = low[:, None] + half * (1 + nodes)
    return half * weights * normal_density(z) * paid(z.ravel()).reshape(z.shape)
