"""Intervals that are proved although some shots have faults, whatever the faults do.

A shot has no fault with a chance of at least 1 - η. So if H of the shots are hits, the ideal chance
of a hit is at most H/(1 - η), and likewise for a miss. A shot that is flagged as faulty counts as
neither, which makes both bounds tighter. That leaves an interval about η wide at any number of
shots, and η grows with k: hence a k^max, and a finest ε.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import count

import numpy as np

from qamc.estimators.intervals import (
    Interval,
    clopper_pearson,
    normal_quantile,
    overlap,
    safe_k,
    unfold,
)
from qamc.estimators.protocol import Ask, Estimate, Faults, Goal, Oracle, Tally

_MOST_BIAS = 0.35
"""In probability. With more, a round could not narrow an interval enough to go deeper."""
LEAST_SAMPLING, SLACK = 0.2, 1.15
"""Of the bias: sampling is narrowed no further. And how much wider than the narrowest an interval
may be, for the sake of far fewer shots."""
_LAST_ROUNDS, _LAST_SHARE = 3, 0.7


def believed(tally: Tally, shots: int, gamma: float, faults: Faults) -> Interval:
    """For the ideal chance of a hit."""
    hits = tally.hits - tally.flagged_hits
    most_hits, most_misses = (
        min((clopper_pearson(n, shots, gamma)[1] + faults.drift) / faults.sound, 1)
        for n in (hits, shots - tally.flagged - hits)
    )
    return min(1 - most_misses, most_hits), max(1 - most_misses, most_hits)


@dataclass(frozen=True)
class Reach:
    """What a last round can do, if `first` is the faults at k = 0, and `step` what a step adds."""

    first: Faults
    step: Faults

    @classmethod
    def of(cls, goal: Goal) -> Reach:
        assert goal.faults is not None
        return cls.between(goal.faults(0, 0.0), goal.faults(1, 0.0))

    @classmethod
    def between(cls, first: Faults, second: Faults) -> Reach:
        """From the faults at k = 0 and at k = 1."""
        step = max(1 - second.sound / first.sound, 0), max(second.drift - first.drift, 0)
        return cls(first, Faults(*step))

    def scaled(self, times: float) -> Reach:
        """With so many times the noise."""
        both = self.first, self.step
        return Reach(*(Faults(1 - each.sound**times, each.drift * times) for each in both))

    def at(self, k: int) -> Faults:
        hazard = -math.log(self.first.sound) - k * math.log1p(-min(self.step.chance, 1 - 1e-16))
        return Faults(-math.expm1(-hazard), self.first.drift + k * self.step.drift)

    def allowed_for(self, goal: Goal) -> Goal:
        """The goal, with these as its faults."""
        return replace(goal, faults=lambda k, shift: self.at(k))

    def at_each(self, ks: np.ndarray) -> np.ndarray:
        """A row of chances, and a row of drifts."""
        distinct, places = np.unique(ks, return_inverse=True)
        return np.array([self.at(int(k)) for k in distinct])[places].T

    def slope(self, k: int) -> float:
        """Of sin², at the ends of the interval that an ordinary round leaves in mid-quadrant."""
        return (
            0.99 * math.sqrt(max(1 - (self.at(k).bias() + _round_width(2)) ** 2, 0.1)) if k else 1
        )

    def _gain(self, k: int) -> float:
        """A last round's width in probability, over the half-width in x that it gives."""
        return 2 * (2 * k + 1) * self.slope(k)

    def narrowest(self, k: int, seen: float = 0.0) -> float:
        """The half-width, if this share of the faulty shots is flagged."""
        faults = self.at(k)
        return (faults.bias(seen) + LEAST_SAMPLING * faults.bias()) / self._gain(k)

    def depths(self, most: int) -> list[int]:
        """Those worth trying, up to some k: every small one, and then a few to each doubling."""
        ks = np.unique(
            np.geomspace(1, most + 1, 16 * most.bit_length() + 1).round().astype(int) - 1
        )
        return [k for k in ks.tolist() if not k or self.at(k).bias() <= _MOST_BIAS]

    def finest(self, most: int, seen: float = 0.0) -> float:
        return SLACK * min(self.narrowest(k, seen) for k in self.depths(most))

    def shots(self, k: int, half_width: float, gamma: float, seen: float = 0.0) -> int:
        faults = self.at(k)
        width = max(half_width * self._gain(k) - faults.bias(seen), LEAST_SAMPLING * faults.bias())
        return shots_for(min(width, _round_width(2)) * faults.sound, gamma)

    @lru_cache(maxsize=256)  # noqa: B019
    def best(self, epsilon: float, most: int, seen: float = 0.0) -> tuple[int, float]:
        """The k at which ε takes the fewest calls, and ε; or if it is out of reach, the finest."""
        wanted = max(epsilon, self.finest(most, seen))
        able = (k for k in self.depths(most) if self.narrowest(k, seen) <= wanted)
        return min(
            able, key=lambda k: max(2 * k + 1, 2) * self.shots(k, wanted, 0.02, seen)
        ), wanted


def shots_for(width: float, gamma: float) -> int:
    """After which Clopper and Pearson's interval is no wider than this."""
    return math.ceil((normal_quantile(gamma) / width) ** 2 + 2 / width)


def _round_width(q: float) -> float:
    """In probability. With no faults, it lets 2k + 1 grow by q."""
    return math.sin(math.pi / (2 * (q + 2))) ** 2


def deepest(epsilon: float) -> int:
    """At this k an ordinary round would reach ε, even with the most bias allowed."""
    return max(math.ceil(((_round_width(2) + _MOST_BIAS) / (1.7 * epsilon) - 1) / 2), 0)


def modelled(goal: Goal) -> Goal:
    """For a dry run: with its faults from two circuits, so that it builds no other."""
    if goal.faults is None:
        return goal
    return Reach.of(goal).allowed_for(goal)


def k_max(goal: Goal) -> int:
    return Reach.of(goal).best(goal.epsilon, goal.capped(deepest(goal.epsilon)))[0]


def signed(oracle: Oracle, goal: Goal, q: float) -> Estimate:
    """mRQAE's rounds, each with the interval shifted to the middle of its quadrant.

    A fault moves the angle least there. The rounds' shares of γ sum to less than it, and each is
    fixed before its shots, so the union bound covers any choice of k and shots.
    """
    assert goal.faults is not None
    reach, most = Reach.of(goal), k_max(goal)
    ordinary = math.ceil(math.log(2 * most + 1, max(q, 2))) + 3
    (low, high), left, lasts, flagged, expected = (-0.5, 0.5), goal.gamma, 0, 0, 0.0
    for turn in count():
        seen = min(max(flagged - math.sqrt(flagged), 0) / (expected or 1), 1)
        k, wanted = reach.best(goal.epsilon, most, round(seen, 2))
        if (turn and high - low <= 2 * wanted) or lasts == _LAST_ROUNDS:
            break
        is_narrow = math.cos((2 * k + 1) * math.asin(high - low)) >= reach.slope(k) and k <= safe_k(
            high - low
        )
        # The first round is never the last, as it shows how many of the faults are flagged.
        is_last = turn >= ordinary or (turn > 0 and (is_narrow or not k))
        k, lasts = min(k, safe_k(high - low)), lasts + is_last
        gamma = left * _LAST_SHARE if is_last else goal.gamma / (3 * ordinary)
        shots = (
            reach.shots(k, wanted, gamma, seen) if is_last else shots_for(_round_width(q), gamma)
        )
        left -= gamma
        asks = [Ask(shots, k, shift) for shift in _shifts(low, high, k)]
        tallies, faults = oracle.batch(asks), [goal.faults(k, ask.shift) for ask in asks]
        chances = [
            believed(t, shots, gamma / len(asks), f) for t, f in zip(tallies, faults, strict=True)
        ]
        ends = _values(chances, asks[0], is_mirrored=low + high < 0)
        low, high = overlap((low, high), ends)
        oracle.narrowed(low, high)
        flagged += sum(tally.flagged for tally in tallies)
        expected += shots * sum(each.chance for each in faults)
    # Two rounds that barely meet share a sliver, which would claim more than either of them shows.
    padding = max(min(ends[1] - ends[0], 1.99 * goal.epsilon) - (high - low), 0) / 2
    reason = f"no depth gives a narrower one, as {cause(reach.first)}"
    return concluded(low - padding, high + padding, goal, reason)


def _shifts(low: float, high: float, k: int) -> list[float]:
    """At k = 0, two that give x with its sign. Otherwise one; and for a negative x, it makes the
    amplitude negative, which keeps the shift within 1/2."""
    if not k:
        return [0.5, -0.5]
    gap = (math.sin(math.pi / (4 * k + 2)) - (high - low)) / 2
    return [-gap - high if low + high < 0 else gap - low]


def _values(chances: list[Interval], ask: Ask, *, is_mirrored: bool) -> Interval:
    if not ask.k:
        # The two chances are (x ± 1/2)², which differ by 2x.
        up, down = chances
        return (up[0] - down[1]) / 2, (up[1] - down[0]) / 2
    least, most = map(math.sin, unfold(chances[0], 2 * ask.k + 1))
    levels = (-most, -least) if is_mirrored else (least, most)
    return levels[0] - ask.shift, levels[1] - ask.shift


def unamplified(oracle: Oracle, goal: Goal, usual: int) -> Estimate:
    """One round at k = 0, of at least the usual shots."""
    assert goal.faults is not None
    faults = goal.faults(0, 0.0)
    shots = max(Reach(faults, faults).shots(0, goal.epsilon, goal.gamma), usual)
    (tally,) = oracle.batch([Ask(shots, 0)])
    angles = unfold(believed(tally, shots, goal.gamma, faults), 1)
    low, high = (float(goal.readout.value(angle)) for angle in angles)
    return concluded(low, high, goal, cause(faults))


def concluded(low: float, high: float, goal: Goal, reason: str) -> Estimate:
    is_short = high - low > 2 * goal.epsilon * (1 + 1e-9)
    shortfall = f"ε is out of reach: {reason}"
    return Estimate(low, high, (low + high) / 2, shortfall if is_short else None)


def cause(faults: Faults) -> str:
    percent = float(f"{100 * min(faults.chance + faults.drift, 1):.2g}")
    return f"the noise may spoil {percent:.3g}% of shots even at k = 0"
