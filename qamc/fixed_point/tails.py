"""The fourth pass: where to cut the tails, for a share of ε. What that costs is a bound.

Two things are cut. The payoff is clipped, since oracle calls go as its range. And registers stop at
some level: a path that goes beyond wraps round, and may then be paid anything in that range.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from qamc.fixed_point.ranges import LEVELS, Ranges

FOR_REGISTERS = 2 / 3
"""Of a tolerance for both cuts. The rest is for the payoff's clip."""


@dataclass(frozen=True)
class Tails:
    level: int
    """Which of the `LEVELS` the registers have room for."""
    low: float
    high: float
    """What the payoff is clipped to."""
    clipping: float
    """A bound on how far that moves its mean."""
    chance: float
    """A bound on the chance that a path goes beyond a register."""

    @property
    def reach(self) -> float:
        """In deviations."""
        return float(LEVELS[self.level])

    @property
    def span(self) -> float:
        return self.high - self.low

    @property
    def error(self) -> float:
        return self.clipping + self.chance * self.span


def cut_tails(ranges: Ranges, tolerance: float) -> Tails:
    """The nearest cuts whose error is within the tolerance, or else the farthest."""
    clipped = _at(ranges, _first(_clipping(ranges) <= (1 - FOR_REGISTERS) * tolerance))
    roomy = room_for(ranges, clipped.low, clipped.high, FOR_REGISTERS * tolerance)
    return replace(roomy, clipping=clipped.clipping)


def room_for(ranges: Ranges, low: float, high: float, tolerance: float) -> Tails:
    """For a payoff that is clipped to these ends, whatever that costs."""
    found = _at(ranges, _first((high - low) * ranges.events * _chances() <= tolerance))
    return replace(found, low=low, high=high, clipping=0.0)


def widened(ranges: Ranges, tails: Tails, level: int) -> Tails:
    """The same clip, with registers that reach this level."""
    return replace(tails, level=level, chance=_at(ranges, level).chance)


def tails_at(ranges: Ranges, reach: float) -> Tails:
    """Both cuts at so many deviations."""
    return _at(ranges, _first(reach <= LEVELS))


def shared_out(tails: Tails, paid_for: int, events: int) -> Tails:
    """With registers so wide that these events are together no likelier than those paid for."""
    level = _first(events * _chances() <= paid_for * _chances()[tails.level])
    return replace(tails, level=max(level, tails.level))


def _at(ranges: Ranges, level: int) -> Tails:
    low, high = (float(end[level]) for end in (ranges.result.low, ranges.result.high))
    chance = min(ranges.events * float(_chances()[level]), 1.0)
    return Tails(level, low, high, float(_clipping(ranges)[level]), chance)


def _clipping(ranges: Ranges) -> np.ndarray:
    """E[(F - high)+] is the integral of P(F > x) beyond `high`, and each level bounds a slice of
    it.

    The slices past the last level are taken to shrink as the last two did.
    """
    payoff = ranges.result
    with np.errstate(all="ignore"):
        slices = np.diff(payoff.high - payoff.low) * np.minimum(payoff.events * _chances()[:-1], 1)
        ratio = slices[-8:].sum() / slices[-16:-8].sum() if slices[-16:-8].any() else 0.0
        beyond = slices[-8:].sum() * ratio / (1 - ratio) if ratio < 1 else np.inf
    return np.nan_to_num(
        np.append(np.cumsum(slices[::-1])[::-1], 0) + beyond, nan=np.inf, posinf=np.inf
    )


def _first(will_do: np.ndarray) -> int:
    return int(np.argmax(will_do)) if will_do.any() else len(LEVELS) - 1


@cache
def _chances() -> np.ndarray:
    """For each level, the chance that a normal is beyond it on either side."""
    return 2 * scipy.special.ndtr(-LEVELS)
