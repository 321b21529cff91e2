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
    """The estimated chance. With no whole hits behind it, it may be outside [0, 1]."""
    variance: float
    """That estimate's variance. It is never 0, even if every shot came out alike."""
    shots: int
    """The shots behind it."""
    hits: int | None = None
    """How many were hits. Under error mitigation, those that they would have at the mitigated
    chance; or None, if the estimator sets `needs_hits = False`."""

    @classmethod
    def of_hits(cls, hits: int, shots: int, dispersion: float = 1.0) -> Reading:
        """`dispersion` is the variance over that of independent shots."""
        return cls(hits / shots, dispersion * _coin_variance(hits, shots), shots, hits)

    def interval(self, gamma: float) -> tuple[float, float]:
        """Find an interval for the chance.

        It is Clopper and Pearson's for whole hits, and otherwise takes the estimate as normal.

        Args:
            gamma: The probability with which it may miss.

        Returns:
            Its ends, within [0, 1].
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
        """Run one circuit.

        Its chance of a hit is sin²((2k + 1)θ), for θ = `goal.angle(value, shift)`.

        Args:
            shots: How often to run it.
            k: Its Grover steps.
            shift: What to add to the value, up to ±1/2. Only a `signed` estimator may shift.

        Returns:
            What the shots say of that chance.
        """

    def narrowed(self, low: float, high: float) -> None:
        """Say where the value now seems to lie, for the plot of the rounds. It is optional.

        Args:
            low: The lower end of the interval so far.
            high: Its upper end.
        """


@dataclass(frozen=True)
class Goal:
    """What an estimator is asked for. qamc makes it."""

    epsilon: float
    """The half-width wanted on the value. qamc has already scaled it from currency."""
    gamma: float
    """The chance with which it may miss."""
    max_k: int | None
    """The most Grover steps that a circuit may have, or None."""
    _readout: AngleMap = field(repr=False)

    @property
    def limits(self) -> tuple[float, float]:
        """The value's range: (0, 1), or (-1/2, 1/2) for a `signed` estimator."""
        return self._readout.limits

    def capped(self, k: int) -> int:
        """Return `k`, or the cap if that is less."""
        return k if self.max_k is None else min(k, self.max_k)

    def angle(self, value: Real, shift: float = 0.0) -> Real:
        """Return θ for a `value`, or an array of them, at a `shift`, in the present encoding."""
        return self._readout.angle(value, shift)

    def value(self, angle: Real, shift: float = 0.0) -> Real:
        """Return the value for an `angle` at a `shift`. It rises with the angle, up to π/2."""
        return self._readout.value(angle, shift)


class Estimator(ABC):
    """The base of your own estimator. Subclass it as a frozen dataclass of the method's options.

    An estimator sees no circuit and no price. It looks for one number, the value: the mean payoff's
    place between its least and greatest. qamc turns that into currency.

    The value sets an angle θ, and after k Grover steps a shot hits with the chance
    sin²((2k + 1)θ).

    qamc first runs it on random hits with no circuit, so `estimate` is called more than once. An
    error names your line if it raises, asks for bad shots or a bad shift, or passes the cap or its
    own bounds. The same goes for over 100,000 circuits, 10⁶/ε² shots or a k of 1000/ε.

    An interval that is NaN, reversed or outside `goal.limits` is an error too, and one wider than
    2ε draws a warning. The result has no guarantee under noise, or if its own shots refute its
    interval. `robust` and `assume_noise` are refused.

    Examples:
        >>> import math, qamc
        >>> from qamc.estimators import Estimator, unfold
        >>> class Sampling(Estimator):
        ...     def estimate(self, oracle, goal, rng):
        ...         shots = math.ceil(math.log(2 / goal.gamma) / (2 * goal.epsilon**2))
        ...         low, high = unfold(oracle.read(shots, k=0).interval(goal.gamma), k=0)
        ...         return goal.value(low), goal.value(high)
        >>> round(qamc.price(method=Sampling(), qubits=2, epsilon=0.01, seed=1).price, 1)
        0.2
    """

    guarantee: ClassVar[Guarantee] = "empirical"
    """What a noiseless run's result says of its interval: `proved`, `none`, or by default
    `empirical`. qamc takes your word."""
    signed: ClassVar[bool] = False
    """False by default: the value is in [0, 1], and the encoding is `square-root` unless
    `encoding=` says otherwise. If True, the value is in [-1/2, 1/2], the encoding is `direct`, and
    sin θ = value + shift."""
    needs_hits: ClassVar[bool] = True
    """True by default. Set it to False if you never read `Reading.hits`. Under error mitigation you
    then get the mitigated chance itself, with its own variance."""

    @abstractmethod
    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> tuple[float, ...]:
        """Find an interval for the value. It must keep nothing from run to run.

        Args:
            oracle: Runs circuits.
            goal: The accuracy and confidence wanted, and any cap on k.
            rng: The source of any random numbers.

        Returns:
            `(low, high)`, or `(low, high, best)` if its guess is not their middle.
        """

    def bounds(self, goal: Goal) -> Bounds:
        """State what no run exceeds, for `qamc resources`. It is optional.

        Args:
            goal: What a run would be asked for.

        Returns:
            The bounds that are known. `k` is for a goal with no cap, and a round is one `read`.
        """
        return Bounds()


def unfold(chances: tuple[float, float], k: int, near: float = 0.0) -> tuple[float, float]:
    """Turn an interval for the chance of a hit into one for θ.

    The chance sin²((2k + 1)θ) rises and falls, so it points to one θ only within one quadrant: a
    range over which it only rises or only falls.

    Args:
        chances: The ends of the interval for the chance.
        k: The circuit's Grover steps.
        near: Any θ in the quadrant that is meant.

    Returns:
        The least and greatest θ in that quadrant.

    Examples:
        >>> from qamc.estimators import unfold
        >>> [round(angle, 4) for angle in unfold((0.25, 0.75), k=0)]  # π/6 and π/3
        [0.5236, 1.0472]
    """
    multiplier = 2 * k + 1
    low, high = (min(max(chance, 0.0), 1.0) for chance in chances)
    # θ = π/2 ends the last slope, and begins no other.
    quadrant = min(math.floor(multiplier * near / intervals.QUADRANT), multiplier - 1)
    return intervals.unfold((low, high), multiplier, quadrant)


def _coin_variance(hits: int, shots: int) -> float:
    """Of the frequency. Half a hit and half a miss are added, so that it is never 0."""
    return (hits + 0.5) * (shots - hits + 0.5) / ((shots + 1) ** 2 * shots)
