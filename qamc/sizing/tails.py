"""Sizing a problem for its VaR and CVaR, which lie where a price's sizing does not look."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from qamc.arithmetic.values import Untraceable
from qamc.budget import ALL_BUT_SAMPLING, MEASUREMENT, REFERENCE
from qamc.errors import InputError
from qamc.finance import tails
from qamc.finance.build import as_european, fits_a_table, tabulate
from qamc.finance.grids import Exposure
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.tables import Table
from qamc.models import Distribution, Portfolio, Process, Vasicek
from qamc.sizing import fitting, forms
from qamc.sizing.forms import Room
from qamc.sizing.lattice import FULL_WORK, QUICK_WORK, Lattice, Law
from qamc.sizing.references import Reference
from qamc.sizing.tail_references import (
    Known,
    SampledTail,
    convolved_tail,
    fine_walk,
    from_replicates,
)
from qamc_backends.wide.sampled import Sample

_SAMPLED_QUBITS, _POOLED_QUBITS = 8, 10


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
    """A problem whose own VaR and CVaR are near the model's, and how near they are."""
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
    cure = forms.leave_out(request) if request.is_sized else "raise --epsilon"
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
    """Tries a table, then ever finer lattices, until one's VaR and CVaR are near the model's."""

    def __init__(
        self, request: Request, level: float, epsilon: float, gamma: float, room: Room
    ) -> None:
        self._request, self._level, self._epsilon = request, level, epsilon
        self._gamma, self._room = gamma, room
        self._is_wide = forms.is_wide(request, room)
        self._lattices = Reference(request, gamma)

    def fit(self) -> TailFit:
        request, room = self._request, self._room
        if isinstance(request.model, Portfolio):
            refine, is_exact = convolved_tail(request.model, self._level), True
        else:
            walk = fine_walk(replace(request, steps=None, scheme=None))
            refine, is_exact = SampledTail(walk, request, self._level, self._gamma).refine, False
        model = refine(REFERENCE * self._epsilon, QUICK_WORK)
        if not self._is_wide and (request.is_sized or request.form or room.tables_only):
            found = self._table(forms.why_a_table(request, room))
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
        cure = forms.leave_out(self._request) if self._request.is_sized else fitting.OUT_OF_WORK
        return TailFit(problem, known, cure=cure, sample=law.sample)
