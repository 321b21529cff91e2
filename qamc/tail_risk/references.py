"""The model's VaR and CVaR by classical means, with error bars, to measure a circuit against."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qamc import progress
from qamc.finance import credit, tails
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import Table
from qamc.models import Portfolio
from qamc.sizing.constants import PILOT
from qamc.sizing.measuring import batches_for, cost_of, halved
from qamc_backends.wide import quasi

_MOST_KEPT = 2**22
_SORTING = 20
"""The work of keeping and sorting a path, beside that of running it."""


@dataclass(frozen=True)
class TailMeasures:
    """(VaR, CVaR), and a bound on the error of each."""

    values: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, losses: Table, level: float, error: float = 0.0) -> TailMeasures:
        return cls(np.array(tails.measures(losses, level)), np.full(2, error))

    def distance(self, other: TailMeasures) -> np.ndarray:
        return np.abs(self.values - other.values) + self.errors + other.errors


def convolved_tail(portfolio: Portfolio, level: float) -> TailMeasures:
    """No loss moves by more than the roundings of the exposures that are all one way."""
    losses, moved = credit.convolved(portfolio)
    error = max(np.maximum(moved, 0).sum(), np.maximum(-moved, 0).sum())
    return TailMeasures.of(losses, level, error + 1e-12 * losses[1][-1])


def planned_batches(
    pilot: Callable[[int], TailMeasures], tolerance: Callable[[TailMeasures], float], most: float
) -> int:
    """How many fresh batches to take, from the measures after so many batches of pilot paths."""
    for batches in quasi.checkpoints():
        found, is_last = pilot(batches), PILOT * quasi.next_checkpoint(batches) > most
        if is_last or found.errors.max() <= math.sqrt(PILOT) * tolerance(found):
            break
    return max(min(PILOT * batches, int(most)), 1)


def fresh_paths(seed: int) -> np.random.Generator:
    """Never the pilot's, which are from the seed 0 itself."""
    return np.random.default_rng([seed, 1])


@dataclass(eq=False)
class SampledTail:
    """The model's losses by quasi-Monte Carlo, of which only the largest are kept.

    An inexact scheme runs with twice the steps too, and the change is added to the error.
    """

    stepper: TimeStepper
    span: float
    level: float
    gamma: float
    rng: np.random.Generator | None = None

    def __post_init__(self) -> None:
        stepper = self.stepper
        finer = [] if stepper.scheme == "exact" else [replace(stepper, steps=2 * stepper.steps)]
        self._steppers, self._floor, self._done = [*finer, stepper], -math.inf, 0
        self._batches: Iterator[np.ndarray] = batches_for(self._steppers[0], self.rng)
        self._kept: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in self._steppers]

    def most_batches(self, work: float) -> float:
        cost = _SORTING + sum(map(cost_of, self._steppers))
        return min(work / cost, _MOST_KEPT / self._share) / quasi.BATCH

    def after(self, batches: int) -> TailMeasures:
        while self._done < batches:
            self._add(next(self._batches).astype(float))
        first, *others = map(self._measures, self._kept)
        changes = sum(abs(other.values - first.values) for other in others)
        return TailMeasures(first.values, first.errors + changes)

    @property
    def _share(self) -> float:
        """Of the paths, that are kept: enough to hold the VaR, whatever the first batch shows."""
        return min(2 * (1 - self.level) + 0.01, 1)

    def _add(self, normals: np.ndarray) -> None:
        for stepper, kept in zip(self._steppers, self._kept, strict=True):
            noise = normals if len(normals) == stepper.draws else halved(normals, stepper.steps)
            losses = -stepper.discount_factor * stepper.payoffs(noise)
            if self._floor == -math.inf:
                self._floor = float(np.quantile(losses, 1 - self._share))
            paths = np.flatnonzero(losses > self._floor)
            kept.append((losses[paths], quasi.REPLICATE_OF[paths]))
        self._done += 1
        progress.report(f"measuring the model's tail: {self._done * quasi.BATCH:,} paths")

    def _measures(self, kept: list[tuple[np.ndarray, np.ndarray]]) -> TailMeasures:
        losses, replicates = map(np.concatenate, zip(*kept, strict=True))
        each, size = self._done * quasi.BATCH // quasi.REPLICATES, quasi.REPLICATES
        # The paths that were not kept stand together at the floor.
        counts = np.append(np.ones(len(losses)), each - np.bincount(replicates, minlength=size))
        losses, replicates = (
            np.append(losses, [self._floor] * size),
            np.append(replicates, range(size)),
        )
        return from_replicates(counts, losses, replicates, self.level, self.gamma, self.span)


def from_replicates(
    counts: np.ndarray,
    losses: np.ndarray,
    replicates: np.ndarray,
    level: float,
    gamma: float,
    span: float,
) -> TailMeasures:
    """The VaR and CVaR of a quasi-random sample, each with its error bar.

    The replicates' spread gives a half-width d on the probability of passing the VaR, so the true
    VaR lies between the sample's at level - d and at level + d. The CVaR's error is that of E[(loss
    - VaR)+]/(1 - level). To first order the VaR's own error does not move it. A loss that no path
    has seen may be anywhere in the `span`.
    """
    paths, table = int(counts.sum()), (counts / counts.sum(), losses)
    var, cvar = tails.measures(table, level)

    def half_width(values: np.ndarray, span: float) -> float:
        means = np.bincount(replicates, counts * values) * quasi.REPLICATES / paths
        return quasi.half_width(means, gamma / 2, paths, span)

    doubt = max(half_width(losses > var, 1), half_width(losses >= var, 1))
    low, high = (tails.quantile(table, level + side * doubt) for side in (-1, 1))
    if level + doubt >= 1:
        # No path need have come near the VaR, and only their spread hints at its scale.
        high += float(np.ptp(losses))
    excess = half_width(np.maximum(losses - var, 0), max(span, high - low)) / (1 - level)
    return TailMeasures(np.array([var, cvar]), np.array([max(var - low, high - var), excess]))
