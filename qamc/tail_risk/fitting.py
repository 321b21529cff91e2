"""Sizing a problem for its VaR and CVaR, which lie where a price's sizing does not look."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from qamc.budget import ALL_BUT_SAMPLING, FULL_WORK, MEASUREMENT, QUICK_WORK, REFERENCE, SIMULATION
from qamc.circuits.distributions import Histogram, too_many_states
from qamc.finance import tails
from qamc.finance.build import as_european, tabulate
from qamc.finance.grids import Integrand
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.tables import Table
from qamc.fixed_point.mistakes import Mistake, Untraceable
from qamc.fixed_point.noise import spacing_for
from qamc.models import Distribution, Portfolio, Process
from qamc.sizing import fitting, forms
from qamc.sizing.candidates import Candidate, Lattices, of_given_size
from qamc.sizing.clipping import far_tails, payoff_ends
from qamc.sizing.forms import Usage
from qamc.sizing.measuring import batches_for
from qamc.sizing.steps import fine_stepper
from qamc.tail_risk.references import (
    SampledTail,
    TailMeasures,
    convolved_tail,
    fresh_paths,
    from_replicates,
    planned_batches,
)
from qamc_backends.wide.sampled import Sample

_SAMPLED_QUBITS, _POOLED_QUBITS = range(7, 12), 10
"""For a noise register whose tail is sampled, and for a pooled table of losses."""
_CELLS = 8
"""How many of a payoff register's values there are to each ε."""


@dataclass(frozen=True, eq=False)
class TailFit:
    """A problem, its own VaR and CVaR, and the model's if there is a model."""

    problem: Problem
    grid: TailMeasures
    model: TailMeasures | None = None
    holds_model: bool = False
    """Whether qamc chose the sizes, so that the intervals must grow to hold the model's values."""
    is_measured: bool = False
    remedy: str = ""
    sample: Sample | None = None


def losses_of(problem: Problem) -> Table:
    return problem.probabilities, 0.0 - problem.discount_factor * problem.payoffs


def fit_tail(request: Request, level: float, epsilon: float, gamma: float, usage: Usage) -> TailFit:
    """A problem whose own VaR and CVaR are near the model's, and how near they are."""
    request.check_outcomes()
    if request.is_on_paths:
        return _OnPaths(request, level, epsilon, MEASUREMENT * gamma, usage).fit()
    problem, (fine, error) = tabulate(request), _fine(request, level)
    model = TailMeasures.of(fine, level, error)
    if request.kind in ("pooled", "known"):
        qubits = request.qubits or _POOLED_QUBITS
        is_pooled = len(fine[1]) > 2**qubits
    else:
        qubits, is_pooled = problem.inputs["qubits"], not request.is_sized
    if is_pooled:
        probabilities, losses = tails.pooled_around(fine, model.values[0], epsilon / 2, qubits)
        table = Problem.from_table(probabilities, -losses / problem.discount_factor)
        problem = replace(problem, probabilities=table.probabilities, payoffs=table.payoffs)
    remedy = forms.leave_out(request) if request.is_sized else "raise --epsilon"
    return TailFit(
        problem,
        TailMeasures.of(losses_of(problem), level),
        model,
        not request.is_sized,
        remedy=remedy,
    )


def _fine(request: Request, level: float) -> tuple[Table, float]:
    """The losses at one date with nothing pooled, and the error in their VaR."""
    if request.is_known:
        return losses_of(tabulate(request)), 0.0
    model, contract, scale = request.model, as_european(request.contract), -request.discount_factor
    if isinstance(model, Distribution):
        values, probabilities = model.table()
        return (probabilities, scale * contract.payoff(values)), 0.0
    assert isinstance(model, Process)
    return tails.resolved(Integrand(model.law(contract.maturity), contract), scale, level)


class _OnPaths:
    """Sizes a circuit so that finer ones would hardly move its VaR and CVaR.

    The model's own values, by classical means, then say how far from them the circuit's are.
    """

    def __init__(
        self, request: Request, level: float, epsilon: float, gamma: float, usage: Usage
    ) -> None:
        self._request, self._level, self._epsilon = request, level, epsilon
        self._gamma, self._usage = gamma, usage
        self._is_wide = forms.is_wide(request, usage)

    def fit(self) -> TailFit:
        request, usage = self._request, self._usage
        if not self._is_wide and (request.is_sized or request.form or usage.tables_only):
            found = self._table(forms.why_a_table(request, usage))
        else:
            try:
                found = self._arithmetic()
            except Untraceable as error:
                if self._is_wide or isinstance(error, Mistake):
                    raise
                found = self._table(str(error))
        if is_exact := isinstance(request.model, Portfolio):
            model = convolved_tail(request.model, self._level)
        else:
            model = self._sampled_model(found.grid)
        is_measured = not (request.is_sized or is_exact) or found.sample is not None
        return replace(
            found, model=model, holds_model=not request.is_sized, is_measured=is_measured
        )

    def _sampled_model(self, grid: TailMeasures) -> TailMeasures:
        """The model's values are worth finding to a tenth of the grid's error, and no further."""
        stepper = fine_stepper(replace(self._request, steps=None, scheme=None))
        span = payoff_ends(stepper, self._epsilon * (1 - self._level)).cost
        pilot = SampledTail(stepper, span, self._level, self._gamma)

        def tolerance(model: TailMeasures) -> float:
            return REFERENCE * max(
                self._epsilon, *np.abs(grid.values - model.values) - model.errors
            )

        batches = planned_batches(pilot.after, tolerance, pilot.most_batches(FULL_WORK))
        return replace(pilot, rng=fresh_paths(self._usage.seed)).after(batches)

    def _table(self, remedy: str) -> TailFit:
        problem = tabulate(self._request)
        return TailFit(problem, TailMeasures.of(losses_of(problem), self._level), remedy=remedy)

    def _arithmetic(self) -> TailFit:
        request, usage = self._request, self._usage
        stepper = replace(fine_stepper(request), sparse=True)
        # An error in a mean of the tail is magnified by one over the tail's probability.
        fine = self._epsilon * (1 - self._level)
        simulation = usage.simulation(SIMULATION * fine, self._gamma)
        payoff_step = self._epsilon / _CELLS / stepper.discount_factor
        if request.qubits is not None:
            found = of_given_size(stepper, request, simulation, payoff_step)
            return self._fitted(found, found.distribution.summed(FULL_WORK) or self._sampled(found))
        lattices = Lattices(stepper, far_tails(stepper, fine), simulation, payoff_step)
        if not usage.must_sample and (summed := self._summed(lattices)):
            return summed
        if usage.must_sum:
            raise too_many_states("use --backend sampled or auto")
        # Rounding moves each path's loss by about the spacing times its deviation, at most.
        deviation = stepper.discount_factor * float(
            np.std(stepper.payoffs(next(batches_for(stepper))))
        )
        sizes = (
            q
            for q in _SAMPLED_QUBITS
            if spacing_for(q, lattices.tails.reach) * deviation <= 2 * self._epsilon
        )
        qubits = next(sizes, _SAMPLED_QUBITS[-1])
        found = next(each for each in map(lattices.at, range(qubits, 0, -1)) if each)
        return self._fitted(found, self._sampled(found))

    def _summed(self, lattices: Lattices) -> TailFit | None:
        """The first that a finer one hardly moves, by exact sums; or for marginal, the finest."""
        earlier, allowed = None, (ALL_BUT_SAMPLING - REFERENCE) * self._epsilon
        for candidate in lattices:
            if (
                histogram := candidate.distribution.summed(lattices.simulation.most_summed / 2)
            ) is None:
                break
            found = self._fitted(candidate, histogram)
            if earlier is not None:
                # A portfolio's expected loss is estimated too, as part of its economic capital.
                moved = found.problem.grid_price - earlier.problem.grid_price
                change = max(np.abs(found.grid.values - earlier.grid.values).max(), abs(moved))
                if change <= allowed:
                    # A portfolio is smooth in its one factor, so this change is all of the error.
                    is_smooth = self._request.model._traits_.underlying == "loss"
                    return earlier if is_smooth or change <= allowed / 4 else found
            earlier = found
        return earlier if self._usage.must_sum else None

    def _sampled(self, candidate: Candidate) -> Histogram:
        """As many paths as make the tail's error small, if the limit on work allows."""
        work = QUICK_WORK / 16
        while True:
            histogram = candidate.distribution.sampled(-1, work := min(4 * work, FULL_WORK))
            errors = self._fitted(candidate, histogram).grid.errors
            if work == FULL_WORK or errors.max() <= REFERENCE * self._epsilon:
                return histogram

    def _fitted(self, candidate: Candidate, histogram: Histogram) -> TailFit:
        problem = candidate.problem(self._request).but(probabilities=histogram.probabilities)
        known = TailMeasures.of(losses_of(problem), self._level)
        if histogram.sample is not None:
            candidate.distribution.give_up_summing(math.inf)
            replicates, results = np.nonzero(counts := histogram.sample.counts)
            losses, top = (
                -candidate.distribution.values[results],
                -candidate.distribution.values.min(),
            )
            known = from_replicates(
                counts[replicates, results],
                losses,
                replicates,
                self._level,
                self._gamma,
                top - losses.min(),
            )
        remedy = forms.leave_out(self._request) if self._request.is_sized else fitting.OUT_OF_WORK
        return TailFit(problem, known, remedy=remedy, sample=histogram.sample)
