"""From a request to a problem: its form, its sizes, and its errors.

Each source of error has a share of ε. What they do not use, at least half, is left to sampling.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from qamc import budget
from qamc.circuits.loading import load
from qamc.errors import LimitError
from qamc.finance.accuracy import Accuracy, least_sure
from qamc.finance.build import SHARED_QUBITS, tabulate
from qamc.finance.grids import normal_points
from qamc.finance.problem import Computed, Independent, Problem
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Mistake, Untraceable
from qamc.sizing.averaging import EXACT, FULL_WORK, QUICK_WORK, Average, Measured, cost_of
from qamc.sizing.bumps import settle_bump
from qamc.sizing.candidates import Family, of_own_size
from qamc.sizing.clipping import bounded, span_of, tightened
from qamc.sizing.forms import Room, is_wide, leave_out, may_be_seeded, why_a_table
from qamc.sizing.grids import least_precision
from qamc.sizing.laws import Runs, Simulation, too_many_states
from qamc.sizing.references import distance, known_price
from qamc.sizing.seeding import seeded
from qamc.sizing.short_draws import seeded_precision
from qamc.sizing.steps import fewest_steps, fine_stepper, step_error, thinned
from qamc_backends.wide import quasi

_DRAFT_QUBITS = 4
"""For each noise register, where there is no ε to size it for."""
_MANY_DRAWS = 16
OUT_OF_WORK = "finer sizes, or a finer measure of them, would pass qamc's limits on work"


def draft(request: Request, room: Room) -> Problem:
    """At the sizes given, or else small ones. Nothing is measured, and nothing is run."""
    if not is_wide(request, room):
        return tabulate(request)
    is_exact = request.stepper().scheme == "exact"
    stepper = replace(request.stepper(european_steps=1 if is_exact else 4), sparse=True)
    found = of_own_size(
        stepper,
        request.qubits or _DRAFT_QUBITS,
        Simulation.within(room, 0.0, 0.01),
        has_short_coins=request.is_seeded,
    )
    tolerance = (2e-5 if request.qubits else 1e-3) * stepper.discount_factor * found.tails.span
    problem = replace(found, simulation=Simulation.within(room, tolerance, 0.01)).problem(request)
    if not request.is_seeded:
        return problem
    rough = 0.1 * stepper.discount_factor * found.tails.span or 1.0
    return seeded(problem, request, rough, Simulation.within(room, tolerance, 0.01))[0]


def fit(request: Request, epsilon: float, gamma: float, room: Room) -> Problem:
    """With its `accuracy`, and with whatever sizes the user left open chosen for ε."""
    if not request.is_on_paths:
        return _one_date(request)
    needs_no_table = is_wide(request, room)
    fitting = _Fitting.of(request, epsilon, gamma, room)
    arithmetic = fitting.narrower if may_be_seeded(request, room) else fitting.arithmetic
    if needs_no_table:
        return arithmetic()
    if request.is_sized or request.form or room.tables_only:
        return fitting.table(why_a_table(request, room))
    # A small table runs on any backend, so it is kept if it is good enough.
    if request.stepper().draws <= SHARED_QUBITS:
        table = fitting.table("", is_optional=True)
        if table.accuracy and table.accuracy.margin <= budget.ALL_BUT_SAMPLING * epsilon:
            return table
    try:
        return arithmetic()
    except Mistake:
        raise
    except Untraceable as error:
        return fitting.table(str(error))


def _one_date(request: Request) -> Problem:
    """Cells and pools keep the mean at any size. Only the paper's grid has an error."""
    problem = tabulate(request)
    price = problem.closed_form_price
    if price is None:
        price = (tabulate(replace(request, grid=None)) if request.grid else problem).grid_price
    remedy = "leave out --grid, and the automatic grid has no error"
    exact = request.grid is None
    error = problem.grid_price - price
    accuracy = Accuracy(error, classical=price if exact else None, remedy=remedy, holds_model=exact)
    return problem.measured(problem.integration.added_to(accuracy, problem.discount_factor))


@dataclass(frozen=True, eq=False)
class _Fitting:
    """Sizes one request on paths for ε.

    Its price differs from the model's by a chain of errors: a Greek's bump, clipping the payoff,
    the time steps, the registers' ranges, and their precision. Each is a difference between two
    neighbours in that chain, so none needs either's price.
    """

    request: Request
    bump: Measured
    epsilon: float
    gamma: float
    simulation: Simulation

    @classmethod
    def of(cls, request: Request, epsilon: float, gamma: float, room: Room) -> _Fitting:
        each = budget.MEASUREMENT * gamma
        finer, error, first = settle_bump(request, budget.BUMP * epsilon, each)
        simulation = Simulation.within(room, budget.SIMULATION * epsilon, each, room.will_run)
        # With the user's sizes, the circuit does not depend on ε.
        return cls(
            *((request, first) if request.is_sized else (finer, error)), epsilon, gamma, simulation
        )

    @property
    def _has_own_steps(self) -> bool:
        """If the user chose inexact steps, the interval is for the price with those steps."""
        return self.request.steps is not None and self.request.stepper().scheme != "exact"

    def narrower(self) -> Problem:
        """Seeded, unless there are so few draws that their own registers take fewer qubits; or it
        is to be simulated, and sampling its seeds would not reach ε."""
        found = replace(self, request=replace(self.request, draws="seeded")).arithmetic()
        loading = found.loading
        assert isinstance(loading, Computed) and isinstance(loading.laws, Runs)
        if self.simulation.will_run and loading.laws.forecast() > 2 * self.simulation.tolerance:
            return self.arithmetic()
        if sum(node.normal is not None for node in loading.program.draws) >= _MANY_DRAWS:
            return found
        return min(self.arithmetic(), found, key=lambda each: load(each, erase=True).width)

    def arithmetic(self) -> Problem:
        request, epsilon, gamma = self.request, self.epsilon, self.simulation.gamma
        is_seeded = request.is_seeded
        request.stepper().check_size()
        probe = replace(fine_stepper(request), sparse=True)
        clip = bounded(probe, epsilon)
        if request.qubits is None:
            clip = tightened(probe, clip, gamma)
        if request.steps is None:
            stepper, steps = fewest_steps(request, clip, budget.TIME_STEP * epsilon, gamma)
            if is_seeded and request.qubits is None:
                stepper, steps = thinned(stepper, steps, clip, budget.TIME_STEP * epsilon, gamma)
        else:
            stepper = request.stepper()
            steps = step_error(stepper, clip.span(stepper), budget.REFERENCE * epsilon, gamma)
        is_probe = (stepper.steps, stepper.scheme) == (probe.steps, probe.scheme)
        stepper = probe if is_probe else replace(stepper, sparse=True)
        if request.qubits is not None:
            found = of_own_size(stepper, request.qubits, self.simulation, has_short_coins=is_seeded)
            must_sum = self.simulation.must_sum and not is_seeded
            if (
                price := found.price(self.simulation.most_summed if must_sum else QUICK_WORK)
            ) is None:
                if must_sum:
                    raise too_many_states("use --backend sampled, or lower --qubits")
                grid = found.paired(clipped=False).refine(
                    budget.REFERENCE * epsilon, FULL_WORK, 0.05
                )
            else:
                grid = self._reported(price, stepper, steps)
            problem = _with_doubts(found.problem(request), probe)
            return self._finished(problem, grid, steps, EXACT, leave_out(request))
        tails = clip.tails(stepper)
        beyond = tails.chance * clip.span(stepper)
        used = self.bump.bound + clip.error.bound + beyond + steps.bound * (not self._has_own_steps)
        used += (budget.SEED + budget.CHANCES) * epsilon * is_seeded
        least = min(budget.GRID * epsilon, budget.AT_MOST * epsilon - used)
        allowed = max(budget.ALL_BUT_SAMPLING * epsilon - used, least, epsilon / 8, used / 8)
        if is_seeded:
            # Its seeds are what a backend sums or samples, whatever these sizes are.
            counted = Simulation(self.simulation.tolerance, self.simulation.gamma)
            family = Family(stepper, tails, counted, has_short_coins=True)
            found, grid = seeded_precision(family, allowed, max(epsilon - used, 2 * allowed))
        else:
            found, grid = least_precision(Family(stepper, tails, self.simulation), allowed)
        grid = grid._replace(error=grid.error + beyond)
        problem = _with_doubts(found.problem(request), probe)
        return self._finished(problem, grid, steps, clip.error, OUT_OF_WORK)

    def table(self, remedy: str, *, is_optional: bool = False) -> Problem:
        """An optional table's error is measured no further once it is seen to be too large."""
        request, epsilon, gamma = self.request, self.epsilon, self.simulation.gamma
        problem = tabulate(request)
        stepper = replace(
            request.stepper(), steps=problem.inputs["steps"], scheme=problem.inputs["scheme"]
        )
        span, cut = span_of(probe := fine_stepper(request), epsilon)
        problem = _with_doubts(problem, probe)
        tolerance, most = budget.REFERENCE * epsilon, budget.ALL_BUT_SAMPLING * epsilon
        if request.is_sized:
            steps = step_error(stepper, span, tolerance, gamma)
            return self._finished(
                problem, self._reported(problem.grid_price, stepper, steps), steps, EXACT, remedy
            )
        average = _against_formula(problem, stepper, span, gamma)
        is_hopeless = is_optional and sum(average.forecast(QUICK_WORK)) > most
        work, share = (QUICK_WORK, 0.5) if is_optional else (FULL_WORK / 2, 0.05)
        grid = average.refine(tolerance, 0 if is_hopeless else work, share)
        is_needless = is_optional and grid.bound > most
        steps = EXACT if is_needless else step_error(stepper, span, tolerance, gamma)
        return self._finished(problem, grid, steps, cut, remedy)

    def _reported(self, price: float, stepper: TimeStepper, steps: Measured) -> Measured:
        """The grid's error at sizes of the user's own, which the interval does not rest on."""
        if (known := known_price(self.request)) is None:
            return distance(price, stepper, budget.REFERENCE * self.epsilon, self.simulation.gamma)
        return Measured(price - known - steps.value - self.bump.value, 0.0, "proved")

    def _finished(
        self, problem: Problem, grid: Measured, steps: Measured, clipping: Measured, remedy: str
    ) -> Problem:
        """The margin sums the errors' magnitudes and bars, unless the user chose the sizes."""
        request, bump, known = self.request, self.bump, known_price(self.request)
        seed, is_own = 0.0, request.is_sized or request.seed_qubits is not None
        if request.is_seeded:
            problem, seed = seeded(problem, request, self.epsilon, self.simulation)
            finer = (
                "; and a simulator does more with --draws independent" * self.simulation.will_run
            )
            remedy = leave_out(request) if is_own else remedy + finer
        counted = [grid, clipping, bump, *([] if self._has_own_steps else [steps])]
        # The last term keeps rounding from leaving the price just outside an interval of no width.
        rounding = 1e-13 * problem.discount_factor * float(np.abs(problem.payoffs).max())
        doubt = sum(error.error for error in counted) + rounding
        values = grid.value + bump.value, clipping.value, steps.value * (not self._has_own_steps)
        margin = sum(map(abs, values)) + doubt + seed
        holds_model = not (is_own or self._has_own_steps)
        is_known = request.is_sized and grid.sizing == "proved"
        accuracy = Accuracy(
            grid.value + bump.value,
            steps.value,
            clipping.value,
            uncertainty=0.0 if is_known else doubt + steps.error * self._has_own_steps,
            margin=0.0 if is_own else margin,
            sizing=least_sure("measured", *(error.sizing for error in counted)),
            classical=known if holds_model else None,
            epsilon=self.epsilon,
            gamma=self.gamma,
            remedy=leave_out(request)
            if self._has_own_steps and margin < self.epsilon / 2
            else remedy,
            holds_model=holds_model,
            seed=seed,
        )
        return problem.measured(accuracy)


def _with_doubts(problem: Problem, stepper: TimeStepper) -> Problem:
    """With a warning for whatever in its formula could only be tried at points."""
    try:
        doubts = [str(mesh) for mesh in stepper.analysis.graph.meshes]
    except (Untraceable, LimitError) as error:
        doubts = [
            "the payoff cannot be bounded, so the price rests on sampled paths alone: a payment "
            f"that fewer than 1 in {quasi.BATCH:,} of them make may be missed ({error})"
        ]
    return problem.but(warnings=(*problem.warnings, *doubts))


def _against_formula(problem: Problem, stepper: TimeStepper, span: float, gamma: float) -> Average:
    """A table's payoff less the formula's, with each register at the quantile of its own normal."""
    qubits = problem.inputs["qubits"]
    cells, places = (
        quasi.quantiles(normal_points(qubits)[0]),
        qubits * np.arange(stepper.draws)[::-1, None],
    )

    def gap(normals: np.ndarray) -> np.ndarray:
        exact = problem.discount_factor * stepper.payoffs(normals)
        if not isinstance(problem.loading, Independent):
            # Price registers are not indexed by the noise, so only their mean can be compared.
            return problem.grid_price - exact
        return (
            problem.discount_factor * problem.payoffs[(cells(normals) << places).sum(axis=0)]
            - exact
        )

    return Average(gap, stepper, cost_of(stepper) + stepper.draws, gamma, span)
