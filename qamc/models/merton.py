"""Merton's jumps (Journal of Financial Economics, 1976)."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
import scipy

from qamc import checks
from qamc.errors import InputError
from qamc.fixed_point.formulas import tabled
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED
from qamc.models import curves, dividends
from qamc.models.base import (
    LIKELY_RATES,
    LIKELY_VOLATILITY,
    ModelTraits,
)
from qamc.models.mixtures import Mixture
from qamc.models.processes import BlackScholes, Process

_MOST_JUMPS = 1000
"""On average, in one step."""


@dataclass(frozen=True)
class Merton(Process):
    """Black-Scholes, with `jump_rate` jumps a year whose logarithms are normal.

    The logarithm of a jump's factor has `jump_mean` and `jump_deviation`. The drift makes up for
    the jumps, so that the forward price is Black-Scholes'.
    """

    rate: curves.Curve  # type: ignore[assignment]
    """The yearly interest rate, compounded continuously. It may be a curve."""
    volatility: curves.Curve
    """The yearly volatility. It may be a curve."""
    jump_rate: float
    """The mean number of jumps in a year."""
    jump_mean: float
    """The mean of a jump's logarithm."""
    jump_deviation: float
    """Its standard deviation."""
    dividend: curves.Curve = 0.0
    """The yearly dividend yield. It may be a curve."""
    cash_dividends: dividends.Dividends = field(default=(), kw_only=True, metadata=ADDED)
    """A list of (time, amount). Their present value comes off the spot."""

    is_solved = True
    schemes = ()
    _traits_ = ModelTraits(
        sign="positive",
        fractions=LIKELY_RATES
        | {"volatility": LIKELY_VOLATILITY, "jump_mean": 2, "jump_deviation": 2},
    )

    def __post_init__(self) -> None:
        _ = self._diffusion
        checks.non_negative(jump_rate=self.jump_rate, jump_deviation=self.jump_deviation)
        checks.finite(jump_mean=self.jump_mean)
        for name in ("jump_mean", "jump_deviation"):
            is_small = abs(value := getattr(self, name)) < 5
            checks.require(is_small, name, "of a logarithm, such as 0.1 or 10%, and under 5", value)
        dividends.check(self)

    @property
    def _diffusion(self) -> BlackScholes:
        cash = dividends.cash_of(self)
        return BlackScholes(
            self.spot, self.rate, self.volatility, self.dividend, cash_dividends=cash
        )

    def mixing(self, sparse: bool) -> np.ndarray:
        return np.eye(2)

    def law(self, maturity: float) -> Mixture:
        whole = self._diffusion.law(maturity)
        scale = whole.mean * math.exp(-self._compensator(maturity))
        return _with_jumps(scale, whole.deviation, *self._jumps(maturity), 0)

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        """Exact. One shock says whether the price jumps at all, and the other how far it moves.

        One quantile function of both cases would be too steep, between them, for a small table.
        """
        (price,), (z, coin_flip) = state, shocks
        (smooth,), jumps = self._diffusion.returns([dt], time), self._jumps(dt)
        drift = math.log(smooth.mean) - self._compensator(dt)
        move = smooth.deviation * (z - smooth.deviation / 2)
        if (chance := -math.expm1(-jumps[0])) > 0:
            jumped = tabled(_with_jumps(1.0, smooth.deviation, *jumps, 1).log_at, z, "jumps")
            move = (
                np.where(coin_flip < scipy.special.ndtri(chance), jumped, move)
                if chance < 1
                else jumped
            )
        return [price * np.exp(move + drift)]

    def _jumps(self, span: float) -> tuple[float, float, float]:
        """How many are expected, and the mean and deviation of each one's logarithm."""
        count = self.jump_rate * span
        if (
            max(count, count + self._compensator(span)) > _MOST_JUMPS
            or abs(self._compensator(span)) > 200
        ):
            raise InputError(
                f"--jump-rate {self.jump_rate:g} is too many jumps of this size for the maturity: "
                "it is their number in a year"
            )
        return count, self.jump_mean, self.jump_deviation

    def _compensator(self, span: float) -> float:
        """The logarithm of the jumps' mean factor."""
        return self.jump_rate * span * math.expm1(self.jump_mean + self.jump_deviation**2 / 2)


@lru_cache(maxsize=64)
def _with_jumps(
    scale: float, deviation: float, count: float, mean: float, spread: float, least: int
) -> Mixture:
    """A lognormal with this mean and deviation, times a Poisson number of jumps, `least` or more.

    Rare runs of upward jumps can carry much of the mean, so the series goes as far as those need.
    """
    most = count * max(math.exp(mean + spread**2 / 2), 1)
    jumps = np.arange(least, int(most + 9 * math.sqrt(most) + 16) if count else 1)
    logs = jumps * math.log(count or 1) - scipy.special.gammaln(jumps + 1)
    weights, growths = np.exp(logs - logs.max()), jumps * (mean + spread**2 / 2)
    matters = (weights > 1e-18) | (logs + growths > (logs + growths).max() - 41)
    jumps, weights = jumps[matters], weights[matters]
    centres = math.log(scale) - deviation**2 / 2 + jumps * mean
    return Mixture(weights / weights.sum(), centres, np.sqrt(deviation**2 + jumps * spread**2))
