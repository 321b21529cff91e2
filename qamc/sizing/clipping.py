"""The options for the tails: where the payoff is clipped, and how far the registers reach."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from qamc.budget import TAILS
from qamc.errors import LimitError
from qamc.finance.decisions import Known
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.fixed_point.ranges import LEVELS
from qamc.fixed_point.tails import FOR_REGISTERS, Tails, cut_tails, room_for, widened
from qamc.sizing import constants as c
from qamc.sizing.allocator import Forecast, Option, proved
from qamc.sizing.candidates import analysed
from qamc.sizing.measuring import Difference, batches_for, cost_of
from qamc_backends.wide import quasi


@dataclass(frozen=True)
class Clip:
    """The ends of the undiscounted payoff."""

    low: float
    high: float

    def paid(self, stepper: TimeStepper, normals: np.ndarray) -> np.ndarray:
        return stepper.discount_factor * np.clip(stepper.payoffs(normals), self.low, self.high)

    def span(self, stepper: TimeStepper) -> float:
        return stepper.discount_factor * (self.high - self.low)

    def __str__(self) -> str:
        return f"from {self.low + 0:.4g} to {self.high + 0:.4g}"


def far_tails(stepper: TimeStepper, epsilon: float) -> Tails:
    """Cuts that follow from the formula's ranges alone, and hardly move the price."""
    tails = cut_tails(analysed(stepper).ranges, TAILS * epsilon / stepper.discount_factor)
    if not np.isfinite([tails.span, tails.clipping]).all():
        raise LimitError(
            "the payoff's tail is too long to bound: cap it, or lower --volatility or --maturity"
        )
    return tails


def far_clip(stepper: TimeStepper, epsilon: float) -> Option[Clip]:
    tails = far_tails(stepper, epsilon)
    clip, error = Clip(tails.low, tails.high), stepper.discount_factor * tails.clipping
    return Option(clip, str(clip), clip.span(stepper), proved(error, *_basis(stepper)))


def payoff_ends(stepper: TimeStepper, epsilon: float) -> Option[Clip]:
    """`far_clip`; or for a formula with no bounds, the range on ordinary and exaggerated noise."""
    try:
        return far_clip(stepper, epsilon)
    except (Untraceable, LimitError):
        normals = next(batches_for(stepper)).astype(float)
        paid = np.r_[stepper.payoffs(normals), stepper.payoffs(c.EXAGGERATION * normals)]
    clip, basis = (
        Clip(float(paid.min()), float(paid.max())),
        "from a few paths, as the payoff has no bound",
    )
    return Option(clip, str(clip), clip.span(stepper), proved(0.0, basis, "extrapolated"))


def clip_options(
    stepper: TimeStepper, epsilon: float, gamma: float, share: float
) -> Iterator[Option[Clip]]:
    """Ends that pilot paths suggest, and then those that the formula bounds.

    Oracle calls go as the payoff's range, and interval arithmetic does not know that a sum's terms
    are seldom all extreme. What lies between the two pairs of ends is measured.
    """
    far = far_clip(stepper, epsilon)
    outer, cost = far.value, cost_of(stepper)
    is_measurable = (
        quasi.unseen(far.cost, gamma, min(c.CHECK_WORK / cost, c.MOST_PATHS)) < 2 * share
    )
    inner = _suggested(stepper, outer, share) if is_measurable and far.cost > 2 * epsilon else outer

    def gap(normals: np.ndarray) -> np.ndarray:
        # The circuit may clip a little further out, at the next value that its register has. So
        # its bias is from none to all of this difference: half of it, give or take as much again.
        paid = np.clip(stepper.payoffs(normals), outer.low, outer.high)
        return stepper.discount_factor * (np.clip(paid, inner.low, inner.high) - paid) / 2

    def forecast() -> Forecast:
        reach = stepper.discount_factor * max(inner.low - outer.low, outer.high - inner.high)
        difference = Difference(gap, stepper, cost, reach / 2, gamma, "the bound's ends", 1.0)
        return difference.forecast(c.BAR * share, c.CHECK_WORK, share).plus(far.forecast.bias.bound)

    if 0 < inner.span(stepper) <= c.WORTH_A_CLIP * far.cost:
        yield Option(inner, str(inner), inner.span(stepper), forecast)
    yield far


def range_options(stepper: TimeStepper, clip: Clip, epsilon: float) -> Iterator[Option[Tails]]:
    """A path that goes beyond a register wraps round, and may be paid anything in the clip.

    The first has the same part of ε whatever its share, as the reach sets every register's spacing,
    and a pilot's noise should not move that.
    """
    ranges, tolerance = analysed(stepper).ranges, TAILS * epsilon / stepper.discount_factor
    nearest = room_for(ranges, clip.low, clip.high, FOR_REGISTERS * tolerance)
    for level in range(nearest.level, len(LEVELS)):
        tails = widened(ranges, nearest, level)
        error = proved(tails.chance * clip.span(stepper), *_basis(stepper))
        yield Option(tails, f"{tails.reach:g} deviations", tails.reach, error)


def _basis(stepper: TimeStepper) -> tuple[str, Known]:
    if stepper.analysis.ranges.is_measured:
        return "from paths that are weighted towards the tails", "extrapolated"
    return "from the formula's ranges", "proved"


def _suggested(stepper: TimeStepper, outer: Clip, share: float) -> Clip:
    affordable = c.CHECK_WORK / c.PILOT / cost_of(stepper) / quasi.BATCH
    rng, batches = np.random.default_rng(1), int(np.clip(affordable, 1, c.CLIP_BATCHES))
    noise = (rng.standard_normal((stepper.draws, quasi.BATCH)) for _ in range(batches))
    paid = np.sort(np.concatenate([stepper.payoffs(normals) for normals in noise]))
    excess = c.CLIP_PADDING * share / stepper.discount_factor
    low, high = -_end(-paid[::-1], excess), _end(paid, excess)
    padding = c.CLIP_PADDING * (high - low)
    return Clip(max(low - padding, outer.low), min(high + padding, outer.high))


def _end(rising: np.ndarray, excess: float) -> float:
    """The least of these values beyond which their mean excess is no more than this."""
    excesses = np.cumsum(np.arange(1, len(rising)) * np.diff(rising)[::-1]) / len(rising)
    return float(rising[-1 - np.searchsorted(excesses, excess)])
