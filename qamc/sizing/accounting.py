"""From the decisions about a problem's sizes to what its interval must allow for, and say."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qamc.errors import LimitError
from qamc.finance.accuracy import Accuracy
from qamc.finance.build import tabulate
from qamc.finance.decisions import Bias, Decision, Decisions, least_sure
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.sizing import constants as c
from qamc.sizing.forms import leave_out
from qamc.sizing.references import known_price
from qamc_backends.wide import quasi

BY_CLASSICAL_PRICE = "against the classical price, and so with the errors above included"
_ROUNDING = 1e-13
"""Of the largest payoff. It keeps the price from lying just outside an interval of no width."""


def has_own_steps(request: Request) -> bool:
    """If the user chose inexact steps, the interval is for the price with those steps."""
    return request.steps is not None and request.stepper().scheme != "exact"


def accuracy_of(
    problem: Problem, request: Request, decisions: Decisions, epsilon: float, remedy: str
) -> Accuracy:
    """The margin sums the errors' magnitudes and bars, unless the user chose the sizes."""
    grid = decisions.bias_of(c.REGISTERS.name, c.RANGES.name, c.BUMP.name)
    steps = decisions.bias_of(c.STEPS.name, c.THINNING.name)
    clipping, seed = decisions.bias_of(c.CLIP.name), decisions.bias_of(c.CHANCES.name, c.SEED.name)
    counted = [grid, clipping, *[steps] * (not has_own_steps(request))]
    rounding = _ROUNDING * problem.discount_factor * float(np.abs(problem.payoffs).max())
    margin = sum(each.bound for each in counted) + seed.bound + rounding
    uncertainty = grid.half_width + clipping.half_width + steps.half_width + rounding
    if whole := [each.bias for each in decisions if each.basis == BY_CLASSICAL_PRICE]:
        grid, uncertainty = Bias(whole[0] - steps.value), 0.0
    is_own = request.is_sized or request.seed_qubits is not None
    holds_model = not (is_own or has_own_steps(request))
    return Accuracy(
        grid.value,
        steps.value,
        clipping.value,
        uncertainty,
        margin=0.0 if is_own else margin,
        sizing=least_sure("measured", *(each.known for each in counted)),
        classical=known_price(request) if holds_model else None,
        epsilon=epsilon,
        remedy=leave_out(request)
        if is_own or (not holds_model and margin < epsilon / 2)
        else remedy,
        holds_model=holds_model,
        seed=seed.bound,
        decisions=decisions,
    )


def one_date(request: Request) -> Problem:
    """Cells and pools keep the mean at any size. Only the paper's grid has an error."""
    problem = tabulate(request)
    price = problem.closed_form_price
    if price is None:
        price = (tabulate(replace(request, grid=None)) if request.grid else problem).grid_price
    remedy = "leave out --grid, and the automatic grid has no error"
    exact, error = request.grid is None, problem.grid_price - price
    accuracy = Accuracy(error, classical=price if exact else None, remedy=remedy, holds_model=exact)
    accuracy = problem.integration.added_to(accuracy, problem.discount_factor)
    basis = "by each cell holding its own mean payoff" if exact else "against the model's price"
    bias, entries = (
        Bias(error * (not exact), accuracy.uncertainty, accuracy.sizing, basis),
        len(problem.payoffs),
    )
    label = f"{entries.bit_length() - 1} qubits"
    more = f"{entries.bit_length()} qubits", 2 * entries
    decision = Decision("grid", label, None, *bias, entries, "entries", *more)
    return problem.measured(replace(accuracy, decisions=Decisions([decision])))


def with_doubts(problem: Problem, stepper: TimeStepper) -> Problem:
    """With a warning for whatever in its formula could only be tried at points."""
    try:
        doubts = [str(mesh) for mesh in stepper.analysis.graph.meshes]
    except (Untraceable, LimitError) as error:
        doubts = [
            "the payoff cannot be bounded, so the price rests on sampled paths alone: a payment "
            f"that fewer than 1 in {quasi.BATCH:,} of them make may be missed ({error})"
        ]
    return problem.but(warnings=(*problem.warnings, *doubts))
