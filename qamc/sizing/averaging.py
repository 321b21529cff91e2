"""The mean of a function of normal draws, by randomised quasi-Monte Carlo in floating point."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from qamc import progress
from qamc.finance.walks import Walk
from qamc_backends.wide import quasi

_EXAGGERATION = 1.7
"""How much the noise is scaled up by, to see what a rare path could pay."""


class Measured(NamedTuple):
    """A classical estimate, and the half-width of its interval."""

    value: float
    error: float = 0.0


class Average:
    """Takes more paths as finer tolerances are asked for. `cost` is the work in one path."""

    def __init__(
        self, function: Callable[[np.ndarray], np.ndarray], walk: Walk, cost: float, gamma: float
    ) -> None:
        self._function, self._cost, self._gamma = function, cost, gamma
        self._batches, self._draws = batches_for(walk), walk.draws
        self._sums, self._done, self._unusual = np.zeros(quasi.REPLICATES), 0, 0
        normals = next(self._batches)
        first = function(normals.astype(float))
        self._usual = float(np.median(first))
        self._add(first)
        self._span = float(np.ptp(first))
        if self._unusual < quasi.RARE:
            # Larger noise shows what an event too rare for these paths could be worth.
            self._span = float(np.ptp([first, function(_EXAGGERATION * normals.astype(float))]))
        self.first_error = self.measured.error

    @property
    def measured(self) -> Measured:
        means, paths = self._sums / self._done, self._done * quasi.BATCH
        error = quasi.half_width(means, self._gamma, paths, self._unusual, self._span, self._draws)
        return Measured(float(means.mean()), error)

    def forecast(self, work: float, order: float = 0.5) -> float:
        """The error after so much work, if it falls as the paths to the power of -`order`."""
        return self.measured.error * min(self._done / self._most_batches(work), 1) ** order

    def refine(self, tolerance: float, work: float) -> Measured:
        while self.measured.error > tolerance:
            batches = quasi.next_checkpoint(self._done)
            if batches > self._most_batches(work):
                break
            while self._done < batches:
                self._add(self._function(next(self._batches).astype(float)))
                progress.report(f"measuring the model's price: {self._done * quasi.BATCH:,} paths")
        return self.measured

    def _most_batches(self, work: float) -> float:
        return max(work / (self._cost * quasi.BATCH), 1)

    def _add(self, values: np.ndarray) -> None:
        self._sums += values.reshape(quasi.REPLICATES, -1).mean(axis=1)
        self._unusual += int(np.count_nonzero(values != self._usual))
        self._done += 1


def batches_for(walk: Walk) -> Iterator[np.ndarray]:
    return quasi.normal_batches(walk.draws, quasi.interleaved(walk.draws, walk.factors))


def halved(normals: np.ndarray, steps: int) -> np.ndarray:
    """The draws of the same Brownian paths, taken in `steps` steps and not twice as many.

    Two steps' normals a and b make the one step's (a + b)/√2.
    """
    pairs = normals.reshape(steps, 2, -1, normals.shape[-1])
    return (pairs.sum(axis=1) / math.sqrt(2)).reshape(-1, normals.shape[-1])
