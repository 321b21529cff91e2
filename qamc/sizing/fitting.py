"""From a request to a problem: its form, its sizes, and its share of ε.

What the grid, the time step and clipping do not use of ε is left to sampling. They aim to use half.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qamc.arithmetic.tracer import MAX_QUBITS
from qamc.arithmetic.values import Untraceable
from qamc.errors import LimitError
from qamc.finance.accuracy import Accuracy
from qamc.finance.build import SHARED_QUBITS, fits_a_table, tabulate
from qamc.finance.problem import MAX_TABLE_QUBITS, Computed, Problem
from qamc.finance.request import Request
from qamc.finance.walks import Walk
from qamc.sizing.averaging import Measured
from qamc.sizing.lattice import Lattice, Law
from qamc.sizing.references import Reference
from qamc.sizing.search import Search, Simulation, law_of

ALL_BUT_SAMPLING, REFERENCE, CLIPPING, SIMULATION = 0.5, 0.1, 0.05, 0.12
"""Shares of ε."""
MEASUREMENT = 0.025
"""The share of γ for each classical measurement, of which a price has at most four."""
_DRAFT_QUBITS = 4
_OUT_OF_WORK = "a finer circuit, or a finer measure of it, would pass qamc's limits on work"


@dataclass(frozen=True)
class Room:
    """What can be run."""

    tables_only: str | None = None
    """The option that rules out a wide circuit, if one does."""
    backend: str | None = None
    """marginal or sampled, if the user named one."""


def draft(request: Request, room: Room) -> Problem:
    """At the sizes given, or else small ones. Nothing is measured."""
    if not _is_wide(request, room):
        return tabulate(request)
    walk = replace(
        request.walk(european_steps=1 if request.walk().scheme == "exact" else 4), sparse=True
    )
    lattice = Lattice(walk, request.qubits or _DRAFT_QUBITS, request.discount_factor)
    tolerance = 2e-5 * float(np.ptp(lattice.values)) if request.qubits else np.inf
    return _computed(request, law_of(lattice, Simulation(room.backend, tolerance, 0.01)))


def fit(request: Request, epsilon: float, gamma: float, room: Room) -> Problem:
    """With its `accuracy`, and with whatever sizes the user left open chosen for ε."""
    if not request.is_on_paths:
        return _one_date(request)
    fitting = _Fitting(request, epsilon, MEASUREMENT * gamma, room)
    if _is_wide(request, room):
        return fitting.arithmetic()
    if request.is_sized or request.form or room.tables_only:
        return fitting.table(_why_a_table(request, room))
    # A small table runs on any backend, so it is kept if it is good enough.
    if request.walk().draws <= SHARED_QUBITS:
        table = fitting.table("", settle_for=ALL_BUT_SAMPLING * epsilon)
        if table.accuracy and table.accuracy.margin <= ALL_BUT_SAMPLING * epsilon:
            return table
    try:
        return fitting.arithmetic()
    except Untraceable as error:
        return fitting.table(str(error))


def is_left_open(request: Request) -> bool:
    """Whether qamc has a size to choose, so that the circuit depends on ε."""
    if not request.is_on_paths or request.form in ("compact", "registers"):
        return False
    has_steps = request.steps is not None or request.walk().scheme == "exact"
    return not request.is_sized or (not has_steps and needs_arithmetic(request))


def needs_arithmetic(request: Request) -> bool:
    """Whether no table will do."""
    if not request.is_on_paths or request.form is not None:
        return request.form == "arithmetic"
    return not fits_a_table(request)


def _is_wide(request: Request, room: Room) -> bool:
    """The same, having refused what is past a limit."""
    if not needs_arithmetic(request):
        return False
    request.walk().check_size()
    if request.form is None and room.tables_only:
        draws = request.walk().draws
        raise LimitError(
            f"{room.tables_only} needs a table, which memory limits to {MAX_TABLE_QUBITS} qubits, "
            f"where these {draws} noise registers need {draws * (request.qubits or 1)}: leave it "
            "out, or lower --dates, --steps or --qubits"
        )
    if (request.qubits or 0) > MAX_QUBITS:
        raise LimitError(f"arithmetic takes noise of at most {MAX_QUBITS} qubits: lower --qubits")
    return True


def _why_a_table(request: Request, room: Room) -> str:
    if request.is_sized:
        return _leave_out(request)
    option = f"--form {request.form}" if request.form else room.tables_only
    return f"{option} needs a table, which is coarse on paths. Leave it out, or raise --epsilon"


def _leave_out(request: Request) -> str:
    names = ("qubits", "grid", "state_qubits", "steps", "form")
    given = [f"--{name.replace('_', '-')}" for name in names if getattr(request, name) is not None]
    return f"leave out {' and '.join(given)}, and qamc chooses the sizes for ε"


def _one_date(request: Request) -> Problem:
    """Cells and pools keep the mean at any size. Only the paper's grid has an error."""
    problem = tabulate(request)
    price = problem.closed_form_price
    if price is None:
        price = (tabulate(replace(request, grid=None)) if request.grid else problem).grid_price
    cure = "leave out --grid, and the automatic grid has no error"
    exact = request.grid is None
    return problem.measured(Accuracy(problem.grid_price - price, cure=cure, holds_model=exact))


class _Fitting:
    def __init__(self, request: Request, epsilon: float, gamma: float, room: Room) -> None:
        self._request, self._epsilon, self._gamma = request, epsilon, gamma
        self._reference = Reference(request, gamma)
        self._simulation = Simulation(room.backend, SIMULATION * epsilon, gamma)

    def table(self, cure: str, settle_for: float | None = None) -> Problem:
        """With `settle_for`, its error is measured only until it is known to be more than that."""
        problem = tabulate(self._request)
        walk = replace(self._request.walk(), **{k: problem.inputs[k] for k in ("steps", "scheme")})
        return self._measured(problem, walk, 0.0, cure, settle_for)

    def arithmetic(self) -> Problem:
        request, epsilon, reference = self._request, self._epsilon, self._reference
        tolerance = REFERENCE * epsilon
        request.walk().check_size()
        if request.steps is None:
            walk = reference.fine_walk(request.scheme, tolerance)
        else:
            walk = request.walk()
        if request.qubits is not None:
            law = law_of(reference.lattice(walk, request.qubits), self._simulation)
            return self._measured(
                _computed(request, law), walk, law.error, _leave_out(request), law=law
            )
        # Tracing comes before any long measurement, as it is what may refuse the contract.
        next(reference.lattices(walk))
        target, time_step = self._target(walk, tolerance, None)
        spent = target.error + (abs(time_step) if request.steps is None else 0)
        allowed = max((ALL_BUT_SAMPLING - CLIPPING) * epsilon - spent, tolerance + target.error)
        law = Search(reference, walk, target.value, allowed, self._simulation).best()
        problem = _computed(request, law, CLIPPING * epsilon)
        return self._measured(problem, walk, law.error, _OUT_OF_WORK + ". Raise --epsilon", law=law)

    def _target(
        self, walk: Walk, tolerance: float, time_step: float | None
    ) -> tuple[Measured, float]:
        """The price that the walk's grid should have, and that less the model's.

        Its error bar is on whichever the interval is to hold: the model's price, or if the user
        chose the steps and left the rest to qamc, the price with those steps.
        """
        reference, request = self._reference, self._request
        model = reference.model_price(tolerance)
        if request.steps is not None and not request.is_sized and walk.scheme != "exact":
            stepped = reference.scheme_price(walk, tolerance)
            return stepped, stepped.value - model.value
        if time_step is None:
            time_step = reference.time_step(walk, tolerance).value
        return Measured(model.value + time_step, model.error), time_step

    def _measured(
        self,
        problem: Problem,
        walk: Walk,
        error: float,
        cure: str,
        settle_for: float | None = None,
        law: Law | None = None,
    ) -> Problem:
        request, finest = self._request, REFERENCE * self._epsilon
        price = problem.grid_price if law is None else law.price
        # A large error need not be known finely, so the tolerance starts loose.
        tolerance = max(finest, 0.01 * problem.deviation)
        if law is not None and request.qubits is None:
            tolerance = finest
        while True:
            target, time_step = self._target(walk, tolerance, problem.time_step_error)
            gap = abs(price - target.value)
            gap = min(gap, abs(price - target.value + time_step))
            is_plain = target.error <= gap / 20 or gap - target.error > (settle_for or np.inf)
            if is_plain or tolerance <= finest or target.error > 2 * tolerance:
                break
            tolerance = max(finest, min(gap / 25, tolerance / 4))

        grid, clipping = price - target.value, problem.grid_price - price
        own_steps = request.steps is not None and walk.scheme != "exact"
        margin = (
            abs(grid) + abs(clipping) + target.error + error + (0 if own_steps else abs(time_step))
        )
        is_sampled = law is not None and law.sample is not None
        # Rounding must not leave the model's price just outside an interval with no sampling.
        margin += 1e-13 * abs(price)
        accuracy = Accuracy(
            grid,
            time_step,
            clipping,
            uncertainty=target.error + error,
            margin=0.0 if request.is_sized else margin,
            simulation=1.05 * error,
            is_measured=is_sampled or (target.error > 0 and not request.is_sized),
            gamma=self._gamma / MEASUREMENT,
            cure=_leave_out(request) if own_steps and margin < self._epsilon else cure,
            holds_model=not (request.is_sized or own_steps),
        )
        return problem.measured(accuracy)


def _computed(request: Request, law: Law, clipping: float = 0.0) -> Problem:
    lattice, walk = law.lattice, law.lattice.walk
    program, payoffs = lattice.traced
    ends = _clipped_range(law.probabilities, payoffs, clipping / request.discount_factor)
    return request.problem(
        (law.probabilities, np.clip(payoffs, *ends)),
        {
            "steps": walk.steps,
            "scheme": walk.scheme,
            "form": "arithmetic",
            "qubits": lattice.qubits,
        },
        time_step_error=0.0 if walk.scheme == "exact" else None,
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
