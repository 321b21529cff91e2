"""mRQAE and RQAE: shift the interval's lower end to zero, amplify, and repeat."""

from __future__ import annotations

import math
from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from qamc.errors import NoEffectError, Unsupported
from qamc.estimators import real_variants, robust
from qamc.estimators.intervals import (
    angle_shots,
    hit_difference,
    hoeffding,
    hoeffding_shots,
    measure_angle,
    safe_k,
    signed_interval,
    unfold,
    unshifted,
)
from qamc.estimators.protocol import Abilities, Bounds, Estimate, Estimator, Goal, Oracle, Profile

_ABILITIES = Abilities(
    "proved",
    needs_signed=True,
    reads_signed=True,
    takes_sign=False,
    default_encoding="direct",
    shifts=True,
    allows_faults=True,
)


@dataclass(frozen=True)
class _RealAmplitude(Estimator):
    """Algorithm 1's loop. The two methods differ in their first shift, shots and shares of γ.

    With a cap below k^max the printed loop would never end. So rounds below the cap keep to γ/2
    in all, and one last round at the cap takes the other half and as many shots as ε needs.
    """

    q: float = 2.0

    @property
    @abstractmethod
    def _finest_radius(self) -> float:
        """The ε^p that sets k^max."""

    @property
    @abstractmethod
    def _first_shift(self) -> float: ...

    @abstractmethod
    def round(self, goal: Goal, k: int) -> tuple[int, float]:
        """(N_i, γ_i) for a round at this k."""

    def k_max(self, goal: Goal) -> int:
        """The paper's k^max = ⌈asin √(2ε^p) / asin(2ε) - 1/2⌉: one round there reaches ε."""
        return math.ceil(self._gain(goal) - 0.5)

    def round_bound(self, goal: Goal) -> float:
        """T, which the number of rounds stays below."""
        return max(math.log(2 * self.q**2 * self._gain(goal), self.q), 2.0)

    def _gain(self, goal: Goal) -> float:
        return math.asin(math.sqrt(2 * self._finest_radius)) / math.asin(2 * goal.epsilon)

    def _is_capped(self, goal: Goal) -> bool:
        return goal.capped(self.k_max(goal)) < self.k_max(goal)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """The first round finds x with its sign. Each later one repeats three steps:

        1. Shift by b = -low, so that the amplitude x + b is between 0 and the interval's width.
        2. Take the largest k that keeps (2k + 1)θ in the first quadrant, where sin² has an inverse.
        3. Bound sin²((2k + 1)θ) by Hoeffding's inequality, and so θ to 1/(2k + 1) of that.
        """
        if goal.faults:
            return robust.signed(oracle, goal, self.q)
        deepest = goal.capped(self.k_max(goal))
        shots, gamma = self.round(goal, 0)
        b = self._first_shift
        low, high = signed_interval(hit_difference(oracle, shots, b), shots, gamma, b)
        while high - low > 2 * goal.epsilon:
            oracle.narrowed(low, high)
            b = -min(low, 0.5)
            k = min(safe_k(high - low), deepest)
            if k == deepest and self._is_capped(goal):
                angles = measure_angle(oracle, k, goal.epsilon, goal.gamma / 2, shift=b)
                return Estimate.between(*unshifted(angles, b))
            shots, gamma = self.round(goal, k)
            angles = unfold(hoeffding(oracle.hits(shots, k, b), shots, gamma), 2 * k + 1)
            low, high = unshifted(angles, b)
        return Estimate.between(low, high)

    def bounds(self, goal: Goal) -> Bounds:
        """From Theorem B.1. Under a cap, the last round's shots and calls are added."""
        if goal.faults:
            return Bounds(robust.k_max(replace(goal, max_k=None)))
        deepest = goal.capped(self.k_max(goal))
        rounds = math.ceil(self.round_bound(goal)) - 1
        # The shallowest rounds take the most shots, and the first runs two circuits.
        shots = 2 * self.round(goal, 0)[0] + (rounds - 1) * self.round(goal, 1)[0]
        bounds = Bounds(self.k_max(goal), rounds, shots, self._call_bound(goal, deepest))
        if not self._is_capped(goal):
            return bounds
        last = angle_shots((2 * deepest + 1) * goal.epsilon, goal.gamma / 2)
        calls = self._call_bound(goal, deepest) + last * deepest
        return replace(bounds, rounds=max(rounds, 2), shots=shots + last, grover_calls=calls)

    @abstractmethod
    def _call_bound(self, goal: Goal, deepest: int) -> int: ...


class ModifiedRealAmplitude(_RealAmplitude):
    """The paper's Algorithm 1: signed, with proved bounds on depth, rounds and calls."""

    profile = Profile(
        "1/ε",
        910,
        "the default; with --variant staged, at a cost of 26: for a proved price under a cap",
        True,
    )
    abilities = _ABILITIES
    _first_shift = 0.5

    @property
    def _finest_radius(self) -> float:
        return math.sin(math.pi / (4 * self.q)) ** 2 / 2

    def radius(self, k: int) -> float:
        """ε^p(q, k), the precision asked of a round's probability."""
        if k == 0:
            return math.sin(math.pi / (2 * (self.q + 2))) / 2
        return math.sin(math.pi / (4 * (self.q + 2 / (2 * k + 1)))) ** 2 / 2

    def round(self, goal: Goal, k: int) -> tuple[int, float]:
        """γ_i grows as 2k + 1 does, so the costly rounds need the fewest shots.

        As 2k + 1 grows by q in each round, γ_i = (γ/2) · (q - 1)/q · (2k + 1)/(2k^max + 1) sums to
        under γ.
        """
        share = (2 * k + 1) / (2 * goal.capped(self.k_max(goal)) + 1)
        gamma = goal.gamma / 2 * (self.q - 1) / self.q * share
        return hoeffding_shots(self.radius(k), gamma), gamma

    def _call_bound(self, goal: Goal, deepest: int) -> int:
        """Property vi, from the last line of its proof that still has k^max in it."""
        q, radius = self.q, math.sin(math.pi / (4 * (self.q + 2))) ** 2 / 2
        logarithm = math.log(4 * math.sqrt(math.e) * q ** (q / (q - 1)) / (goal.gamma * (q - 1)))
        return math.floor((2 * deepest + 1) / (4 * radius**2) * q / (q - 1) * logarithm)


@dataclass(frozen=True)
class RealAmplitude(_RealAmplitude):
    """mRQAE's forerunner (Manzano, Musso and Leitao): the same shots in every round."""

    variant: str | None = None
    batch: int | None = None
    k_schedule: str | None = None
    gamma_schedule: str | None = None

    profile = Profile(
        "1/ε", 2_400, "to compare with mRQAE's forerunner, and with its sRQAE and eRQAE"
    )

    def __post_init__(self) -> None:
        if self.variant not in (None, "srqae", "erqae"):
            raise Unsupported("variant", f"as {self.variant} on rqae, which has srqae and erqae")
        for name, owner in ("batch", "srqae"), ("k_schedule", "erqae"), ("gamma_schedule", "erqae"):
            if getattr(self, name) is not None and self.variant != owner:
                raise NoEffectError(name, f"on rqae without --variant {owner}")

    @property
    def abilities(self) -> Abilities:
        return replace(_ABILITIES, allows_faults=self.variant is None)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        if self.variant == "srqae":
            return real_variants.in_batches(oracle, goal, self.q, self.batch or 100)
        if self.variant == "erqae":
            schedules = self.k_schedule or "exponential", self.gamma_schedule or "exponential"
            return real_variants.by_schedule(oracle, goal, self.q, *schedules)
        return super().estimate(oracle, goal, rng)

    def bounds(self, goal: Goal) -> Bounds:
        if self.variant:
            return real_variants.bounds(goal, self.q, self.k_schedule)
        return super().bounds(goal)

    @property
    def _finest_radius(self) -> float:
        return math.sin(math.pi / (4 * (self.q + 2))) ** 2 / 2

    @property
    def _first_shift(self) -> float:
        return self._finest_radius / math.sin(math.pi / (2 * (self.q + 2)))

    def round(self, goal: Goal, k: int) -> tuple[int, float]:
        gamma = goal.gamma / self.round_bound(goal) / (2 if self._is_capped(goal) else 1)
        return hoeffding_shots(self._finest_radius, gamma), gamma

    def _call_bound(self, goal: Goal, deepest: int) -> int:
        """The last round, and a geometric series of those before it."""
        return math.ceil(self.round(goal, 0)[0] * (deepest + 0.5) * (1 + self.q / (self.q - 1)))
