"""Vasicek's short rate."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qamc import checks
from qamc.fixed_point.tracing import Number
from qamc.models.base import (
    LIKELY_RATE,
)
from qamc.models.curves import growth
from qamc.models.processes import decayed
from qamc.models.short_rates import RATE_TRAITS, ShortRate


@dataclass(frozen=True)
class Vasicek(ShortRate):
    """The short rate: dr = reversion (long_run_mean - r) dt + volatility dW."""

    rate: float
    """Today's short rate."""
    volatility: float
    """The rate's yearly deviation."""
    reversion: float
    """The speed of the pull back to the mean, per year."""
    long_run_mean: float
    """The rate that it is pulled to."""

    required: ClassVar[tuple[str, ...]] = ("volatility", "long_run_mean")
    """The options whose defaults suit a share's price, and would be absurd for a rate."""
    _traits_ = replace(
        RATE_TRAITS,
        fractions={"rate": LIKELY_RATE, "long_run_mean": LIKELY_RATE, "volatility": 0.15},
    )

    def __post_init__(self) -> None:
        checks.finite(rate=self.rate, long_run_mean=self.long_run_mean)
        checks.non_negative(volatility=self.volatility, reversion=self.reversion)

    def discount(self, time: float) -> float:
        return growth(float(self._log_bond(time, np.array(self.rate))), 1)

    def forward(self, time: float) -> float:
        kappa, sigma = self.reversion, self.volatility
        gap = (self.rate - self.long_run_mean) * math.exp(-kappa * time)
        return self.long_run_mean + gap - (sigma * decayed(kappa, time)) ** 2 / 2

    def bond(self, term: float, rates: np.ndarray) -> np.ndarray:
        """The price of 1 that is due so many years later, at each short rate."""
        return np.exp(self._log_bond(term, rates))

    def bond_at(self, time: float, term: float, rates: Number) -> Number:
        return self.bond(term, rates)

    def _log_bond(self, term: float, rates: np.ndarray) -> np.ndarray:
        """∫r dt is normal, so a bond's logarithm is half that integral's variance less its mean."""
        kappa, duration = self.reversion, decayed(self.reversion, term)
        # The variance of ∫r dt over σ², by its series where the formula would cancel.
        if (x := kappa * term) < 1e-3:
            variance = term**3 * (1 / 3 - x / 4 + 7 * x * x / 60)
        else:
            variance = (term - duration - kappa * duration**2 / 2) / kappa**2
        drift = self.long_run_mean * (term - duration)
        return self.volatility**2 * variance / 2 - drift - duration * rates
