"""The original amplitude estimation (Brassard et al., quant-ph/0005055)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
import scipy.special

from qamc.estimators.intervals import QUADRANT
from qamc.estimators.protocol import Bounds, Estimate, Estimator, Goal, Oracle, Profile

_MISS = 1 - 8 / math.pi**2
"""The most that one shot can miss θ by more than π/2^bits."""


@dataclass(frozen=True)
class PhaseEstimation(Estimator):
    """Phase estimation: controlled Grover powers, an inverse QFT, and the median of a few shots."""

    profile = Profile("1/ε", 230, "for the textbook circuit")
    guarantee = "proved"
    honours_cap = False

    def phase_bits(self, goal: Goal) -> int:
        return math.ceil(math.log2(math.pi / goal.epsilon))

    def bounds(self, goal: Goal) -> Bounds:
        k, shots = 2 ** self.phase_bits(goal) - 1, _shots(goal.gamma)
        return Bounds(k, rounds=1, shots=shots, grover_calls=k * shots)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        bits = self.phase_bits(goal)
        counts = oracle.phases(_shots(goal.gamma), bits)
        folded = np.repeat([min(y, 2**bits - y) for y in counts], list(counts.values()))
        angles = (np.median(folded) + np.array([-1, 1])) * math.pi / 2**bits
        low, high = goal.readout.value(np.clip(angles, 0, QUADRANT))
        return Estimate.between(low, high)


def _shots(gamma: float) -> int:
    """The fewest shots whose median misses with probability at most γ."""
    return next(n for n in count(1, 2) if scipy.special.bdtrc(n // 2, n, _MISS) <= gamma)
