"""From a request to a problem: its form, its sizes, and its share of ε.

What the grid, the time step and clipping do not use of ε is left to sampling. They aim to use half.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qamc.arithmetic.values import Untraceable
from qamc.budget import ALL_BUT_SAMPLING, CLIPPING, MEASUREMENT, REFERENCE, SIMULATION
from qamc.finance.accuracy import Accuracy
from qamc.finance.build import SHARED_QUBITS, tabulate, tabulated
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.finance.tables import weighted_deviation
from qamc.finance.walks import Walk
from qamc.sizing.bumps import settle_bump
from qamc.sizing.forms import Room, is_wide, leave_out, why_a_table
from qamc.sizing.lattice import Lattice, Law
from qamc.sizing.search import Search, Simulation, law_of

_DRAFT_QUBITS = 4
"""For each noise register, where there is no ε to size it for."""
OUT_OF_WORK = "finer sizes, or a finer measure of them, would pass qamc's limits on work"


def draft(request: Request, room: Room) -> Problem:
    """At the sizes given, or else small ones. Nothing is measured."""
    if not is_wide(request, room):
        return tabulate(request)
    is_exact = request.walk().scheme == "exact"
    walk = replace(request.walk(european_steps=1 if is_exact else 4), sparse=True)
    lattice = Lattice(walk, request.qubits or _DRAFT_QUBITS, request.discount_factor)
    tolerance = 2e-5 * float(np.ptp(lattice.values)) if request.qubits else np.inf
    return computed(request, law_of(lattice, Simulation(room.backend, tolerance, 0.01)))


def fit(request: Request, epsilon: float, gamma: float, room: Room) -> Problem:
    """With its `accuracy`, and with whatever sizes the user left open chosen for ε."""
    if not request.is_on_paths:
        return _one_date(request)
    needs_no_table = is_wide(request, room)
    fitting = _Fitting(request, epsilon, gamma, room)
    if needs_no_table:
        return fitting.arithmetic()
    if request.is_sized or request.form or room.tables_only:
        return fitting.table(why_a_table(request, room))
    # A small table runs on any backend, so it is kept if it is good enough.
    if request.walk().draws <= SHARED_QUBITS:
        table = fitting.table("", good_enough=ALL_BUT_SAMPLING * epsilon)
        if table.accuracy and table.accuracy.margin <= ALL_BUT_SAMPLING * epsilon:
            return table
    try:
        return fitting.arithmetic()
    except Untraceable as error:
        return fitting.table(str(error))


def _one_date(request: Request) -> Problem:
    """Cells and pools keep the mean at any size. Only the paper's grid has an error."""
    problem = tabulate(request)
    price = problem.closed_form_price
    if price is None:
        price = (tabulate(replace(request, grid=None)) if request.grid else problem).grid_price
    cure = "leave out --grid, and the automatic grid has no error"
    exact = request.grid is None
    return problem.measured(Accuracy(problem.grid_price - price, cure=cure, holds_model=exact))


class _Target(NamedTuple):
    """The price that a walk would have with continuous noise, and that less the model's."""

    price: float
    time_step: float
    error: float
    """On the price that the interval is to hold."""


class _Fitting:
    """Sizes one request on paths for ε, and splits its error into parts.

    Three prices are compared: the circuit's, which `Lattice` finds by running it; the scheme's,
    with the same steps and continuous noise; and the model's. The first less the second is the
    grid's error, and the second less the third is the time step's.
    """

    def __init__(self, request: Request, epsilon: float, gamma: float, room: Room) -> None:
        self._epsilon, self._gamma, self._is_frugal = epsilon, gamma, room.is_frugal
        self._request, self._reference = settle_bump(
            request, REFERENCE * epsilon, MEASUREMENT * gamma
        )
        self._simulation = Simulation(room.backend, SIMULATION * epsilon, MEASUREMENT * gamma)
        self._tolerance = REFERENCE * epsilon
        # If the user chose inexact steps, the interval is for the price with those steps.
        self._own_steps = request.steps is not None and request.walk().scheme != "exact"

    def table(self, cure: str, good_enough: float = math.inf) -> Problem:
        """Its error is measured no further once it is known to be more than `good_enough`."""
        problem = tabulate(self._request)
        walk = replace(
            self._request.walk(), steps=problem.inputs["steps"], scheme=problem.inputs["scheme"]
        )
        target = self._target_for(problem, walk, good_enough)
        return problem.measured(self._accuracy(problem, None, target, cure))

    def arithmetic(self) -> Problem:
        """Choose the steps first, and then the least registers within what those leave of ε/2."""
        request, reference = self._request, self._reference
        (walk := request.walk()).check_size()
        if request.steps is None:
            walk = reference.fine_walk(request.scheme, self._tolerance)
        if request.qubits is not None:
            law = law_of(reference.lattice(walk, request.qubits), self._simulation)
            problem, cure = computed(request, law), leave_out(request)
            return problem.measured(
                self._accuracy(problem, law, self._target_for(problem, walk), cure)
            )
        # Tracing comes before any long measurement, as it is what may refuse the contract.
        next(reference.lattices(walk))
        target = self._target(walk, self._tolerance)
        left = (ALL_BUT_SAMPLING - CLIPPING) * self._epsilon - self._margin(target)
        allowed = max(left, self._tolerance + target.error)
        search = Search(reference, walk, target.price, allowed, self._simulation)
        law = search.smallest() if self._is_frugal else search.best()
        problem = computed(request, law, CLIPPING * self._epsilon)
        return problem.measured(self._accuracy(problem, law, target, OUT_OF_WORK))

    def _target(self, walk: Walk, tolerance: float, time_step: float | None = None) -> _Target:
        model = self._reference.model_price(tolerance)
        if self._own_steps and not self._request.is_sized:
            stepped = self._reference.scheme_price(walk, tolerance)
            return _Target(stepped.value, stepped.value - model.value, stepped.error)
        if time_step is None:
            # Only what stands out of its noise. The rest would be counted again, as the grid's.
            time_step, noise = self._reference.time_step(walk, tolerance)
            if self._reference.known is not None:
                time_step = math.copysign(max(abs(time_step) - noise, 0), time_step)
        return _Target(model.value + time_step, time_step, model.error)

    def _target_for(self, problem: Problem, walk: Walk, good_enough: float = math.inf) -> _Target:
        """Only as finely as this problem needs: a large error is found to a twentieth of itself."""
        tolerance = max(self._tolerance, 0.01 * problem.deviation)
        while True:
            target = self._target(walk, tolerance, problem.time_step_error)
            grid = problem.grid_price - target.price
            gap = min(abs(grid), abs(grid + target.time_step))
            is_plain = target.error <= gap / 20 or gap - target.error > good_enough
            if is_plain or tolerance <= self._tolerance or target.error > 3 * tolerance:
                return target
            tolerance = max(self._tolerance, min(gap / 25, tolerance / 4))

    def _margin(self, target: _Target) -> float:
        return target.error + (0 if self._own_steps else abs(target.time_step))

    def _accuracy(self, problem: Problem, law: Law | None, target: _Target, cure: str) -> Accuracy:
        """The margin sums the errors' magnitudes and bars, unless the user chose the sizes."""
        request, price = self._request, problem.grid_price
        unclipped, error = (price, 0.0) if law is None else (law.price, law.error)
        grid, clipping = unclipped - target.price, price - unclipped
        # The last term keeps rounding from leaving the price just outside an interval of no width.
        margin = abs(grid) + abs(clipping) + self._margin(target) + error + 1e-13 * abs(price)
        is_sampled = law is not None and law.sample is not None
        return Accuracy(
            grid,
            target.time_step,
            clipping,
            uncertainty=target.error + error,
            margin=0.0 if request.is_sized else margin,
            # With a little to spare, so that the run takes the same sample and no more.
            simulation=1.05 * error,
            is_measured=is_sampled or (target.error > 0 and not request.is_sized),
            epsilon=self._epsilon,
            gamma=self._gamma,
            cure=leave_out(request) if self._own_steps and margin < self._epsilon / 2 else cure,
            holds_model=not (request.is_sized or self._own_steps),
        )


def computed(request: Request, law: Law, clipping: float = 0.0) -> Problem:
    """A lattice's law as a problem, its far payoffs clipped at a cost of at most `clipping`."""
    lattice, walk = law.lattice, law.lattice.walk
    program, payoffs = lattice.traced
    ends = _clipped_range(law.probabilities, payoffs, clipping / request.discount_factor)
    return tabulated(
        request,
        (law.probabilities, np.clip(payoffs, *ends)),
        {
            "steps": walk.steps,
            "scheme": walk.scheme,
            "form": "arithmetic",
            "qubits": lattice.qubits,
        },
        time_step_error=0.0 if walk.scheme == "exact" else None,
        payoff_deviation=weighted_deviation((law.probabilities, payoffs)),
        loading=Computed(program, walk.dates, is_summed=law.sample is None),
    )


def _clipped_range(
    probabilities: np.ndarray, payoffs: np.ndarray, cost: float
) -> tuple[float, float]:
    """The narrowest range, from its payoffs, whose tails are each worth at most half the cost.

    Oracle calls go as the range, so a far tail that is worth little is dear to keep.
    """
    values, kinds = np.unique(payoffs[probabilities > 0], return_inverse=True)
    masses = np.bincount(kinds, probabilities[probabilities > 0])
    # Moving an end in by one value costs the gap times the probability beyond it.
    below = np.cumsum(np.cumsum(masses)[:-1] * np.diff(values))
    above = np.cumsum(np.cumsum(masses[::-1])[:-1] * np.diff(values)[::-1])
    low = int(np.searchsorted(below, cost / 2))
    high = len(values) - 1 - int(np.searchsorted(above, cost / 2))
    return values[min(low, high)], values[max(low, high)]
