"""The coarsest of ever finer sizes whose error is within its share, and how that error is known.

Each size is a rung, and its error falls by a known ratio from one rung to the next. The error is
measured on the rung itself where that is affordable. Past that, it is extrapolated from the rungs
where it could be measured, at a slower rate than the true one and with a margin.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qamc.sizing.averaging import FULL_WORK, QUICK_WORK, Average, Measured

T = TypeVar("T")
_MARGIN = 2
_LUCK = 4
"""Rounding gives each lattice's error a factor of its own, which swings about. So three changes can
all be small by chance: with no margin, they understate the next error in about one trade in 60."""
_CALIBRATION = 2 * QUICK_WORK


def ratio_of(order: float) -> float:
    """What an error is taken to fall by as a step is halved: a little less than 2^order."""
    return 2 ** (0.9 * order)


class Rung(NamedTuple, Generic[T]):
    size: T
    error: Average
    """On paired paths."""
    follows_order: bool = True


@dataclass
class Ladder(Generic[T]):
    """A search by paired paths."""

    rung: Callable[[int], Rung[T] | None]
    """None past the last that can be built."""
    ratio: float
    allowed: float
    is_relative: bool = False
    """Whether a rung is measured only against the next, whose own error may be as large again."""
    is_dear: bool = False
    """Whether each rung doubles the work of a path, so that a trend is best found on the first."""
    patience: float = _CALIBRATION
    """The work that is worth spending to show that a rung will do, and so to save the next's
    gates."""
    margin: float = _MARGIN
    polish: float = QUICK_WORK
    trend: dict[int, float] = field(default_factory=dict)
    """Bounds on the errors of the rungs from which others are extrapolated."""
    _unseen: dict[int, float] = field(default_factory=dict)

    def climb(self, rungs: Sequence[int]) -> tuple[T, Measured]:
        """The first that will do, or else the best."""
        tried: dict[int, tuple[Rung[T], Measured]] = {}
        for at in rungs:
            if (
                tried
                and at != rungs[-1]
                and self._is_hopeless(at, max(tried), tried[max(tried)][0])
            ):
                continue
            # Past the last that can be built, go back to it, in case it was passed over.
            built = ((each, self.rung(each)) for each in range(at, max(tried, default=at - 1), -1))
            reached, rung = next(((each, rung) for each, rung in built if rung), (at - 1, None))
            if rung is not None:
                tried[reached] = rung, (error := self._judged(reached, rung))
                if error.bound <= self.allowed:
                    return rung.size, error
            if reached < at:
                break
        return self._best(tried)

    def _best(self, tried: dict[int, tuple[Rung[T], Measured]]) -> tuple[T, Measured]:
        """The most promising is measured with all the work allowed."""
        at = min(tried, key=lambda at: self._outlook(at, tried[at][0], FULL_WORK))
        rung, known = tried[at][0], min(tried.values(), key=lambda each: each[1].bound)
        if self._outlook(at, rung, FULL_WORK) < 0.8 * known[1].bound:
            rung.error.refine(0, FULL_WORK, share=0.2)
            found = self._direct(rung.error, self._hidden(at, rung))
            known = min(known, (rung, found), key=lambda each: each[1].bound)
        return known[0].size, known[1]

    def _judged(self, at: int, rung: Rung[T]) -> Measured:
        """A rung's error, with no more paths than show whether it will do."""
        average, allowed = rung.error, self.allowed
        predicted = self._predicted(at) if rung.follows_order else math.inf
        # What no path has seen is bounded from these very paths, if that is cheap.
        is_cheap = average.forecast(_CALIBRATION)[1] <= allowed / 2
        hidden = math.inf if is_cheap else self._hidden(at, rung)
        # The next rung's paths are less noisy, but they leave as much unseen.
        is_stuck = hidden > allowed / 2 and not is_cheap
        work = FULL_WORK if is_stuck and predicted > allowed else self.patience
        while (
            self._direct(average, hidden).bound > allowed
            and self._outlook(at, rung, work) <= allowed
            and average.can_extend(work)
        ):
            average.extend()
        if self._direct(average, hidden).bound > allowed:
            hidden = self._hidden(at, rung)
        else:
            # What its error bar does not take is left to sampling, so a little more work pays.
            average.refine(allowed / 4, self.polish)
        if (direct := self._direct(average, hidden)).bound <= allowed:
            return direct
        if abs(average.mean) - average.noise - average.unseen / 4 > predicted:
            # The trend is contradicted, and starts again from here.
            self.trend.clear()
            predicted = math.inf
        noise, unseen = average.forecast(_CALIBRATION)
        if (
            predicted > allowed
            and len(self.trend) < 2
            and (self.is_dear or noise / 4 + unseen > allowed / 2)
        ):
            share = 0.05 if self.is_dear else 0.2
            self.trend[at] = self._widened(average.refine(allowed / 4, _CALIBRATION, share)).bound
        self._unseen[at] = average.unseen
        candidates = self._direct(average, hidden), Measured(0.0, predicted, "extrapolated")
        return min(candidates, key=lambda error: error.bound)

    def _hidden(self, at: int, rung: Rung[T]) -> float:
        """What no path has seen has an error too, which falls by the same order as any other."""
        return self._falling(self._unseen, at, min) if rung.follows_order else math.inf

    def _direct(self, average: Average, hidden: float) -> Measured:
        if hidden < average.unseen:
            return self._widened(Measured(average.mean, average.noise + hidden, "extrapolated"))
        return self._widened(average.measured)

    def _widened(self, error: Measured) -> Measured:
        return error._replace(error=error.error + abs(error.value) * self.is_relative)

    def _outlook(self, at: int, rung: Rung[T], work: float) -> float:
        """The bound that so much work may well come to."""
        noise, unseen = rung.error.forecast(work)
        likely = max(abs(rung.error.mean) - rung.error.noise / 2, noise / 4)
        return self._widened(Measured(likely, noise + min(unseen, self._hidden(at, rung)))).bound

    def _is_hopeless(self, at: int, earlier: int, rung: Rung[T]) -> bool:
        """Whether a rung is not worth building: neither way can pass it, at the very best."""
        if len(self.trend) < 2 or self._predicted(at) <= self.allowed:
            return False
        noise, unseen = rung.error.forecast(FULL_WORK)
        return noise / 2 ** (at - earlier) + min(unseen, self._hidden(at, rung)) > self.allowed

    def _predicted(self, at: int) -> float:
        """From two rungs, as one alone may be near the truth by luck."""
        return self._falling(self.trend, at, max) if len(self.trend) > 1 else math.inf

    def _falling(
        self, bounds: dict[int, float], at: int, choose: Callable[[list[float]], float]
    ) -> float:
        scaled = [
            bound / self.ratio ** (at - earlier)
            for earlier, bound in bounds.items()
            if earlier < at
        ]
        return self.margin * choose(scaled) if scaled else math.inf


def unsettled(values: Sequence[float], ratio: float) -> float:
    """A bound on the error of the last of some exact sums, on ever finer lattices.

    That error is the sum of all the changes to come. They start from the last change, or from what
    either of the two before it predicts if that is larger. They fall by the ratio, or as slowly as
    those have, and the whole has a margin.
    """
    changes = np.abs(np.diff(values))[::-1][:3]
    if len(changes) < 2:
        return math.inf
    if changes[0]:
        seen = (changes[-1] / changes[0]) ** (1 / (len(changes) - 1))
        ratio = min(ratio, max(float(seen), ratio_of(1)))
    envelope = float((changes / ratio ** np.arange(len(changes))).max())
    return envelope * max(_MARGIN / (ratio - 1), _LUCK)
