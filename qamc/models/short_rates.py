"""What the normal short rates share: their law, their bond prices and their paths."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from qamc.fixed_point.tracing import Number
from qamc.models import curves
from qamc.models.base import (
    ModelBase,
    ModelTraits,
)
from qamc.models.laws import NormalLaw
from qamc.models.processes import Process, decayed

RATE_TRAITS = ModelTraits(underlying="rate", unused={"greek": "with a short rate"})


class ShortRate(ModelBase):
    """The base of the models whose price is the interest rate for the next instant."""

    volatility: curves.Curve
    reversion: float

    _traits_ = RATE_TRAITS

    def forward(self, time: float) -> float:
        """Today's forward rate for that instant."""
        raise NotImplementedError

    def variance(self, time: float) -> float:
        """Of the rate at that time. What each span adds to it then decays."""
        speed, knots = 2 * self.reversion, [t for t in curves.knots(self.volatility) if t < time]
        return sum(
            curves.mean(self.volatility, start, 0) ** 2
            * decayed(speed, end - start)
            * math.exp(-speed * (time - end))
            for start, end in pairwise([0.0, *knots, time])
        )

    def step_variance(self, time: float, dt: float) -> float:
        """Of the rate `dt` years after a time at which it is known."""
        if curves.is_flat(self.volatility):
            return self.variance(dt)
        kept = self.variance(time) * math.exp(-2 * self.reversion * dt)
        return max(self.variance(time + dt) - kept, 0.0)

    def law(self, maturity: float) -> NormalLaw:
        """The rate's, under the forward measure: a price is discount(maturity) times a mean."""
        return NormalLaw(self.forward(maturity), math.sqrt(self.variance(maturity)))

    def bond_at(self, time: float, term: float, rates: Number) -> Number:
        """The price at `time` of 1 that is due `term` years later, at each short rate."""
        duration = decayed(self.reversion, term)
        level = duration * self.forward(time) - duration**2 * self.variance(time) / 2
        return self.discount(time + term) / self.discount(time) * np.exp(level - duration * rates)

    def until(self, maturity: float) -> RatePaths:
        return RatePaths(self.forward(0), 0.0, self, maturity)

    def _paths_(self, maturity: float) -> RatePaths:
        return self.until(maturity)


@dataclass(frozen=True)
class RatePaths(Process):
    """A short rate's paths, weighted by their own discount factors up to `maturity`.

    That is the forward measure. Under it, a payment that buys the bond due at maturity has the
    mean that discounting along the path would give it, and no register need hold ∫r dt.
    """

    model: ShortRate
    maturity: float

    is_solved = True
    schemes = ()

    def discount(self, time: float) -> float:
        return self.model.discount(time)

    def law(self, maturity: float) -> NormalLaw:
        variance = self.model.variance(maturity)
        pull = decayed(self.model.reversion, self.maturity - maturity) * variance
        return NormalLaw(self.model.forward(maturity) - pull, math.sqrt(variance))

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        kept = (prices - self.law(time).mean) * math.exp(-self.model.reversion * dt)
        deviation = math.sqrt(self.model.step_variance(time, dt))
        return kept + NormalLaw(self.law(time + dt).mean, deviation).at(z)

    def _bond_(self, time: float, price: Number, term: float) -> Number:
        return self.model.bond_at(time, term, price)

    def _accrual_(self, time: float, price: Number, maturity: float) -> Number:
        return 1 / self._bond_(time, price, left) if (left := maturity - time) > 1e-12 else 1.0
