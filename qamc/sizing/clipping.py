"""Where a path's payoff is clipped. Oracle calls go as its range, so a far tail is costly."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qamc.budget import CLIPPING, TAILS
from qamc.errors import LimitError
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.fixed_point.tails import Tails, cut_tails, room_for
from qamc.sizing.averaging import (
    EXACT,
    QUICK_WORK,
    Average,
    Measured,
    cost_of,
    seen_span,
)
from qamc.sizing.candidates import analysed
from qamc_backends.wide import quasi

_WORK, _PILOT_BATCHES = 3 * QUICK_WORK, 8
_WORTHWHILE = 0.75
"""A measured cut must leave at most this much of the proved range, as it takes a share of ε."""


@dataclass(frozen=True)
class Clip:
    """The ends of the undiscounted payoff, and how far clipping there moves the price."""

    low: float
    high: float
    error: Measured
    epsilon: float

    def paid(self, stepper: TimeStepper, normals: np.ndarray) -> np.ndarray:
        return stepper.discount_factor * np.clip(stepper.payoffs(normals), self.low, self.high)

    def span(self, stepper: TimeStepper) -> float:
        return stepper.discount_factor * (self.high - self.low)

    def tails(self, stepper: TimeStepper) -> Tails:
        """With registers that have room for all but a share of ε, on this stepper."""
        tolerance = 2 / 3 * TAILS * self.epsilon / stepper.discount_factor
        return room_for(analysed(stepper).ranges, self.low, self.high, tolerance)


def bounded(stepper: TimeStepper, epsilon: float) -> Clip:
    """From the formula's ranges alone."""
    ranges, discount = analysed(stepper).ranges, stepper.discount_factor
    tails = cut_tails(ranges, TAILS * epsilon / discount)
    if not np.isfinite([tails.span, tails.clipping]).all():
        raise LimitError(
            "the payoff's tail is too long to bound: cap it, or lower --volatility or --maturity"
        )
    error = Measured(0.0, discount * tails.clipping, "measured" if ranges.is_measured else "proved")
    return Clip(tails.low, tails.high, error, epsilon)


def span_of(stepper: TimeStepper, epsilon: float) -> tuple[float, Measured]:
    """The most that a path which no sample has seen can be worth, and the error of cutting it
    so."""
    try:
        clip = bounded(stepper, epsilon)
    except (Untraceable, LimitError):
        return stepper.discount_factor * seen_span(stepper), EXACT
    return clip.span(stepper), clip.error


def tightened(stepper: TimeStepper, clip: Clip, gamma: float) -> Clip:
    """Nearer ends, if paths can show that those cost little.

    Interval arithmetic does not know that a sum's terms are seldom all extreme. Pilot paths suggest
    the ends, and other paths measure what lies beyond, allowing for all of the proved range.
    """
    allowed, cost, span = CLIPPING * clip.epsilon, cost_of(stepper), clip.span(stepper)
    if (
        span <= 2 * clip.epsilon
        or quasi.unseen(span, gamma, min(_WORK / cost, 2**23)) > 0.5 * allowed
    ):
        return clip
    rng, batches = (
        np.random.default_rng(1),
        int(np.clip(_WORK / 8 / cost / quasi.BATCH, 1, _PILOT_BATCHES)),
    )
    noise = (rng.standard_normal((stepper.draws, quasi.BATCH)) for _ in range(batches))
    paid = np.sort(np.concatenate([stepper.payoffs(normals) for normals in noise]))
    share = allowed / 16 / stepper.discount_factor
    low, high = -_end(-paid[::-1], share), _end(paid, share)
    # A near miss of the proved end is not worth a cut, and neither is the very edge of the pilot.
    low, high = low - (high - low) / 16, high + (high - low) / 16
    low, high = max(low, clip.low), min(high, clip.high)
    if not 0 < high - low <= _WORTHWHILE * (clip.high - clip.low):
        return clip
    nearer = replace(clip, low=low, high=high)

    def moved(normals: np.ndarray) -> np.ndarray:
        payoffs = np.clip(stepper.payoffs(normals), clip.low, clip.high)
        return stepper.discount_factor * (np.clip(payoffs, low, high) - payoffs)

    reach = stepper.discount_factor * max(low - clip.low, clip.high - high)
    found = Average(moved, stepper, cost, gamma, reach).refine(0.6 * allowed, _WORK)
    # The circuit may clip a little further out, at the next value that its register has.
    error = Measured(found.value / 2, abs(found.value) / 2 + found.error + clip.error.error)
    return replace(nearer, error=error) if found.bound <= allowed else clip


def _end(rising: np.ndarray, share: float) -> float:
    """The least of these values beyond which their mean excess is within the share."""
    excess = np.cumsum(np.arange(1, len(rising)) * np.diff(rising)[::-1]) / len(rising)
    return float(rising[-1 - np.searchsorted(excess, share)])
