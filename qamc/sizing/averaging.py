"""The mean of a function of normal draws, by randomised quasi-Monte Carlo in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qamc import progress
from qamc.finance.accuracy import Sizing
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc_backends.wide import quasi

QUICK_WORK, FULL_WORK = 1.5e8, 1.2e9
"""What one sum or one sample may take when another way may be better, and when none is. The unit
is one path through one block, of which a hundred million take about a second."""
_MOST_PATHS = 2**24
_EXAGGERATION = 2.0
"""How much the noise is scaled up by, to see what a rare path could pay."""


class Measured(NamedTuple):
    """An estimate, the half-width of its interval, and how that is known."""

    value: float
    error: float = 0.0
    sizing: Sizing = "measured"

    @property
    def bound(self) -> float:
        return abs(self.value) + self.error


EXACT = Measured(0.0, 0.0, "proved")


class Average:
    """Takes more paths as it is asked to.

    `cost` is the work in one path, and `span` the most that a path which none has seen could add.
    """

    def __init__(
        self,
        function: Callable[[np.ndarray], np.ndarray],
        stepper: TimeStepper,
        cost: float,
        gamma: float,
        span: float,
    ) -> None:
        self._function, self._cost, self._gamma, self._span = function, cost, gamma, span
        self._batches, self._sums, self._done = batches_for(stepper), np.zeros(quasi.REPLICATES), 0
        self.extend()

    @property
    def mean(self) -> float:
        return float(self._sums.mean() / self._done)

    @property
    def noise(self) -> float:
        """The part of its error bar that the paths' spread shows."""
        return quasi.student(self._sums / self._done, self._gamma)

    @property
    def unseen(self) -> float:
        """The part for what none of them has seen."""
        return quasi.unseen(self._span, self._gamma, self._done * quasi.BATCH)

    @property
    def measured(self) -> Measured:
        return Measured(self.mean, self.noise + self.unseen)

    def forecast(self, work: float) -> tuple[float, float]:
        """`noise` and `unseen` after so much work."""
        done = min(self._done / self._most_batches(work), 1)
        return self.noise * done**0.5, self.unseen * done

    def can_extend(self, work: float) -> bool:
        return quasi.next_checkpoint(self._done) <= self._most_batches(work)

    def extend(self) -> None:
        for _ in range(quasi.next_checkpoint(self._done) - self._done):
            values = self._function(next(self._batches).astype(float))
            self._sums += values.reshape(quasi.REPLICATES, -1).mean(axis=1)
            self._done += 1
            progress.report(f"measuring an error: {self._done * quasi.BATCH:,} paths")

    def refine(self, tolerance: float, work: float, share: float = 0.0) -> Measured:
        """Until its error is within the tolerance, or is that share of the mean itself."""
        while self.measured.error > max(tolerance, share * abs(self.mean)) and self.can_extend(
            work
        ):
            self.extend()
        return self.measured

    def _most_batches(self, work: float) -> int:
        most, batches = min(work / self._cost, _MOST_PATHS) / quasi.BATCH, 1
        while (more := quasi.next_checkpoint(batches)) <= most:
            batches = more
        return batches


def batches_for(stepper: TimeStepper) -> Iterator[np.ndarray]:
    return quasi.normal_batches(stepper.draws, quasi.interleaved(stepper.draws, stepper.factors))


def cost_of(stepper: TimeStepper) -> float:
    """The work of one path in floating point."""
    try:
        nodes = len(stepper.graph.nodes)
    except Untraceable:
        nodes = 20 * stepper.draws
    return 5 + stepper.draws + 0.3 * nodes


def seen_span(stepper: TimeStepper) -> float:
    """The payoff's range on ordinary and on exaggerated noise, for a formula with no bounds."""
    normals = next(batches_for(stepper)).astype(float)
    return float(np.ptp([stepper.payoffs(normals), stepper.payoffs(_EXAGGERATION * normals)]))


def halved(normals: np.ndarray, steps: int) -> np.ndarray:
    """The draws of the same Brownian paths, taken in `steps` steps and not twice as many.

    Two steps' normals a and b make the one step's (a + b)/√2.
    """
    pairs = normals.reshape(steps, 2, -1, normals.shape[-1])
    return (pairs.sum(axis=1) / math.sqrt(2)).reshape(-1, normals.shape[-1])
