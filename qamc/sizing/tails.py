"""Sizing a problem for its VaR and CVaR, which lie where a price's sizing does not look."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qamc import progress
from qamc.arithmetic.values import Untraceable
from qamc.errors import InputError
from qamc.finance import credit, tails
from qamc.finance.build import as_european, fits_a_table, tabulate
from qamc.finance.grids import Exposure, Table
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.walks import Walk
from qamc.models import Distribution, Portfolio, Process, Vasicek
from qamc.sizing import fitting
from qamc.sizing.averaging import batches_for, halved
from qamc.sizing.fitting import ALL_BUT_SAMPLING, MEASUREMENT, REFERENCE, Room
from qamc.sizing.lattice import FULL_WORK, QUICK_WORK, Lattice, Law
from qamc.sizing.references import Reference, cost_of
from qamc_backends.wide import quasi
from qamc_backends.wide.sampled import Sample

_LEAST_STEPS, _SAMPLED_QUBITS, _POOLED_QUBITS = 16, 8, 10
_MOST_KEPT = 2**22


@dataclass(frozen=True)
class Known:
    """(VaR, CVaR), and a bound on the error of each."""

    values: np.ndarray
    errors: np.ndarray

    @classmethod
    def of(cls, losses: Table, level: float, error: float = 0.0) -> Known:
        return cls(np.array(tails.measures(losses, level)), np.full(2, error))

    def distance(self, other: Known) -> np.ndarray:
        return np.abs(self.values - other.values) + self.errors + other.errors


@dataclass(frozen=True, eq=False)
class TailFit:
    """A problem, its own VaR and CVaR, and the model's if there is a model."""

    problem: Problem
    grid: Known
    model: Known | None = None
    holds_model: bool = False
    """Whether qamc chose the sizes, so that the intervals must grow to hold the model's values."""
    is_measured: bool = False
    cure: str = ""
    sample: Sample | None = None


def losses_of(problem: Problem) -> Table:
    return problem.probabilities, 0.0 - problem.discount_factor * problem.payoffs


def fit_tail(request: Request, level: float, epsilon: float, gamma: float, room: Room) -> TailFit:
    if isinstance(request.model, Vasicek):
        raise InputError("risk does not take --model vasicek, whose law is for pricing alone")
    if request.is_on_paths:
        return _OnPaths(request, level, epsilon, MEASUREMENT * gamma, room).fit()
    problem, (fine, error) = tabulate(request), _fine(request, level)
    model = Known.of(fine, level, error)
    if request.kind == "pooled":
        qubits = request.qubits or _POOLED_QUBITS
        is_pooled = len(fine[1]) > 2**qubits
    else:
        qubits, is_pooled = problem.inputs["qubits"], not request.is_sized
    if is_pooled:
        probabilities, losses = tails.pooled_around(fine, model.values[0], epsilon / 2, qubits)
        table = Problem.from_table(probabilities, -losses / problem.discount_factor)
        problem = replace(problem, probabilities=table.probabilities, payoffs=table.payoffs)
    cure = fitting.leave_out(request) if request.is_sized else "raise --epsilon"
    return TailFit(
        problem, Known.of(losses_of(problem), level), model, not request.is_sized, cure=cure
    )


def _fine(request: Request, level: float) -> tuple[Table, float]:
    """The losses at one date with nothing pooled, and the error in their VaR."""
    model, contract, scale = request.model, as_european(request.contract), -request.discount_factor
    if isinstance(model, Distribution):
        values, probabilities = model.table()
        return (probabilities, scale * contract.payoff(values)), 0.0
    assert isinstance(model, Process)
    return tails.resolved(Exposure(model.law(contract.maturity), contract), scale, level)


class _OnPaths:
    def __init__(
        self, request: Request, level: float, epsilon: float, gamma: float, room: Room
    ) -> None:
        self._request, self._level, self._epsilon = request, level, epsilon
        self._gamma, self._room = gamma, room
        self._is_wide = fitting.is_wide(request, room)
        self._lattices = Reference(request, gamma)

    def fit(self) -> TailFit:
        request, room = self._request, self._room
        if isinstance(request.model, Portfolio):
            refine, is_exact = _convolved(request.model, self._level), True
        else:
            walk = fine_walk(replace(request, steps=None, scheme=None))
            refine, is_exact = _Paths(walk, request, self._level, self._gamma).refine, False
        model = refine(REFERENCE * self._epsilon, QUICK_WORK)
        if not self._is_wide and (request.is_sized or request.form or room.tables_only):
            found = self._table(fitting.why_a_table(request, room))
        else:
            found = self._best(model)
        # The model's values are worth finding to a tenth of the grid's error, and no further.
        tolerance = REFERENCE * max(self._epsilon, *np.abs(found.grid.values - model.values))
        model = refine(tolerance, FULL_WORK)
        return replace(
            found,
            model=model,
            holds_model=not request.is_sized,
            is_measured=not (request.is_sized or is_exact) or found.sample is not None,
        )

    def _table(self, cure: str) -> TailFit:
        problem = tabulate(self._request)
        return TailFit(problem, Known.of(losses_of(problem), self._level), cure=cure)

    def _best(self, model: Known) -> TailFit:
        """The first that is near enough, or else the nearest."""

        def gap(found: TailFit) -> float:
            gaps = np.abs(found.grid.values - model.values) + 2 * found.grid.errors
            # A portfolio's expected loss is estimated too, and is part of its economic capital.
            mean = found.problem.grid_error if isinstance(self._request.model, Portfolio) else 0
            return float(gaps.max()) + abs(mean or 0)

        tried, allowed = [], (ALL_BUT_SAMPLING - REFERENCE) * self._epsilon
        try:
            for found in self._candidates():
                tried.append(found)
                if gap(found) <= max(allowed, model.errors.max()):
                    break
        except Untraceable as error:
            if self._is_wide:
                raise
            return self._table(str(error))
        return min(tried, key=gap)

    def _candidates(self) -> Iterator[TailFit]:
        request, backend, walk = self._request, self._room.backend, fine_walk(self._request)
        if request.qubits is not None:
            lattice = self._lattices.lattice(walk, request.qubits)
            yield self._computed(lattice.summed(FULL_WORK) or self._sampled(lattice))
            return
        if request.form is None and fits_a_table(request):
            yield self._table(fitting.OUT_OF_WORK)
        if backend != "sampled":
            for work in (QUICK_WORK, FULL_WORK):
                yield from map(self._computed, self._lattices.summed_laws(walk, work))
        if backend != "marginal":
            finest = next(self._lattices.lattices(walk, _SAMPLED_QUBITS), None)
            yield self._computed(self._sampled(finest or self._lattices.lattice(walk, 4)))

    def _sampled(self, lattice: Lattice) -> Law:
        """As many paths as make the tail's error small, if the limit on work allows."""
        work = QUICK_WORK / 16
        while True:
            law = lattice.sampled(-1, self._gamma, work := min(4 * work, FULL_WORK))
            if (
                work == FULL_WORK
                or self._computed(law).grid.errors.max() <= REFERENCE * self._epsilon
            ):
                return law

    def _computed(self, law: Law) -> TailFit:
        problem = fitting.computed(self._request, law)
        known = Known.of(losses_of(problem), self._level)
        if law.sample is not None:
            replicates, results = np.nonzero(counts := law.sample.counts)
            losses = -law.lattice.values[results]
            known = from_replicates(
                counts[replicates, results],
                losses,
                replicates,
                self._level,
                self._gamma,
                law.sample.draws,
            )
        cure = fitting.leave_out(self._request) if self._request.is_sized else fitting.OUT_OF_WORK
        return TailFit(problem, known, cure=cure, sample=law.sample)


def _convolved(portfolio: Portfolio, level: float) -> Callable[[float, float], Known]:
    """No loss moves by more than the roundings of the exposures that are all one way."""
    losses, moved = credit.convolved(portfolio)
    error = max(np.maximum(moved, 0).sum(), np.maximum(-moved, 0).sum())
    return lambda tolerance, work: Known.of(losses, level, error + 1e-12 * losses[1][-1])


def fine_walk(request: Request) -> Walk:
    """With the user's steps, or one for each date if that is exact, or else many."""
    model = request.walk().model
    walk = request.walk(european_steps=1, scheme="exact" if model.is_solved else model.schemes[-1])
    if request.steps is not None or walk.scheme == "exact":
        return walk
    return replace(walk, steps=walk.dates * math.ceil(_LEAST_STEPS / walk.dates))


class _Paths:
    """The model's losses by quasi-Monte Carlo, of which only the largest are kept.

    An inexact scheme runs with twice the steps too, and the change is added to the error.
    """

    def __init__(self, walk: Walk, request: Request, level: float, gamma: float) -> None:
        self._walks = (
            [walk] if walk.scheme == "exact" else [replace(walk, steps=2 * walk.steps), walk]
        )
        self._scale, self._level, self._gamma = -request.discount_factor, level, gamma
        self._batches = batches_for(self._walks[0])
        self._floor, self._done = -math.inf, 0
        self._kept: list[list[tuple[np.ndarray, np.ndarray]]] = [[] for _ in self._walks]

    def refine(self, tolerance: float, work: float) -> Known:
        cost = 20 + sum(map(cost_of, self._walks))
        most = min(work / cost, _MOST_KEPT / self._share) / quasi.BATCH
        while True:
            batches = quasi.next_checkpoint(self._done)
            if self._done:
                first, *others = map(self._known, self._kept)
                known = Known(
                    first.values, first.errors + sum(abs(o.values - first.values) for o in others)
                )
                if known.errors.max() <= tolerance or batches > most:
                    return known
            while self._done < batches:
                self._add(next(self._batches).astype(float))

    @property
    def _share(self) -> float:
        """Of the paths, that are kept: enough to hold the VaR, whatever the first batch's luck."""
        return min(2 * (1 - self._level) + 0.01, 1)

    def _add(self, normals: np.ndarray) -> None:
        for walk, kept in zip(self._walks, self._kept, strict=True):
            noise = normals if len(normals) == walk.draws else halved(normals, walk.steps)
            losses = self._scale * walk.payoffs(noise)
            if self._floor == -math.inf:
                self._floor = float(np.quantile(losses, 1 - self._share))
            paths = np.flatnonzero(losses > self._floor)
            kept.append((losses[paths], paths * quasi.REPLICATES // quasi.BATCH))
        self._done += 1
        progress.report(f"measuring the model's tail: {self._done * quasi.BATCH:,} paths")

    def _known(self, kept: list[tuple[np.ndarray, np.ndarray]]) -> Known:
        losses, replicates = map(np.concatenate, zip(*kept, strict=True))
        each, size = self._done * quasi.BATCH // quasi.REPLICATES, quasi.REPLICATES
        # The paths that were not kept stand together at the floor.
        counts = np.append(np.ones(len(losses)), each - np.bincount(replicates, minlength=size))
        losses, replicates = (
            np.append(losses, [self._floor] * size),
            np.append(replicates, range(size)),
        )
        draws = self._walks[0].draws
        return from_replicates(counts, losses, replicates, self._level, self._gamma, draws)


def from_replicates(
    counts: np.ndarray,
    losses: np.ndarray,
    replicates: np.ndarray,
    level: float,
    gamma: float,
    draws: int | None,
) -> Known:
    """The error in the tail's probability moves the level, and the VaR with it."""
    paths, table = int(counts.sum()), (counts / counts.sum(), losses)
    var, cvar = tails.measures(table, level)

    def half_width(values: np.ndarray, span: float) -> float:
        means = np.bincount(replicates, counts * values) * quasi.REPLICATES / paths
        return quasi.half_width(means, gamma / 2, paths, int(counts @ (losses >= var)), span, draws)

    doubt = max(half_width(losses > var, 1), half_width(losses >= var, 1))
    low, high = (tails.quantile(table, level + side * doubt) for side in (-1, 1))
    if level + doubt >= 1:
        # No path need have come near the VaR, and only their spread hints at its scale.
        high += float(np.ptp(losses))
    excess = half_width(np.maximum(losses - var, 0), high - low) / (1 - level)
    return Known(np.array([var, cvar]), np.array([max(var - low, high - var), excess]))
