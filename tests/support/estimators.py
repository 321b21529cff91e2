"""Estimators as users might write them."""

import math
import runpy
from dataclasses import dataclass

from qamc.estimators import Bounds, Estimator, unfold
from tests.shared import ROOT

PARTS = ROOT / "examples" / "research" / "parts.py"
Ladder = runpy.run_path(str(PARTS), run_name="research_parts")["Ladder"]


@dataclass(frozen=True)
class Shifting(Estimator):
    """As in the paper: shift the lower end to 0, and amplify what is left."""

    shots: int = 200

    guarantee = "proved"
    signed = True
    needs_hits = False

    def bounds(self, goal):
        return Bounds(k=int(math.pi / 4 / math.asin(2 * goal.epsilon)))

    def estimate(self, oracle, goal, rng):
        (low, high), k, shots, gamma = goal.limits, 0, self.shots, goal.gamma
        while high - low > 2 * goal.epsilon:
            gamma, shift = gamma / 2, -low
            angles = unfold(oracle.read(shots, k, shift).interval(gamma), k)
            low, high = (min(goal.value(angle, shift), high) for angle in angles)
            oracle.narrowed(low, high)
            last, k = k, goal.capped(int(math.pi / 4 / math.asin(max(high - low, 1e-9)) - 0.5))
            shots *= 1 if k > last else 2
        return low, high


def estimator(function, **attributes):
    """One whose `estimate` is this function of the oracle, the goal and the generator."""
    members = {"estimate": staticmethod(function), **attributes}
    return type("Mine", (Estimator,), members)()
