"""Heston's stochastic volatility."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy

from qamc import checks
from qamc.fixed_point.formulas import tabled
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED
from qamc.models import curves, dividends
from qamc.models.base import (
    LIKELY_RATES,
    ModelTraits,
)
from qamc.models.curves import growth
from qamc.models.laws import Lognormal, TailFunctions
from qamc.models.processes import Process, decayed

_SWITCH = 1.5
"""Andersen's: past this variance over squared mean, the next variance has an atom at zero."""
_NO_VOL_OF_VOL = 1e-7
"""Below this, dividing by ξ would lose more to rounding than ξ is worth."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_FARTHEST_FREQUENCY = 2**17


@dataclass(frozen=True)
class Heston(Process):
    """dS = (rate - dividend) S dt + √v S dW, dv = reversion (long_run_variance - v) dt + ξ √v dZ.

    v is the price's variance, which is itself random.
    """

    rate: curves.Curve  # type: ignore[assignment]
    """The yearly interest rate, compounded continuously. It may be a curve."""
    variance: float
    """Today's v: the volatility squared."""
    reversion: float
    """The speed of the pull back to the mean, per year."""
    long_run_variance: float
    """The variance that v is pulled to."""
    vol_of_vol: float
    """ξ, the volatility of the variance."""
    correlation: float = 0.0
    """That of dW and dZ."""
    dividend: curves.Curve = 0.0
    """The yearly dividend yield. It may be a curve."""
    cash_dividends: dividends.Dividends = field(default=(), kw_only=True, metadata=ADDED)
    """A list of (time, amount). Their present value comes off the spot."""

    schemes = ("qe",)
    _traits_ = ModelTraits(
        sign="positive",
        fractions={**LIKELY_RATES, "variance": 2.0, "long_run_variance": 2.0, "vol_of_vol": 5.0},
    )

    def __post_init__(self) -> None:
        if np.shape(self.correlation) == (1,):
            object.__setattr__(self, "correlation", np.asarray(self.correlation).item())
        checks.positive(spot=self.spot)
        curves.check(rate=self.rate, dividend=self.dividend)
        checks.finite(correlation=self.correlation)
        checks.non_negative(variance=self.variance, long_run_variance=self.long_run_variance)
        checks.non_negative(reversion=self.reversion, vol_of_vol=self.vol_of_vol)
        checks.require(abs(self.correlation) <= 1, "correlation", "from -1 to 1", self.correlation)
        dividends.check(self)

    def _inputs_(self, name: str) -> Sequence[Any]:
        return [math.sqrt(self.variance)] if name == "volatility" else super()._inputs_(name)

    def _nudged_(self, name: str, by: float) -> Self:
        if name == "volatility":
            return replace(self, variance=(math.sqrt(self.variance) + by) ** 2)
        return super()._nudged_(name, by)

    @property
    def today(self) -> tuple[float, ...]:
        """The variance is kept as a root. Rounding near zero, where it often is, costs little."""
        return self.spot, math.sqrt(self.variance)

    def mixing(self, sparse: bool) -> np.ndarray:
        return np.eye(2)

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        """Andersen's quadratic-exponential scheme (Journal of Computational Finance, 2008).

        The next variance has the right mean and variance and is never negative, whether or not
        2 · reversion · long_run_variance ≥ ξ². Its surprise, less its mean, then gives ∫v dt by a
        trapezoid rule, and ξ ∫√v dZ by the variance's own equation.
        """
        (price, root), (z, own) = state, shocks
        kappa, rho = self.reversion, self.correlation
        xi = self.vol_of_vol if self.vol_of_vol > _NO_VOL_OF_VOL else 0.0
        weight = math.tanh(kappa * dt / 2) / kappa if kappa else dt / 2
        shared = 1 + kappa * weight if xi else 0.0
        # How the log-price, and the variance of its own noise, move with the surprise.
        log_slope, variance_slope = rho * shared / (xi or 1) - weight / 2, (1 - rho**2) * weight

        def terms(root: np.ndarray) -> tuple[np.ndarray, ...]:
            mean, integral, spread = self._moments(root**2, dt)
            drift = self._carry(time, dt) * dt - integral / 2
            # What the surprise leaves of the variance of ∫√v dZ goes to the price's own noise.
            alone = (1 - rho**2) * integral + rho**2 * np.maximum(integral - shared**2 * spread, 0)
            return (
                *_root_terms(mean, xi**2 * spread),
                drift - log_slope * mean,
                alone - variance_slope * mean,
            )

        level, slope, scale, start, drift, alone = tabled(terms, root)
        root = level + slope * z
        if xi**2 > 2 * _SWITCH * kappa * self.long_run_variance:
            exponential = tabled(lambda z: -scipy.special.log_ndtr(-z), z)
            root = root + scale * np.sqrt(np.maximum(exponential - start, 0))
        deviation = np.sqrt(np.maximum(alone + variance_slope * root**2, 0))
        return [price * np.exp(deviation * own + (log_slope * root**2 + drift)), root]

    def _carry(self, start: float, span: float) -> float:
        return curves.mean(self.rate, start, span) - curves.mean(self.dividend, start, span)

    def _moments(self, v: np.ndarray, dt: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The next variance's mean, the mean of ∫v dt, and the next variance's variance over ξ².

        With e = exp(-κ dt) and τ = (1 - e)/κ, they are θ + (v - θ)e, θ dt + (v - θ)τ, and τ(ve +
        θ(1 - e)/2).
        """
        theta, kept, time = (
            self.long_run_variance,
            math.exp(-self.reversion * dt),
            decayed(self.reversion, dt),
        )
        spread = time * (v * kept + theta * (1 - kept) / 2)
        return theta + (v - theta) * kept, theta * dt + (v - theta) * time, spread

    def tails(self, maturity: float) -> TailFunctions | None:
        if type(self) is not Heston:
            return None
        spot = dividends.risky_spot(self, maturity)
        forward = spot * growth(self._carry(0, maturity), maturity)
        integral = float(self._moments(np.array(self.variance), maturity)[1])
        if self.vol_of_vol <= _NO_VOL_OF_VOL or integral == 0:
            return Lognormal(forward, math.sqrt(integral))
        law = _Fourier(self, maturity, forward, math.sqrt(integral))
        return law if law.reach <= _FARTHEST_FREQUENCY else None


def _root_terms(mean: np.ndarray, variance: np.ndarray) -> tuple[np.ndarray, ...]:
    """The terms of √v = level + slope · z + scale · √max(E - start, 0), for v with these moments.

    E is the exponential variable with z's quantile. The first two terms make v a scaled square.
    The last makes it zero or exponential, where it varies too much for that.
    """
    ratio = variance / np.maximum(mean, 1e-150) ** 2
    is_square, half = ratio <= _SWITCH, np.minimum(ratio, _SWITCH) / 2
    steady, odds = np.sqrt(1 - half), (np.maximum(ratio, _SWITCH) + 1) / 2
    level, slope = np.sqrt(mean * steady), np.sqrt(mean * half / (1 + steady))
    return is_square * level, is_square * slope, ~is_square * np.sqrt(mean * odds), np.log(odds)


@dataclass(frozen=True)
class _Fourier:
    """Heston's semi-closed form: tails by inverting the characteristic function.

    It is taken along Im u = -1/2 (Lewis, 2001), in the form whose logarithm has no jump (Albrecher
    et al., 2007), and rearranged so that a small ξ loses no digits.
    """

    model: Heston
    maturity: float
    mean: float
    deviation: float

    def characteristic(self, u: np.ndarray) -> np.ndarray:
        """Of ln(S / forward), at u - i/2."""
        model, square = self.model, u * u + 0.25
        xi = model.vol_of_vol
        beta = model.reversion - model.correlation * xi * (1j * u + 0.5)
        d = np.sqrt(beta**2 + xi**2 * square)
        root, gone = -square / (beta + d), -np.expm1(-d * self.maturity)
        x = xi**2 * root * gone / (2 * d)
        logarithm = np.where(np.abs(x) < 1e-5, x - x * x / 2 + x**3 / 3, np.log(1 + x))
        level = (
            model.reversion
            * model.long_run_variance
            * (root * self.maturity - 2 * logarithm / xi**2)
        )
        return np.exp(level - model.variance * square * gone / (2 * d * (1 + x)))

    @cached_property
    def reach(self) -> float:
        """The frequency past which the integrand is negligible."""
        frequencies = 2.0 ** np.arange(3, 20)
        is_gone = np.abs(self.characteristic(frequencies)) < 1e-13
        return float(frequencies[np.argmax(is_gone)]) if is_gone.any() else math.inf

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        above, below = np.reshape([self._at(k) for k in strike], (-1, 2)).T
        return np.where(side > 0, above, 1 - above), self.mean * np.where(
            side > 0, 1 - below, below
        )

    def _at(self, strike: float) -> tuple[float, float]:
        """P(S > strike), and E[S; S < strike] over the forward."""
        if strike <= 0:
            return 1.0, 0.0
        k = math.log(strike / self.mean)
        # Short pieces near the poles at ±i/2, and then a few to each turn of exp(-iuk).
        edges = np.union1d([0.25, 0.5, 1, 2, 3], np.arange(0, self.reach + 1, 4 / (1 + abs(k))))
        half = np.diff(edges)[:, None] / 2
        u = edges[:-1, None] + half * (1 + _NODES)
        terms = half * _WEIGHTS * np.exp(-1j * u * k) * self.characteristic(u) / math.pi
        above, below = ((terms / (0.5 + sign * 1j * u)).sum().real for sign in (1, -1))
        return above * math.exp(-k / 2), below * math.exp(k / 2)
