"""Whether a backend gave what a reference says that it should, as far as can be told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import logsumexp
from scipy.stats import binom

FALSE_ALARM = 0.01
"""The most chance that a sound backend's shots are said to differ."""
_STAKES = 2.0 ** np.arange(-30, 4)
"""In log odds. The least suit a billion shots, or a drift that many steps multiply."""

Verdict = Literal["reference", "agrees", "differs", "inconclusive"]


@dataclass(frozen=True)
class Reading:
    """One circuit's outcome: its probability on the reference, and what the backend gave."""

    k: int
    expected: float
    found: float
    precision: float
    """How far apart the two backends' own errors may put their probabilities."""
    trials: int | None = None
    """How many independent ones `found` is the mean of. None if it is an exact probability."""
    is_binomial: bool = True
    """Whether each trial is one shot, and not the mean of a twirl's."""
    slope: float = 0.0
    """Roughly how an error in the oracle's angle would move the probability."""

    @property
    def gap(self) -> float:
        return abs(self.found - self.expected)

    @property
    def sampling_error(self) -> float:
        """One standard deviation of `found`, on a sound backend."""
        variance = max(self.expected * (1 - self.expected), 0)
        return math.sqrt(variance / self.trials) if self.trials else 0.0


class Judgement(NamedTuple):
    verdict: Verdict
    p_value: float | None = None
    worst: Reading | None = None
    """The one that is furthest past what it is allowed."""


def judged(readings: Sequence[Reading]) -> Judgement:
    """Exact probabilities must each be within their precision. Shots must pass two tests.

    An estimator chooses each circuit from the shots so far, and stops when it likes, so both tests
    are ones that hold under that. Each has half of the false alarms.
    """
    if not readings:
        return Judgement("inconclusive")
    worst = max(readings, key=lambda r: r.gap / (r.precision + 4 * r.sampling_error + 1e-300))
    if worst.trials is None:
        is_within = all(r.gap <= r.precision for r in readings)
        return Judgement("agrees" if is_within else "differs", None, worst)
    p_value = min(2 * _round_by_round(readings), 2 * _all_together(readings), 1.0)
    return Judgement("differs" if p_value <= FALSE_ALARM else "agrees", p_value, worst)


def _round_by_round(readings: Sequence[Reading]) -> float:
    """The exact binomial test, in which the j-th round has 1/(j(j + 1)) of the false alarms."""
    trials, hits, low, high = _columns([r for r in readings if r.is_binomial])
    hits, j = np.rint(hits), np.arange(1, len(trials) + 1)
    tails = np.minimum(binom.cdf(hits, trials, low), binom.sf(hits - 1, trials, high))
    return float((2 * tails * j * (j + 1)).min(initial=1.0))


def _all_together(readings: Sequence[Reading]) -> float:
    """Finds a fault that is too small for any one round, by bets that run through them all.

    They are on more hits or fewer, on a pull towards 1/2, and on an error in the angle. On a sound
    backend each multiplies its stake by at most 1 on average, so by Ville's inequality their mean
    ever reaches 1/p with a chance of at most p.
    """
    trials, hits, low, high = _columns(readings)
    directions = np.array([(1, np.sign(0.5 - r.expected), r.slope) for r in readings]).T
    gains = []
    for stake in (*_STAKES, *-_STAKES):
        bets = np.clip(stake * directions, -16, 16)
        fair = np.log1p(np.where(bets > 0, high, low) * np.expm1(bets))
        gains += (bets * hits - trials * fair).sum(axis=1).tolist()
    return math.exp(-max(logsumexp(gains) - math.log(len(gains)), 0))


def _columns(readings: Sequence[Reading]) -> tuple[np.ndarray, ...]:
    """Trials, hits, and the least and most chance of a hit on a sound backend."""
    rows = [(r.trials, r.found, r.expected, r.precision) for r in readings]
    trials, found, expected, precision = np.array(rows, float).reshape(-1, 4).T
    return trials, found * trials, *np.clip([expected - precision, expected + precision], 0, 1)
