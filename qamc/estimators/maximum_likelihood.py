"""Maximum likelihood on a schedule of depths fixed in advance."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count, pairwise

import numpy as np

from qamc import checks
from qamc.estimators.likelihood import Likelihood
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

Schedule = dict[int, int]
"""Shots for each k."""


@dataclass(frozen=True)
class _MaximumLikelihood(Estimator):
    """Runs the schedule, and again until the likelihood-ratio interval is within ε of the peak.

    Once is enough but for the amplitudes where the deepest circuit's likelihood has mirror peaks.
    """

    batch: int = 100

    abilities = Abilities("empirical")

    def __post_init__(self) -> None:
        # With fewer, no depth rules out the last one's mirror peaks, and they multiply.
        checks.require(self.batch >= 10, "batch", "10 or more for a fixed schedule", self.batch)

    @abstractmethod
    def _shape(self, goal: Goal) -> Schedule:
        """The schedule without a cap."""

    def bounds(self, goal: Goal) -> Bounds:
        return Bounds(k=max(self._shape(goal)), planned_circuits=len(self.schedule(goal)))

    def schedule(self, goal: Goal) -> Schedule:
        """The schedule within the cap, with as many more shots as make up for the lost depth."""
        capped: Counter[int] = Counter()
        for k, shots in sorted(self._shape(goal).items()):
            capped[goal.capped(k)] += shots
        more = max(_information_needed(goal) / _information(capped), 1)
        return {k: math.ceil(shots * more) for k, shots in capped.items()}

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        likelihood = Likelihood(goal.readout, _drop(goal) + 25)
        asks = [Ask(shots, k) for k, shots in self.schedule(goal).items()]
        while True:
            for ask, tally in zip(asks, oracle.batch(asks), strict=True):
                likelihood.add(ask.k, ask.shots, tally.hits)
            peak, (low, high) = likelihood.maximum(), likelihood.support(_drop(goal))
            if max(peak - low, high - peak) <= goal.epsilon:
                return Estimate(low, high, peak)
            oracle.narrowed(low, high)

    def _deep_enough(self, goal: Goal, depths: Iterable[int]) -> Schedule:
        """A batch at each depth in turn, until the Fisher information suffices."""
        schedule, missing = {}, _information_needed(goal)
        for k in depths:
            schedule[k] = self.batch
            missing -= _information({k: self.batch})
            if missing <= 0:
                break
        return schedule


def _drop(goal: Goal) -> float:
    """Chernoff's threshold for one circuit. Wilks' is too low where hits or misses are few.

    The interval keeps each value whose log-likelihood is within this of the peak. For one circuit
    that gap is N · KL(frequency ‖ p), which passes ln(2/γ) with probability at most γ.
    """
    return math.log(2 / goal.gamma)


def _information(schedule: Schedule) -> int:
    """Fisher's, about θ. A shot at the multiplier K gives 4K², wherever on the fringe it falls."""
    return sum(4 * shots * (2 * k + 1) ** 2 for k, shots in schedule.items())


def _information_needed(goal: Goal) -> float:
    """Near its peak the log-likelihood falls as I·δ²/2, and must fall by `_drop` within δ = ε."""
    # The margin covers the width of the likelihood's cells.
    return 2 * _drop(goal) * (1.15 / goal.epsilon) ** 2


class LinearSchedule(_MaximumLikelihood):
    """MLAE (Suzuki et al.) at k = 0, 1, 2, 3, ...: shallower, at ε^(-4/3) calls."""

    profile = Profile("ε^(-2/3)", 440, "for less depth on a fixed schedule")

    def _shape(self, goal: Goal) -> Schedule:
        return self._deep_enough(goal, count())


class ExponentialSchedule(_MaximumLikelihood):
    """MLAE (Suzuki et al.) at k = 0, 1, 2, 4, 8, ...: few circuits, all known in advance."""

    profile = Profile("1/ε", 210, "for few circuits, fixed in advance")

    def _shape(self, goal: Goal) -> Schedule:
        return self._deep_enough(goal, (2**level // 2 for level in count()))


class JitteredSchedule(_MaximumLikelihood):
    """MLAE with each level's shots spread over nearby depths, after Callison and Browne."""

    profile = Profile("1/ε", 110, "for a fixed schedule with no bad amplitudes")

    def _shape(self, goal: Goal) -> Schedule:
        # A doubling schedule holds 4/3 of its top level's information.
        top = max(math.ceil(math.sqrt(0.75 * _information_needed(goal) / (16 * self.batch))), 1)
        doublings = max(round(math.log2(top)), 1)
        levels = sorted({0, *(round(top ** (j / doublings)) for j in range(doublings + 1))})
        spreads = [round(math.log(2 * k)) if k else 0 for k in levels]
        bands = [range(k - s, min(k + s, top) + 1) for k, s in zip(levels, spreads, strict=True)]
        touching = {
            j for i, (a, b) in enumerate(pairwise(bands)) if a[-1] >= b[0] for j in (i, i + 1)
        }
        bands = [range(k, k + 1) if i in touching else bands[i] for i, k in enumerate(levels)]
        return {k: math.ceil(self.batch / len(band)) for band in bands for k in band}


@dataclass(frozen=True)
class PowerLawSchedule(_MaximumLikelihood):
    """After Giurgica-Tiron et al.: depth ε^(β-1) for ε^(-β-1) calls."""

    beta: float = 0.5

    profile = Profile("ε^(β-1)", 33_000, "to study depth against calls")

    def _shape(self, goal: Goal) -> Schedule:
        terms = math.ceil(max(goal.epsilon ** (-2 * self.beta), -math.log(goal.epsilon)))
        power = (1 - self.beta) / (2 * self.beta)
        if power == 0:
            return {0: self.batch * terms}
        if power >= 1:
            return dict.fromkeys([0, *(int(j**power) for j in range(1, terms + 1))], self.batch)
        # Term j has depth floor(j^power). There can be trillions, so count those at each depth.
        firsts = [math.ceil(k ** (1 / power)) for k in range(1, int(terms**power) + 1)]
        repeats = [1, *(b - a for a, b in pairwise([*firsts, terms + 1]))]
        return {k: self.batch * times for k, times in enumerate(repeats) if times > 0}
