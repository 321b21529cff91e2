"""QCoin (Abrams and Williams; Shimada and Hachisuka, arXiv:1910.00263)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qamc.estimators.intervals import QUADRANT, attenuate_into_quadrant, unfold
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


@dataclass(frozen=True)
class QCoin(Estimator):
    """Subtract the lower bound, amplify, and halve a preset radius: cheap, with no guarantee.

    Only a signed amplitude can be subtracted from. Any other is scaled into a quadrant instead.
    """

    batch: int = 60

    profile = Profile("1/ε", 490, "to study the simplest shifted method")
    abilities = Abilities(
        "none", reads_signed=True, default_encoding="direct", shifts=True, honours_cap=False
    )

    def bounds(self, goal: Goal) -> Bounds:
        # The last interval is wider than ε, and scaling it into a quadrant can halve that.
        return Bounds(k=odd_below(QUADRANT / goal.epsilon * (1 if goal.readout.signed else 2)) // 2)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        readout = goal.readout
        (low, high), turn = readout.limits, QUADRANT
        while True:
            if readout.signed:
                multiplier, quadrant, shift = odd_below(QUADRANT / math.asin(high - low)), 0, -low
            else:
                multiplier, quadrant, shift = attenuate_into_quadrant(readout, (low, high))
            frequency = oracle.hits(self.batch, multiplier // 2, shift) / self.batch
            angle, _ = unfold((frequency, frequency), multiplier, quadrant)
            value = min(max(readout.value(angle, shift), low), high)
            turn /= 2
            radius = math.sin(turn) / 2
            low, high = max(low, value - radius), min(high, value + radius)
            oracle.narrowed(low, high)
            if radius <= goal.epsilon:
                return Estimate(low, high, value)
