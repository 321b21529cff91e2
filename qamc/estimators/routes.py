"""Which shot `variance-scaled` takes next: the first on the cheapest route from its bounds to ε.

These are forecasts. A wrong one costs calls, and never coverage: see `enclosure`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from qamc.estimators.enclosure import MomentBounds, line_for
from qamc.estimators.intervals import Interval
from qamc.estimators.phase import steepest_slope
from qamc.estimators.protocol import Goal
from qamc.estimators.tapers import MOST_BIAS, kaiser, unbiased_half_width

_RAMP = 2
"""A ramp's steps, for each scale that the farthest payoff lies from the centre."""
_LEVELS = 14
"""How many half-widths a route may stop at."""
_OVERHEAD = 0.012
"""What a short shot adds to the later ones' calls, by the first share of γ that it takes."""
_FURTHER_OVERHEAD = 0.007
"""The same for each further share."""
_INSIDE = 0.9999
"""A line's interval is this much of ε, so that rounding cannot leave it wider than ε."""


@dataclass(frozen=True)
class Schedule:
    """The choices that differ between revisions. Each changes the calls, and none the coverage."""

    first: float = 1.2
    """The first shot's half-width, over the best for a run whose only other shot is plain."""
    lengthening: float = 1.7
    """The most that a guess at σ may lengthen the first squared shot."""
    likely: float = 0.35
    """How far off the mean is forecast to be before a short shot, as a fraction of its radius."""
    scales: int = 56
    """How many are tried for each shot."""
    shares: tuple[int, ...] = (1, 2, 3)
    """How many shares of γ a short shot may take."""
    most_short: int = 20
    """How many all of them may take."""
    kept: int = 2
    """How many are kept back from the last shot, in case its eigenphase says nothing."""
    last_ramp: int = 3
    """`_RAMP` for the last shot, which is the costliest to waste."""
    finer_bits: int = 2
    """Added to a taper's top bits, so that its size is rounded up by less."""
    ends_on_a_line: bool = True
    """Whether a scaled last shot is read by `MomentBounds.with_line`."""

    def ramp(self, is_last: bool) -> int:
        return self.last_ramp if is_last else _RAMP


_LATEST = Schedule()
_REVISION_1 = Schedule(
    first=1,
    lengthening=1,
    likely=1,
    scales=28,
    shares=(1,),
    most_short=8,
    kept=3,
    last_ramp=2,
    finer_bits=0,
    ends_on_a_line=False,
)


def schedule_for(goal: Goal) -> Schedule:
    return _REVISION_1 if goal.revision == 1 else _LATEST


class Shot(NamedTuple):
    calls: float
    """Of the whole route that it starts."""
    kind: Literal["plain", "squared", "scaled", "line"]
    half_width: float
    """On half the eigenphase. A "line" is a scaled shot that is read on one."""
    is_last: bool = False
    scale: float = 0.0
    shares: int = 1
    """Of γ, if it is not the last."""


def next_shot(known: MomentBounds, goal: Goal, share: float, spare: int, deviation: float) -> Shot:
    """The last shot has the goal's γ, and those before it up to `spare` times `share` in all.

    A finer second moment is worth a shot if the route from there, with σ at about `deviation`, is
    cheaper by more than that shot. The calls are infinite if the cap leaves no route.
    """
    shots = [_first_of_route(known, known.variance, goal, share, spare)]
    for half_width in math.sqrt(goal.epsilon) * 2.0 ** np.arange(-5, 1.5, 0.5) if spare else ():
        error, calls = known.farthest * half_width, kaiser(share)[1] / half_width
        if calls < min(shots).calls and calls <= _most_calls(goal):
            variance = max(deviation - error, 0) ** 2, (deviation + error) ** 2
            rest = _first_of_route(known, variance, goal, share, spare - 1)
            for n, cut, overhead in zip(*_offers(goal, share, spare), strict=True):
                total = cut * calls + (1 + _OVERHEAD) * overhead * rest.calls
                shots.append(Shot(total, "squared", float(half_width), shares=int(n)))
    return min(shots)


def plain_slope(known: MomentBounds, goal: Goal) -> float:
    """The most that the mean can move with the Grover angle."""
    low, high = goal.readout.angle(np.array(known.mean))
    return steepest_slope((low, high), goal.readout)


def _most_calls(goal: Goal) -> float:
    """Of one shot. A little is kept back, as a taper's size is rounded up."""
    return math.inf if goal.max_k is None else 1.95 * goal.max_k


def _offers(goal: Goal, share: float, spare: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The shares that a short shot may take, and the factors on its calls and on the later ones'.

    It takes at most half of what is spare, which leaves some for the shots that follow. Under a
    cap that the last shot might reach it takes one, as that shot is longer for each that it loses.
    """
    most = 1 if _most_calls(goal) < kaiser(share)[1] / goal.epsilon else max(spare // 2, 1)
    shares = np.array([n for n in schedule_for(goal).shares if n <= most])
    cuts = np.array([kaiser(n * share)[1] for n in shares]) / kaiser(share)[1]
    return shares, cuts, 1 + _FURTHER_OVERHEAD * (shares - 1)


def _first_of_route(
    known: MomentBounds, variance: Interval, goal: Goal, share: float, spare: int
) -> Shot:
    """By dynamic programming, over the mean's half-widths from the present one down to ε."""
    schedule, levels = schedule_for(goal), np.geomspace(known.radius, goal.epsilon, _LEVELS)
    is_short = levels > levels[-1]
    reach = np.where(is_short, kaiser(share)[1], kaiser(goal.gamma)[1])
    scales = np.geomspace(math.sqrt(goal.epsilon) / 2, 1, schedule.scales)
    # The axes are the half-width before a shot, that after it, and the scale or else a plain shot.
    scaled = _half_widths(
        known.centre, variance, levels[:, None, None], levels[:, None], scales, schedule.likely
    )
    if schedule.ends_on_a_line:
        scaled[:, -1] = _on_a_line(known.centre, variance, levels[:, None], goal, scales)
    plain = np.broadcast_to(levels[:, None] / plain_slope(known, goal), (_LEVELS, _LEVELS, 1))
    half_widths = np.concatenate([scaled, plain], axis=2)
    ramp = np.where(is_short, _RAMP, schedule.last_ramp)[:, None]
    ramps = 2 * ramp * known.farthest / np.append(scales, math.inf)
    calls = reach[:, None] / np.maximum(half_widths, 1e-300) + ramps
    calls[(half_widths <= 0) | (calls > _most_calls(goal))] = math.inf
    shot_calls = np.where(levels[:, None] > levels, calls.min(axis=2), math.inf)
    # From here the last axis is the shot's shares of γ.
    shares, cuts, overheads = _offers(goal, share, spare)
    shot_calls = shot_calls[:, :, None] * np.where(is_short[:, None], cuts, 1)
    onward = np.append(np.full(_LEVELS - 1, math.inf), 0)
    for _ in range(min(spare, _LEVELS)):
        totals = shot_calls + onward[:, None] * overheads
        onward[:-1] = (1 + _OVERHEAD) * totals.min(axis=(1, 2))[:-1]
    totals = shot_calls[0] + onward[:, None] * overheads
    level = _LEVELS - 1 - int(np.argmin(totals.min(axis=1)[::-1]))
    choice, total = int(np.argmin(calls[0, level])), float(totals[level].min())
    half_width, is_last = float(half_widths[0, level, choice]), level == _LEVELS - 1
    taken = int(shares[np.argmin(totals[level])])
    if choice == len(scales):
        return Shot(total, "plain", half_width, is_last, shares=taken)
    scale = float(scales[choice])
    if is_last and schedule.ends_on_a_line:
        half_width = _INSIDE * goal.epsilon / float(known.line(scale).slope)
        return Shot(total, "line", half_width, is_last, scale)
    return Shot(total, "scaled", half_width, is_last, scale, taken)


def _on_a_line(
    centre: float, variance: Interval, before: np.ndarray, goal: Goal, scale: np.ndarray
) -> np.ndarray:
    """The half-width of an unbiased shot as long as a last one read on a line. Or else 0."""
    line = line_for(centre, before, variance, scale)
    half_width = _INSIDE * goal.epsilon / line.slope
    fits = (line.bias < _INSIDE * MOST_BIAS * half_width) & (2 * half_width < line.clearance)
    return np.where(fits, unbiased_half_width(half_width, line.bias, goal.gamma), 0)


def _half_widths(
    centre: float,
    variance: Interval,
    before: np.ndarray,
    after: np.ndarray,
    scale: np.ndarray,
    likely: float,
) -> np.ndarray:
    """The widest for a scaled shot to narrow the mean so far. Or else 0 or less.

    This inverts `MomentBounds.with_scaled`, but for terms in t³, for which a little is kept back.
    The bounds are furthest apart when one of them is at an end of the mean's range, or about t = 0.
    That range is the `likely` part of the old interval, but the shot is readable all over it.
    """
    least, most = variance[0], variance[1] + before**2

    def t(gap: np.ndarray, square: float | np.ndarray, x: float) -> np.ndarray:
        """The root nearest 0 of scale·t + t·square/(scale + xt) = gap."""
        b = scale**2 + square - gap * x
        root = np.sqrt(np.maximum(b**2 + 4 * scale**2 * x * gap, 0))
        return 2 * gap * scale / np.maximum(b + root, 1e-300)

    gap = np.maximum(likely * before, np.minimum(after, before))
    found, inner = [], gap - 2 * after
    for behind, ahead in ((centre, 1 - centre), (1 - centre, centre)):
        outer = t(before, least, ahead)
        at_an_end = (t(gap, most, -behind) - t(inner, np.where(inner > 0, least, most), ahead)) / 2
        readable = (scale / np.maximum(behind, scale) - outer) / 2
        widest = np.minimum(np.minimum(at_an_end, readable), t(after, most, -behind))
        found.append(widest / (1.001 + 6 * np.minimum(outer, 1) ** 2))
    return np.minimum(*found)
