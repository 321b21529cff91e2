"""IQAE and mIQAE: amplify as far as keeps the whole interval in one quadrant."""

from __future__ import annotations

import math
from abc import abstractmethod
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from qamc.estimators.intervals import (
    QUADRANT,
    Interval,
    clopper_pearson,
    hoeffding,
    measure_angle,
    unfold,
)
from qamc.estimators.protocol import (
    Abilities,
    Bounds,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
    odd_below,
)

BOUNDS = {"clopper-pearson": clopper_pearson, "hoeffding": hoeffding}
_MOST_CANDIDATES = 20_000


@dataclass(frozen=True)
class _Iterative(Estimator):
    """The loop that both share. Shots at one k are pooled, hits and counts alike.

    The published proofs charge each k once, but the loop looks after every batch. So the coverage
    is marked as measured, not proved.
    """

    batch: int = 100
    bound: str = "hoeffding"

    abilities = Abilities("empirical")
    growth: ClassVar[int]

    @abstractmethod
    def _share(self, goal: Goal, multiplier: int) -> float:
        """The failure probability allowed at one multiplier."""

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds(k=odd_below(math.pi / (4 * goal.epsilon)) // 2)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """Sample at the multiplier K = 2k + 1 until θ's interval fits one quadrant at a larger one.

        The larger must be at least `growth` times K, which bounds the number of rounds. If a cap is
        what stops K from growing, one last round there takes the shots that ε needs.
        """
        uncapped = odd_below(math.pi / (4 * goal.epsilon))
        cap = 2 * goal.capped(uncapped // 2) + 1
        if cap < uncapped:
            # Half is kept for a last round at the cap.
            goal = replace(goal, gamma=goal.gamma / 2)
        multiplier, quadrant, hits, shots, angles = 1, 0, 0, 0, (0.0, QUADRANT)
        while True:
            more = self._next_shots(goal, angles, multiplier, quadrant, shots)
            hits, shots = hits + oracle.hits(more, multiplier // 2), shots + more
            probabilities = BOUNDS[self.bound](hits, shots, self._share(goal, multiplier))
            angles = unfold(probabilities, multiplier, quadrant)
            low, high = (goal.readout.value(angle) for angle in angles)
            oracle.narrowed(low, high)
            if high - low <= 2 * goal.epsilon:
                return Estimate.between(low, high)
            largest = QUADRANT / (angles[1] - angles[0])
            if largest >= 2 * cap and cap < uncapped:
                multiplier, quadrant = _deepest(angles, multiplier, cap) or (multiplier, quadrant)
                angles = measure_angle(oracle, multiplier // 2, goal.epsilon, goal.gamma, quadrant)
                return Estimate.between(*(goal.readout.value(angle) for angle in angles))
            if deeper := _deepest(angles, self.growth * multiplier, min(odd_below(largest), cap)):
                (multiplier, quadrant), hits, shots = deeper, 0, 0

    def _next_shots(
        self, goal: Goal, angles: Interval, multiplier: int, quadrant: int, done: int
    ) -> int:
        """A batch, or as many fewer as should end the run, with θ near the middle of `angles`."""
        chances = np.sin(multiplier * np.linspace(*angles, 9)[3:6]).tolist()

        def will_end(more: int) -> bool:
            shots, share = done + more, self._share(goal, multiplier)
            bounds = (BOUNDS[self.bound](round(p**2 * shots), shots, share) for p in chances)
            ends = (goal.readout.value(np.array(unfold(b, multiplier, quadrant))) for b in bounds)
            return all(high - low <= 2 * goal.epsilon for low, high in ends)

        if not will_end(self.batch):
            return self.batch
        # Each look at the interval costs a little coverage, so each needs a tenth more shots.
        least = min(done // 10 + 1, self.batch)
        return least + bisect_left(range(least, self.batch), True, key=will_end)


def _deepest(angles: Interval, least: int, most: int) -> tuple[int, int] | None:
    """The largest odd multiplier in a range that keeps `angles` in one quadrant, and which one."""
    stride = 2 * (1 + max(most - least, 0) // (2 * _MOST_CANDIDATES))
    multipliers = np.arange(most, least - 1, -stride)
    # An end that lies on a boundary, as 0 and π/2 do, belongs to the quadrant within.
    first = np.floor(multipliers * (angles[0] / QUADRANT * (1 + 1e-15)))
    last = np.ceil(multipliers * (angles[1] / QUADRANT * (1 - 1e-15))) - 1
    fits = np.flatnonzero(first == last)
    return (int(multipliers[fits[0]]), int(first[fits[0]])) if len(fits) else None


@dataclass(frozen=True)
class Iterative(_Iterative):
    """IQAE (Grinko et al.), as in Qiskit: the same share of γ for every round."""

    bound: str = "clopper-pearson"

    profile = Profile("1/ε", 32, "to compare with Qiskit")
    growth = 2

    def _share(self, goal: Goal, multiplier: int) -> float:
        """γ over the most rounds that there can be, as K at least doubles and stays under π/4ε."""
        return goal.gamma / (int(math.log2(math.pi / (4 * goal.epsilon))) + 1)


@dataclass(frozen=True)
class ModifiedIterative(_Iterative):
    """mIQAE (Fukuzawa et al.), the paper's comparison: deep rounds get most of γ."""

    profile = Profile("1/ε", 65, "to repeat the paper's comparison")
    growth = 3

    def _share(self, goal: Goal, multiplier: int) -> float:
        """(2γ/3) · K/K_max. K at least triples, so the shares sum to at most γ."""
        return 2 * goal.gamma / 3 * multiplier / (math.pi / (4 * goal.epsilon))
