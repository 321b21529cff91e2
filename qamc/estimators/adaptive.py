"""Adaptive amplitude estimation, after Zhao et al. (arXiv:2206.08449)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count

import numpy as np

from qamc.estimators.intervals import (
    QUADRANT,
    attenuate_into_quadrant,
    halving_shift,
    hoeffding,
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

_GROWTH = 3


@dataclass(frozen=True)
class Adaptive(Estimator):
    """After Zhao et al.: scales the amplitude so that the deepest k is never ambiguous.

    Each round at least triples the multiplier, which bounds their number, and look j of a round
    takes 6/(πj)² of its share of γ. So the union bound covers every look.
    """

    batch: int = 100

    profile = Profile("1/ε", 190, "for a proved interval at fewer calls")
    abilities = Abilities("proved", shifts=True, honours_cap=False)

    def _largest_multiplier(self, goal: Goal) -> int:
        return odd_below(QUADRANT / (2 * goal.epsilon * (1 + halving_shift(goal.readout))))

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds(k=self._largest_multiplier(goal) // 2)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """Sample until Kθ is known to a third of a quadrant, and then deepen to fill one.

        IQAE must search for a multiplier K at which the interval straddles no boundary. Here the
        shift scales the amplitude down until it ends on one, so the largest multiplier always
        serves.
        """
        readout, halving = goal.readout, halving_shift(goal.readout)
        rounds = int(math.log(self._largest_multiplier(goal) + 0.5, _GROWTH)) + 1
        multiplier, quadrant, shift = 1, 0, halving
        while True:
            hits = 0
            for look in count(1):
                hits += oracle.hits(self.batch, multiplier // 2, shift)
                gamma = goal.gamma / rounds * 6 / (math.pi * look) ** 2
                angles = unfold(hoeffding(hits, look * self.batch, gamma), multiplier, quadrant)
                values = np.clip(readout.value(np.array(angles), shift), 0, 1)
                oracle.narrowed(*values)
                if values[1] - values[0] <= 2 * goal.epsilon:
                    return Estimate.between(*values)
                if np.ptp(readout.angle(values, halving)) < QUADRANT / (_GROWTH * multiplier):
                    break
            multiplier, quadrant, shift = attenuate_into_quadrant(readout, (values[0], values[1]))
