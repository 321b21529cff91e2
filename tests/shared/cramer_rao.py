"""The fewest calls that a cap on depth allows, and what a method takes under that cap."""

from __future__ import annotations

import math

import numpy as np

from qamc.estimators.consistency import checked
from qamc.estimators.intervals import normal_quantile
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared.coins import ESTIMATORS, READOUTS, SCALE

STAGED, GAMMA, EPSILON = "mrqae --variant staged", 0.05, 1e-3 / SCALE
MOST_CALLS = {None: 14_000, 30: 36_000, 10: 100_000, 3: 330_000}


def slope_squared(p: float, readout: str) -> float:
    """Of the mean in θ, at the best shift, for a mean that is p of the way along its range."""
    p = min(p, 1 - p)
    return p * (2 - p) if readout == "signed" else 4 * p * (1 - p)


def bound(p: float, epsilon: float, cap: int, readout: str) -> float:
    """Cramér and Rao's, in oracle calls."""
    spread = normal_quantile(GAMMA) ** 2 * slope_squared(p, readout)
    return spread / (4 * (2 * cap + 1) * epsilon**2)


def typical(method, p, epsilon, cap, readout, runs, law=None) -> tuple[float, int]:
    """The median oracle calls, or NaN if the runs fall short of ε; and the most circuits."""
    rng, goal, rows = np.random.default_rng(0), Goal(epsilon, GAMMA, READOUTS[readout], cap), []
    for _ in range(runs):
        coin = IdealCoin(p + goal.readout.limits[0], goal.readout, rng, law=law)
        is_short = checked(ESTIMATORS[method], coin, goal, rng).shortfall
        rows.append((math.inf if is_short else coin.oracle_calls, len(coin.asked)))
    calls = float(np.median([calls for calls, _ in rows]))
    return calls if calls < math.inf else math.nan, max(circuits for _, circuits in rows)
