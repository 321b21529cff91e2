"""All that a user's estimator sees. It is promised to last, as `protocol` is not.

`guard` fits such an estimator to `protocol`, so it runs through the same pipeline as the rest.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import ClassVar, Protocol

import numpy as np

from qamc.estimators import intervals
from qamc.estimators.protocol import AngleMap, Bounds, Guarantee, Real


@dataclass(frozen=True)
class Reading:
    """What some shots of one circuit say of its chance of a hit. `a + b` pools two such."""

    chance: float
    """The estimate. With no whole hits behind it, it may be outside [0, 1]."""
    variance: float
    """Of that estimate. It is never 0, even if every shot came out alike."""
    shots: int
    hits: int | None = None
    """None if the estimate is not a plain count, as under error mitigation."""

    @classmethod
    def of_hits(cls, hits: int, shots: int, dispersion: float = 1.0) -> Reading:
        """`dispersion` is the variance over that of independent shots."""
        return cls(hits / shots, dispersion * _coin_variance(hits, shots), shots, hits)

    def interval(self, gamma: float) -> tuple[float, float]:
        """Within [0, 1]. It misses the true chance with probability at most `gamma`.

        That is exact for whole hits of independent shots, and else takes the estimate as normal.
        """
        if not 0 < gamma < 1:
            raise ValueError(f"an interval's gamma must be between 0 and 1, not {gamma!r}")
        if self.hits is None:
            radius = intervals.normal_quantile(gamma) * math.sqrt(self.variance)
            centre = min(max(self.chance, 0.0), 1.0)
            return max(centre - radius, 0.0), min(centre + radius, 1.0)
        # Shots that share a twirl count as fewer independent ones.
        dispersion = max(self.variance / _coin_variance(self.hits, self.shots), 1.0)
        low, high = intervals.clopper_pearson(
            self.hits / dispersion, self.shots / dispersion, gamma
        )
        return float(low), float(high)

    def __add__(self, other: Reading) -> Reading:
        if not isinstance(other, Reading):
            return NotImplemented
        both, shots = (self, other), self.shots + other.shots
        if self.hits is None or other.hits is None:
            chance = sum(each.chance * each.shots for each in both) / shots
            variance = sum(each.variance * each.shots**2 for each in both) / shots**2
            return Reading(chance, variance, shots)
        spread = sum(r.shots * r.variance / _coin_variance(r.hits or 0, r.shots) for r in both)
        return Reading.of_hits(self.hits + other.hits, shots, spread / shots)


class Oracle(Protocol):
    """An estimator's only view of the problem."""

    def read(self, shots: int, k: int, shift: float = 0.0) -> Reading:
        """Run the circuit with k Grover steps. Its chance of a hit is sin²((2k + 1)θ).

        θ is `goal.angle(value, shift)`. Only a `signed` estimator may shift, by up to ±1/2.
        """

    def narrowed(self, low: float, high: float) -> None:
        """Say where the value now seems to lie, for the plot of the rounds. It is optional."""


@dataclass(frozen=True)
class Goal:
    """An interval for the value, at most 2 `epsilon` wide, that misses it with a chance of at most
    `gamma`, from circuits of at most `max_k` steps. qamc makes it."""

    epsilon: float
    gamma: float
    max_k: int | None
    """None if there is no cap."""
    _readout: AngleMap = field(repr=False)

    @property
    def limits(self) -> tuple[float, float]:
        """Of the value: (0, 1), or (-1/2, 1/2) for a `signed` estimator."""
        return self._readout.limits

    def capped(self, k: int) -> int:
        """k, or the cap if that is less."""
        return k if self.max_k is None else min(k, self.max_k)

    def angle(self, value: Real, shift: float = 0.0) -> Real:
        """θ for a value, or an array of them, in the encoding that is being run."""
        return self._readout.angle(value, shift)

    def value(self, angle: Real, shift: float = 0.0) -> Real:
        """The inverse of `angle`. It rises with θ, up to π/2."""
        return self._readout.value(angle, shift)


class Estimator(ABC):
    """Subclass it as a frozen dataclass, whose fields are the method's options."""

    guarantee: ClassVar[Guarantee] = "empirical"
    """What a noiseless run's result says of its interval: `proved`, `empirical` or `none`."""
    signed: ClassVar[bool] = False
    """Whether it reads a value in [-1/2, 1/2] by shifts b, for which sin θ = value + b."""
    needs_hits: ClassVar[bool] = True
    """False promises that it takes a reading's error only from `variance` or `interval`. If not,
    it is refused any reading that has no whole hits."""

    @abstractmethod
    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> tuple[float, ...]:
        """(low, high) for the value; or (low, high, best), if its guess is not their middle.

        It keeps nothing from run to run, and takes any random numbers from `rng`.
        """

    def bounds(self, goal: Goal) -> Bounds:
        """What no run exceeds, if that is known. `k` is for a goal with no cap."""
        return Bounds()


def unfold(chances: tuple[float, float], k: int, near: float = 0.0) -> tuple[float, float]:
    """The θ for which sin²((2k + 1)θ) is between two chances, on the slope that holds θ = `near`.

    A slope, on which the chance only rises or only falls, is one quadrant of (2k + 1)θ.
    """
    multiplier = 2 * k + 1
    low, high = (min(max(chance, 0.0), 1.0) for chance in chances)
    # θ = π/2 ends the last slope, and begins no other.
    quadrant = min(math.floor(multiplier * near / intervals.QUADRANT), multiplier - 1)
    return intervals.unfold((low, high), multiplier, quadrant)


def _coin_variance(hits: int, shots: int) -> float:
    """Of the frequency. Half a hit and half a miss are added, so that it is never 0."""
    return (hits + 0.5) * (shots - hits + 0.5) / ((shots + 1) ** 2 * shots)
