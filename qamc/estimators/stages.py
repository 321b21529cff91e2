"""What is fixed of `mrqae --variant staged` before its first shot: the width after each round.

It is planned back from 2ε, for mRQAE's own circuits, whose amplitude is near 0. That is where a
value moves θ least, so they set the most that a run can cost. The constants are tuned, and
change only the cost.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from qamc.estimators.intervals import QUADRANT
from qamc.estimators.placement import shots_to_tell
from qamc.estimators.protocol import odd_below

_LAST_RATIO, _RATIO, _RATIO_GROWTH = 2.6, 2.3, 1.15
"""How many times the last round narrows the interval if no cap binds; how many the one before it
does; and how that grows for each earlier round, as those cost less and less."""
_CAPPED_GROWTH = 1.3
"""The same under a cap, where the early rounds cost next to nothing."""
_WIDEST = 0.8
_SHARE_POWER = 0.85
"""A round's share of γ goes as its cost to this power."""


class RoundLimits(NamedTuple):
    """One round's limits."""

    width: float
    """Of the interval that it must leave."""
    gamma: float
    most_k: int
    most_shots: int
    most_calls: int


@lru_cache(maxsize=64)
def stages(
    epsilon: float, gamma: float, max_k: int | None, signed: bool
) -> tuple[RoundLimits, ...]:
    """From the first round to the last. Their shares of γ sum to it."""
    cap = math.inf if max_k is None else 2 * max_k + 1
    widths = _widths(epsilon, cap)
    multipliers = [int(min(odd_below(QUADRANT / math.asin(w)), cap)) for w in [1, *widths[:-1]]]
    gaps = np.minimum(0.99 * np.multiply(multipliers, widths), 1)
    shares = (shots_to_tell(0 * gaps, gaps, gamma) * multipliers) ** _SHARE_POWER
    shares *= gamma / shares.sum()
    return tuple(
        RoundLimits(width, share, multiplier // 2, *_allowance(multiplier, gap, share, signed))
        for width, share, multiplier, gap in zip(
            widths, shares.tolist(), multipliers, gaps, strict=True
        )
    )


def _widths(epsilon: float, cap: float) -> list[float]:
    """Under a cap the last round is nearly all the cost, and narrows by some ratio r.

    The round before then costs about 2/r² of it. And it pays for the worst slope over an interval r
    times its own, which adds about 0.2 r/span, where `span` is a quadrant at the cap in units of
    the last width. Their sum is least at r³ = 20 · span.
    """
    span = QUADRANT / cap / (2 * epsilon)
    ratio = max(min((20 * span) ** (1 / 3), span), _LAST_RATIO)
    growth, widths = _CAPPED_GROWTH if ratio > _LAST_RATIO else _RATIO_GROWTH, [2 * epsilon]
    while widths[-1] * ratio < _WIDEST:
        widths.append(widths[-1] * ratio)
        ratio = _RATIO * growth ** (len(widths) - 2)
    return widths[::-1]


def _allowance(multiplier: int, gap: float, gamma: float, signed: bool) -> tuple[int, int]:
    """The most shots and calls of a round, from those of mRQAE's circuit.

    A shallower circuit may take more shots for fewer calls. An unsigned value has no such circuit
    to fall back on, and takes more calls where it must be moved off a quadrant's edge.
    """
    shots = int(shots_to_tell(0.0, gap, gamma))
    spare = 0 if signed else min(5 * shots // 2, shots // 2 + 3000)
    return min(12 * shots, 2 * shots + 20_000), multiplier * (shots + spare)
