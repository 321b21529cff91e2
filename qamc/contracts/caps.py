"""Caps and floors on the simple interest rate, with a notional of 1."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any, ClassVar

import numpy as np

from qamc import checks
from qamc.contracts.base import ContractTraits, Fixing, History
from qamc.contracts.bonds import SETTLEMENT, check_rate
from qamc.contracts.legs import Legs, call, put
from qamc.contracts.paths import PathContract
from qamc.fixed_point.tracing import Number
from qamc.models.laws import Lognormal
from qamc.models.processes import Process, decayed
from qamc.models.short_rates import RatePaths


@dataclass(frozen=True)
class RateStrip(PathContract):
    """Each date fixes the rate up to the next. The last fixes it up to the maturity, if that is
    later, and otherwise for as long as the one before.

    The difference from the strike is paid when that term ends. On the date, it is worth what the
    strike's own interest and principal lack of 1, or have over it.
    """

    strike: float
    """The agreed interest rate."""

    side: ClassVar[int]
    required: ClassVar[tuple[str, ...]] = ("strike",)
    _traits_ = ContractTraits(underlying="rate")

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self.strike)
        checks.counting(dates=self.dates)
        if self.fixes_today:
            checks.require(self.maturity > 0, "maturity", "the end of the rate's term", 0)

    def observe(self, paid: Number, fixing: Fixing) -> Number:
        term = self._terms[fixing.number - 1]
        swap = 1 - (1 + self.strike * term) * fixing.bond(term)
        return paid + np.maximum(self.side * swap, 0) * fixing.accrual

    def expectation(self, model: Process) -> float | None:
        """Each date's part is an option on one bond, whose price is lognormal."""
        if not isinstance(model, RatePaths):
            return None
        total, option = 0.0, Legs([(put if self.side > 0 else call)(1.0)])
        for time, term in zip(accumulate(self.periods), self._terms, strict=True):
            forward = (1 + self.strike * term) * model.discount(time + term) / model.discount(time)
            deviation = math.sqrt(model.model.variance(time)) * decayed(model.model.reversion, term)
            total += model.discount(time) * option.expectation(Lognormal(forward, deviation))
        return total / model.discount(self.maturity)

    def _warnings_(self, model: Any, history: History) -> Iterator[str]:
        """A maturity just after the last date may be meant as that date, or as a late payment."""
        left = 0.0 if self.times is None else self.maturity - self.times[-1]
        if 1e-9 < left < min(SETTLEMENT, self.periods[-1] / 4):
            yield (
                f"the last rate runs to --maturity, which is only {365 * left:.2g} days after it "
                "is fixed: for a whole period, give the end of that"
            )

    @property
    def _terms(self) -> list[float]:
        periods = self.periods
        left = 0.0 if self.times is None else self.maturity - self.times[-1]
        return [*periods[1:], left if left > 1e-9 else periods[-1]]


class Cap(RateStrip):
    """Pays the interest rate's excess over the strike, fixed on each date; for a short rate."""

    side = 1


class Floor(RateStrip):
    """Pays the interest rate's shortfall from the strike, fixed on each date; for a short rate."""

    side = -1
