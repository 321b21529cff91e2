"""Piecewise-linear payoffs as sums of legs, with their closed forms."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from qamc.fixed_point.tracing import Number
from qamc.models.laws import TailFunctions, normal_density
from qamc.models.processes import BlackScholes

ABOVE, ALWAYS, BELOW = 1, 0, -1


class Leg(NamedTuple):
    """Pays constant + slope · S, strictly on one side of the strike or always."""

    side: int
    strike: float
    constant: float
    slope: float

    def times(self, quantity: float) -> Leg:
        return Leg(self.side, self.strike, quantity * self.constant, quantity * self.slope)


def call(strike: float) -> Leg:
    return Leg(ABOVE, strike, -strike, 1)


def put(strike: float) -> Leg:
    return Leg(BELOW, strike, strike, -1)


class Legs:
    """Any number of legs. Sorted running sums make a payoff cost log(legs) for each price."""

    def __init__(self, legs: Iterable[Leg]) -> None:
        table = np.array(list(legs), dtype=float)
        self._constant, self._slope = table[table[:, 0] == ALWAYS, 2:].sum(axis=0)
        self._options = table[table[:, 0] != ALWAYS]

    @property
    def strikes(self) -> np.ndarray:
        return np.unique(self._options[:, 1])

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        total = self._constant + self._slope * prices
        for side in (ABOVE, BELOW):
            legs = self._options[self._options[:, 0] == side]
            legs = legs[np.argsort(side * legs[:, 1])]
            running = np.cumsum(np.vstack([[0, 0], legs[:, 2:]]), axis=0)
            constant, slope = running[np.searchsorted(side * legs[:, 1], side * prices)].T
            total = total + constant + slope * prices
        return total

    def formula(self, price: Number) -> Number:
        """`payoff`, written out so that a compiler sees where it bends and jumps."""
        total = self._constant + self._slope * price
        for side, strike, constant, slope in self._options.tolist():
            gain = side * (price - strike)
            if slope:
                total = total + side * slope * np.maximum(gain, 0)
            if abs(jump := constant + slope * strike) > 1e-14 * abs(constant):
                total = total + jump * (gain > 0)
        return total

    def expectation(self, law: TailFunctions) -> float:
        """A leg is worth constant · P(on its side) + slope · E[S; on its side]."""
        if law.deviation == 0:
            return float(self.payoff(np.array([law.mean]))[0])
        side, strike, constant, slope = self._options.T
        probability, partial_mean = law.tail(strike, side)
        always = self._constant + self._slope * law.mean
        return float(always + constant @ probability + slope @ partial_mean)

    def sensitivity(self, model: BlackScholes, maturity: float, greek: str) -> float:
        """A Greek over the discount factor, by Black-Scholes' formulas.

        With forward F and deviation s = σ√T, a leg is worth constant · Φ(±d₂) + slope · F · Φ(±d₁).
        Below, `cash` and `asset` are those two terms' derivatives by their d. Both d move by 1/s as
        ln F does, which gives delta and rho. As s moves, d₂ moves by -d₁/s and d₁ by -d₂/s. That
        gives vega, and over S²s it is gamma.
        """
        law = model.law(maturity)
        side, strike, constant, slope = self._options.T
        d2 = np.clip(-law.z_of(strike), -40, 40)
        d1 = d2 + law.deviation
        cash = side * constant * normal_density(d2)
        asset = side * slope * law.mean * normal_density(d1)
        if greek in ("delta", "rho"):
            held = self._slope * law.mean + slope @ law.tail(strike, side)[1]
            moved = float(held + (cash + asset).sum() / law.deviation)
            # A rate moves the forward as the spot does, and the discount factor too.
            return (
                moved / model.spot
                if greek == "delta"
                else maturity * (moved - self.expectation(law))
            )
        curvature = -float(cash @ d1 + asset @ d2) / law.deviation
        if greek == "gamma":
            return curvature / (model.spot**2 * law.deviation)
        return curvature * model.deviation_slope(maturity)
