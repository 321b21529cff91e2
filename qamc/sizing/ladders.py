"""The coarsest of ever finer sizes whose error is within its share, and how that error is known.

Each size is a rung, and its error falls by a known ratio from one rung to the next. The error is
measured on the rung itself where that is affordable. Past that, it is extrapolated from the rungs
where it could be measured, at a slower rate than the true one and with a margin.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from qamc.sizing.averaging import FULL_WORK, QUICK_WORK, Average, Measured

T = TypeVar("T")
_MARGIN = 2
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
    trend: dict[int, float] = field(default_factory=dict)
    """Bounds on the errors of the rungs from which others are extrapolated."""
    _unseen: dict[int, float] = field(default_factory=dict)

    def climb(self, rungs: Sequence[int]) -> tuple[T, Measured]:
        """The first that will do, or else the best."""
        tried: list[tuple[T, Measured]] = []
        last: tuple[int, Average] | None = None
        for at in rungs:
            if last and at != rungs[-1] and self._is_hopeless(at, *last):
                continue
            if (rung := self.rung(at)) is None:
                below = (self.rung(each) for each in range(at - 1, last[0] if last else at, -1))
                found = next(((at - back, r) for back, r in enumerate(below, 1) if r), None)
                tried += [(found[1].size, self._judged(*found))] if found else []
                break
            tried.append((rung.size, error := self._judged(at, rung)))
            if error.bound <= self.allowed:
                return tried[-1]
            last = at, rung.error
        return min(tried, key=lambda each: each[1].bound)

    def _judged(self, at: int, rung: Rung[T]) -> Measured:
        average, hidden = rung.error, self._falling(self._unseen, at, min) if rung.follows_order else math.inf
        predicted = self._predicted(at) if rung.follows_order else math.inf
        work = QUICK_WORK if predicted <= self.allowed else FULL_WORK
        # What no path has seen is bounded from these very paths if that is cheap.
        hidden = math.inf if self._would_pass(average, 2 * QUICK_WORK, math.inf) else hidden
        while (
            self._direct(average, hidden).bound > self.allowed
            and self._would_pass(average, work, hidden)
            and average.can_extend(work)
        ):
            average.extend()
        if (direct := self._direct(average, hidden)).bound <= self.allowed:
            return direct
        is_contradicted = abs(average.mean) - average.noise - average.unseen / 4 > predicted
        if is_contradicted:
            self.trend.clear()
        elif predicted <= self.allowed:
            return Measured(0.0, predicted, "extrapolated")
        noise, unseen = average.forecast(FULL_WORK)
        if len(self.trend) < 2 and (is_contradicted or noise / 3 + unseen > self.allowed / 2):
            self.trend[at] = self._widened(average.refine(0, _CALIBRATION, share=0.2)).bound
        self._unseen[at] = average.unseen
        direct = self._direct(average, hidden)
        return direct if is_contradicted or direct.bound < predicted else Measured(0.0, predicted, "extrapolated")

    def _direct(self, average: Average, hidden: float) -> Measured:
        if hidden < average.unseen:
            return self._widened(Measured(average.mean, average.noise + hidden, "extrapolated"))
        return self._widened(average.measured)

    def _widened(self, error: Measured) -> Measured:
        return error._replace(error=error.error + abs(error.value) * self.is_relative)

    def _would_pass(self, average: Average, work: float, hidden: float) -> bool:
        noise, unseen = average.forecast(work)
        likely = max(abs(average.mean) - average.noise / 2, noise / 4)
        return self._widened(Measured(likely, noise + min(unseen, hidden))).bound <= self.allowed

    def _is_hopeless(self, at: int, earlier: int, average: Average) -> bool:
        """Whether a rung is not worth building: neither way can pass it, at the very best."""
        if len(self.trend) < 2 or self._predicted(at) <= self.allowed:
            return False
        noise, unseen = average.forecast(FULL_WORK)
        hidden = min(unseen, self._falling(self._unseen, at, min))
        return noise / 2 ** (at - earlier) + hidden > self.allowed

    def _predicted(self, at: int) -> float:
        """From two rungs, as one alone may be near the truth by luck."""
        return self._falling(self.trend, at, max) if len(self.trend) > 1 else math.inf

    def _falling(self, bounds: dict[int, float], at: int, choose: Callable[[list[float]], float]) -> float:
        scaled = [bound / self.ratio ** (at - earlier) for earlier, bound in bounds.items() if earlier < at]
        return _MARGIN * choose(scaled) if scaled else math.inf


def settled(values: Iterable[np.ndarray | float], ratio: float) -> Iterable[tuple[np.ndarray, np.ndarray]]:
    """For exact sums on ever finer lattices: all so far, and a bound on the last one's error.

    Its error should be a third of the last change, or at first order all of it. The bound is that
    whole change, or what either of the two before it predicts if that is larger, with a margin.
    """
    found = []
    for value in values:
        found.append(np.atleast_1d(value))
        changes = np.abs(np.diff(found, axis=0))[::-1][:3]
        if len(changes) < 2:
            yield np.array(found), np.full(len(found[0]), math.inf)
        else:
            envelope = (changes / ratio ** np.arange(len(changes))[:, None]).max(axis=0)
            yield np.array(found), envelope * max(_MARGIN / (ratio - 1), 1)
