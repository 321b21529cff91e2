"""Hull and White's short rate (Review of Financial Studies, 1990)."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from qamc import checks
from qamc.models import curves
from qamc.models.base import (
    LIKELY_RATE,
)
from qamc.models.short_rates import RATE_TRAITS, ShortRate


@dataclass(frozen=True)
class HullWhite(ShortRate):
    """The short rate dr = (θ(t) - reversion r) dt + volatility dW, fitted to the curve `rate`.

    The curve is of forward rates: one number, or a list of (time, value). θ is whatever makes the
    model's bond prices the curve's. The volatility may be such a list too.
    """

    rate: curves.Curve
    """Today's forward rates: one number, or a list of (time, value)."""
    volatility: curves.Curve
    """The rate's yearly deviation, or a curve of them."""
    reversion: float
    """The speed of the pull back to the mean, per year."""

    required: ClassVar[tuple[str, ...]] = ("volatility", "reversion")
    _traits_ = replace(RATE_TRAITS, fractions={"rate": LIKELY_RATE, "volatility": 0.15})

    def __post_init__(self) -> None:
        curves.check(rate=self.rate)
        curves.check(checks.non_negative, volatility=self.volatility)
        checks.non_negative(reversion=self.reversion)

    def discount(self, time: float) -> float:
        return curves.discount(self.rate, time)

    def forward(self, time: float) -> float:
        return curves.mean(self.rate, time + curves.INSTANT, 0)
