"""Faster amplitude estimation (Nakaji, arXiv:2003.02417)."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qamc.estimators.protocol import (
    Abilities,
    Ask,
    Bounds,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
)

_LARGEST_ANGLE = math.asin(1 / 4)


@dataclass(frozen=True)
class Faster(Estimator):
    """FasterAE (Nakaji): doubles k, and resolves each cosine's ambiguity with a sine.

    The amplitude is first divided by 4. That is folded into the payoff, so it takes no qubit.
    """

    profile = Profile("1/ε", 900_000, "only for comparison")
    abilities = Abilities("proved", shifts=True, honours_cap=False)

    def _levels(self, goal: Goal) -> int:
        # Squaring an amplitude can double its error.
        epsilon = goal.epsilon / 2 if goal.readout.root else goal.epsilon
        return math.ceil(math.log2(2 * math.pi / (3 * epsilon)))

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds(k=3 * 2 ** self._levels(goal) // 4, rounds=2 * self._levels(goal))

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """Level j runs k = 2^(j-1), where 1 - 2p is cos φ, for φ = (4k + 2)θ.

        While φ is small, its cosine has one inverse. Once it may not, a second circuit with `extra`
        more steps gives cos(φ + turn) for a known turn, and so sin φ = (cos φ cos turn - cos(φ +
        turn))/sin turn. Together they fix φ to ±π/3, but for whole turns, which the level before
        settles. The shots, 1944 and 972 times ln(2/δ) for each circuit's share δ of γ, are
        Nakaji's.
        """
        levels, quarter = self._levels(goal), goal.readout.shift_to(1.0, _LARGEST_ANGLE)
        logarithm = math.log(4 * levels / goal.gamma)

        def cosines(weight: int, *ks: int) -> list[float]:
            shots = math.ceil(weight * logarithm)
            tallies = oracle.batch([Ask(shots, k, quarter) for k in ks])
            return [1 - 2 * tally.hits / shots for tally in tallies]

        low, high = 0.0, _LARGEST_ANGLE
        extra, turn = 0, 0.0
        for level in range(1, levels + 1):
            k = 2 ** (level - 1)
            factor = 4 * k + 2
            if level > 1:
                oracle.narrowed(
                    *goal.readout.value(np.clip([low, high], 0, _LARGEST_ANGLE), quarter)
                )
            if not extra:
                (x,), radius = cosines(1944, k), math.sqrt(12 / 1944)
                low, high = np.arccos(np.clip([x + radius, x - radius], -1, 1)) / factor
                if 4 * k * high >= 3 * math.pi / 8:
                    # From here on, `extra` more steps turn the cosine by a known angle.
                    extra, turn = k, 2 * k * (low + high)
                continue
            x, turned = cosines(972, k, k + extra)
            y = (x * math.cos(turn) - turned) / math.sin(turn)
            phase = math.atan2(y, x)
            phase += math.tau * math.floor((factor * high - phase + math.pi / 3) / math.tau)
            low, high = (phase - math.pi / 3) / factor, (phase + math.pi / 3) / factor
        angles = np.clip([low, high, (low + high) / 2], 0, _LARGEST_ANGLE)
        return Estimate(*goal.readout.value(angles, quarter).tolist())
