"""mRQAE on a planned schedule: exact intervals, and a shift towards the steep end of the arcsine.

Each round takes a number of shots that is fixed before it, and reads Clopper and Pearson's interval
at its own share of γ. The shares sum to at most γ, so the union bound is the whole proof.
"""

from __future__ import annotations

import math
from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from qamc.estimators import robust
from qamc.estimators.intervals import Interval, overlap, unfold, width_of
from qamc.estimators.placement import RoundCircuit, RoundCircuits
from qamc.estimators.protocol import (
    Abilities,
    Ask,
    Bounds,
    Estimate,
    Estimator,
    Faults,
    Goal,
    Oracle,
)
from qamc.estimators.stages import RoundLimits, stages

_EARLY_SHARE = 0.25
"""Of γ, for all the rounds before the last, where faults leave their number open."""
_MARGIN, _PROGRESS = 1.3, 0.85
"""Under faults, an early round aims this much wider than the narrowest that it could reach; and is
taken only if that is at most this share of the present width."""


class _Round(NamedTuple):
    """All that is fixed before a round's shots."""

    placement: RoundCircuit
    shots: int
    gamma: float
    width: float


@dataclass(frozen=True)
class Staged(Estimator):
    """Signed and proved, like Algorithm 1, and near the fewest calls that a cap on k allows."""

    variant: str = "staged"

    abilities = Abilities(
        "proved",
        reads_signed=True,
        takes_sign=False,
        default_encoding="direct",
        shifts=True,
        allows_faults=True,
    )

    def bounds(self, goal: Goal) -> Bounds:
        deepest = _stages(replace(goal, max_k=None))[-1].most_k
        if goal.faults:
            return Bounds(robust.Reach.of(goal).depths(deepest)[-1])
        schedule = _stages(goal)
        shots = sum(min(stage.most_shots, stage.most_calls) for stage in schedule)
        # A shot at k is 2k + 1 oracle calls, of which k are Grover's.
        calls = sum(stage.most_calls * stage.most_k // (2 * stage.most_k + 1) for stage in schedule)
        most = sum(stage.most_calls for stage in schedule)
        return Bounds(deepest, len(schedule), shots, calls, oracle_calls=most)

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        if goal.faults:
            return _under_faults(oracle, replace(goal, max_k=goal.capped(self.bounds(goal).k or 0)))
        values, left = goal.readout.limits, goal.gamma
        *early, last = _stages(goal)
        for stage in early:
            if width_of(values) > stage.width:
                values = _narrowed(oracle, goal, values, _cheapest(goal, values, stage))
                left -= stage.gamma
        if width_of(values) > last.width:
            planned = _cheapest(goal, values, last._replace(gamma=left))
            values = _narrowed(oracle, goal, values, planned)
        is_short = width_of(values) > 2 * goal.epsilon * (1 + 1e-9) + 1e-15
        shortfall = "the last round took all the shots that it was allowed" if is_short else None
        return replace(Estimate.between(*values), shortfall=shortfall)


def _stages(goal: Goal) -> tuple[RoundLimits, ...]:
    return stages(goal.epsilon, goal.gamma, goal.max_k, goal.readout.signed)


def _cheapest(goal: Goal, values: Interval, stage: RoundLimits) -> _Round:
    """The round that leaves the stage's width in the fewest calls. It never passes the stage's
    limits, even if it must then fall short."""
    options = RoundCircuits.of(goal.readout, values, stage.most_k)
    shots = options.shots(stage.width, stage.gamma)
    allowed = np.minimum(stage.most_calls // options.multipliers, stage.most_shots)
    best = np.lexsort((shots * options.multipliers, np.maximum(shots / allowed, 1)))[0]
    return _Round(options[best], int(min(shots[best], allowed[best])), stage.gamma, stage.width)


def _narrowed(oracle: Oracle, goal: Goal, values: Interval, planned: _Round) -> Interval:
    """Run a round. If `values` holds x, and the round's own interval does not miss, this does."""
    k, shift, quadrant = planned.placement
    (tally,) = oracle.batch([Ask(planned.shots, k, shift)])
    faults = goal.faults(k, shift) if goal.faults else Faults(0.0)
    chances = robust.believed(tally, planned.shots, planned.gamma, faults)
    low, high = (goal.readout.value(a, shift) for a in unfold(chances, 2 * k + 1, quadrant))
    if goal.faults:
        # Widened rounds hardly ever miss by chance, so two that disagree refute the noise model.
        overlap(values, (low, high))
    found = _trimmed((low, high), values, planned.width, goal.readout.limits)
    oracle.narrowed(*found)
    return found


def _trimmed(new: Interval, old: Interval, width: float, limits: Interval) -> Interval:
    """The new interval, cut down to `width` where it reaches past the old one.

    Keeping only what they share would be as well proved. But after a miss that may be a sliver,
    which would claim far more than the shots show.
    """
    least, most = limits
    low, high = max(min(new[0], most - width / 2), least), min(max(new[1], least + width / 2), most)
    low = max(low, min(old[0], high - width))
    return float(low), float(min(high, max(old[1], low + width)))


def _under_faults(oracle: Oracle, goal: Goal) -> Estimate:
    """The same rounds, each widened by its faults. Those set a least width, which ends the run."""
    reach, schedule = robust.Reach.of(goal), _stages(goal)
    values, left, turns = goal.readout.limits, goal.gamma, 3 * len(schedule)
    for turn in range(turns + 1):
        options = RoundCircuits.of(goal.readout, values, goal.max_k or 0, for_faults=True)
        faults = reach.at_each(options.multipliers // 2)
        finest = _finest(options, faults, 2 * goal.epsilon)
        following = (s.width for s in schedule if s.width < _PROGRESS * width_of(values))
        width = next(following, 2 * goal.epsilon)
        is_last = width == finest == 2 * goal.epsilon
        width = max(width, _MARGIN * finest)
        if is_last or turn == turns or width > _PROGRESS * width_of(values):
            is_last, width = True, finest
        if width >= width_of(values):
            break
        gamma = left if is_last else goal.gamma * _EARLY_SHARE / turns
        planned = _cheapest_under(goal, options, faults, width, gamma)
        values, left = _narrowed(oracle, goal, values, planned), left - gamma
        if is_last:
            break
    return robust.concluded(
        *values, goal, f"no depth gives a narrower one, as {robust.cause(reach.first)}"
    )


def _finest(options: RoundCircuits, faults: np.ndarray, least: float) -> float:
    """The narrowest width that is worth its shots, or `least` if that is within reach."""
    whole = width_of(options.values)
    widths = least * 1.02 ** np.arange(max(math.ceil(math.log(whole / least, 1.02)), 0))
    inflated = np.minimum(faults * (1 + robust.LEAST_SAMPLING), 1)

    def is_reached(width: float) -> bool:
        return bool(np.isfinite(options.shots(width / robust.SLACK, 0.05, inflated)).any())

    return float([*widths, whole][bisect_left(widths, True, key=is_reached)])


def _cheapest_under(
    goal: Goal, options: RoundCircuits, faults: np.ndarray, width: float, gamma: float
) -> _Round:
    """The circuit is chosen by modelled faults, and its shots by its own, which may be more."""
    assert goal.faults is not None
    shots = options.shots(width, gamma, faults)
    best = int(np.argmin(shots * options.multipliers))
    own = np.array(goal.faults(*options[best][:2]))[:, None]
    needed = options.shots(width, gamma, own)[best]
    return _Round(options[best], int(min(needed, 4 * shots[best])), gamma, width)
