"""One asset that follows dS = drift(t, S) dt + diffusion(t, S) dW, risk-neutrally."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qamc import checks
from qamc.arithmetic.values import Number, apply
from qamc.errors import InputError
from qamc.models.laws import Absorbed, Law, Lognormal, Normal, Tails

_LARGEST_DEVIATION = 20
"""Beyond this σ√T, the prices that carry the mean overflow double precision."""


@dataclass(frozen=True)
class Process:
    """The base of the one-asset models. Rates and volatilities are yearly fractions."""

    spot: float
    rate: float

    is_solved: ClassVar[bool] = False
    """Whether `law` and `exact_step` are known."""

    def __post_init__(self) -> None:
        checks.finite(spot=self.spot, rate=self.rate)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(drift, diffusion)."""
        raise NotImplementedError

    def law(self, maturity: float) -> Law:
        raise NotImplementedError

    def tails(self, maturity: float) -> Tails | None:
        """The final price's distribution, if there is a formula for its tails."""
        return self.law(maturity) if self.is_solved else None

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        raise NotImplementedError

    def euler_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        drift, diffusion = apply(lambda s: tuple(self.coefficients(time, s)), prices)
        # The change is summed first, so that a circuit adds it to the price and rounds only once.
        return prices + (drift * dt + diffusion * math.sqrt(dt) * z)

    def platen_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        """A step of weak order 2 that needs no derivatives, after Kloeden and Platen (1992), 15.1.

        The coefficients are tried one deviation up and down. That makes the change a quadratic in
        z whose terms depend on the price alone, as tables need.
        """
        root = math.sqrt(dt)

        def terms(s: np.ndarray) -> tuple[np.ndarray, ...]:
            a, b = self.coefficients(time, s)
            a_up, b_up = self.coefficients(time + dt, s + a * dt + b * root)
            a_down, b_down = self.coefficients(time + dt, s + a * dt - b * root)
            return (
                (2 * a + a_up + a_down) * dt / 4,
                (2 * b + b_up + b_down) * root / 4 + (a_up - a_down) * dt / 4,
                (b_up - b_down) * root / 4,
            )

        mean, slope, curve = apply(terms, prices)
        return prices + (slope * z + curve * (z * z - 1) + mean)

    @property
    def today(self) -> tuple[float, ...]:
        """The state from which paths start."""
        return (self.spot,)

    def mixing(self, sparse: bool) -> np.ndarray:
        """Each of a step's shocks (rows), as a combination of independent normals (columns)."""
        return np.ones((1, 1))

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        rule = {"exact": self.exact_step, "euler": self.euler_step, "platen": self.platen_step}
        return [rule[scheme](time, state[0], dt, shocks[0])]

    def price(self, state: Sequence[Number]) -> Number:
        """What a contract sees."""
        return state[0]


@dataclass(frozen=True)
class BlackScholes(Process):
    """dS = (rate - dividend) S dt + volatility S dW."""

    volatility: float
    dividend: float = 0.0

    is_solved = True

    def __post_init__(self) -> None:
        checks.positive(spot=self.spot)
        checks.finite(rate=self.rate, dividend=self.dividend)
        checks.non_negative(volatility=self.volatility)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return (self.rate - self.dividend) * prices, self.volatility * prices

    def law(self, maturity: float) -> Lognormal:
        deviation = self.volatility * math.sqrt(maturity)
        if deviation >= _LARGEST_DEVIATION:
            raise InputError(
                f"--volatility {self.volatility:g} is too large for this maturity: "
                f"did you mean {self.volatility:g} percent? Write {self.volatility / 100:g}"
            )
        return Lognormal(self.spot * growth(self.rate - self.dividend, maturity), deviation)

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        return prices / self.spot * self.law(dt).at(z)


@dataclass(frozen=True)
class CEV(Process):
    """dS = (rate - dividend) S dt + volatility S^elasticity dW, absorbed at zero."""

    volatility: float
    elasticity: float
    dividend: float = 0.0

    def __post_init__(self) -> None:
        checks.positive(spot=self.spot, elasticity=self.elasticity)
        checks.finite(rate=self.rate, dividend=self.dividend)
        checks.non_negative(volatility=self.volatility)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        prices = np.maximum(prices, 0)
        return (self.rate - self.dividend) * prices, self.volatility * prices**self.elasticity

    def tails(self, maturity: float) -> Tails | None:
        power, carry = 1 - self.elasticity, self.rate - self.dividend
        if type(self) is not CEV or not 0.01 <= power < 1:
            return None
        # With the drift taken out, the price is a CEV process on a faster clock.
        exponent, forward = 2 * carry * power * maturity, self.spot * growth(carry, maturity)
        clock = maturity * (math.expm1(exponent) / exponent if exponent else 1)
        deviation = self.volatility * math.sqrt(clock) / forward**power
        return Absorbed(forward, deviation, power) if power * deviation > 1e-3 else None

    def price(self, state: Sequence[Number]) -> Number:
        """A state at or below zero has no drift or diffusion, and so stays there."""
        return np.maximum(state[0], 0)


@dataclass(frozen=True)
class OrnsteinUhlenbeck(Process):
    """dS = reversion (long_run_mean - S) dt + volatility dW."""

    volatility: float
    reversion: float
    long_run_mean: float

    is_solved = True

    def __post_init__(self) -> None:
        checks.finite(spot=self.spot, rate=self.rate, long_run_mean=self.long_run_mean)
        checks.non_negative(volatility=self.volatility, reversion=self.reversion)

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.reversion * (self.long_run_mean - prices), np.full_like(prices, self.volatility)

    def law(self, maturity: float) -> Normal:
        twice = 2 * self.reversion
        variance = -math.expm1(-twice * maturity) / twice if twice else maturity
        gap = (self.spot - self.long_run_mean) * math.exp(-self.reversion * maturity)
        return Normal(self.long_run_mean + gap, self.volatility * math.sqrt(variance))

    def exact_step(self, time: float, prices: Number, dt: float, z: Number) -> Number:
        return (prices - self.spot) * math.exp(-self.reversion * dt) + self.law(dt).at(z)


@dataclass(frozen=True)
class Diffusion(Process):
    """Your own drift(t, S) and diffusion(t, S), which take an array of prices."""

    drift: Callable[[float, np.ndarray], np.ndarray]
    diffusion: Callable[[float, np.ndarray], np.ndarray]

    def coefficients(self, time: float, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.drift(time, prices), self.diffusion(time, prices)


def growth(rate: float, time: float) -> float:
    """exp(rate · time), for discount factors and forwards."""
    if abs(rate * time) > 200:
        raise InputError("--rate or --dividend times --maturity is too large: they are yearly")
    return math.exp(rate * time)
