"""Classical prices. They check a circuit, and say how far sizes of the user's own are from the
model. They choose nothing but a Greek's bump."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from qamc.budget import FULL_WORK, QUICK_WORK
from qamc.circuits.distributions import Simulation
from qamc.errors import LimitError
from qamc.finance.build import tabulate
from qamc.finance.decisions import Bias
from qamc.finance.grids import normal_points
from qamc.finance.problem import Independent, Problem
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.sizing import constants as c
from qamc.sizing.allocator import Forecast
from qamc.sizing.candidates import Lattices
from qamc.sizing.clipping import far_tails, payoff_ends
from qamc.sizing.measuring import FORMULA, Difference, cost_of
from qamc.sizing.registers import exact_sums
from qamc_backends.wide import quasi


def known_price(request: Request) -> float | None:
    """The model's price, if a formula or a quadrature gives it to rounding."""
    plain = Request(request.model, request.contract, greek=request.greek)
    return tabulate(plain).grid_price if plain.kind == "cells" else plain.closed_form_price


def distance(price: float, stepper: TimeStepper, bar: float, gamma: float) -> Forecast:
    """A price less the stepper's own, with continuous noise."""
    ends = payoff_ends(stepper, bar)
    difference = Difference(
        lambda normals: price - stepper.discount_factor * stepper.payoffs(normals),
        stepper,
        cost_of(stepper),
        ends.cost,
        gamma,
        FORMULA,
    )

    def summed(tolerance: float) -> Bias:
        limit = limit_of_sums(stepper, tolerance, gamma)
        return limit._replace(value=price - limit.value)

    return by_paths_or_sums(difference, bar, summed).plus(ends.forecast.bias.half_width)


def against_table(problem: Problem, stepper: TimeStepper, span: float, gamma: float) -> Difference:
    """A table's payoff less the formula's, with each register at the quantile of its own normal."""
    qubits = problem.inputs["qubits"]
    cells = quasi.quantiles(normal_points(qubits)[0])
    places = qubits * np.arange(stepper.draws)[::-1, None]

    def gap(normals: np.ndarray) -> np.ndarray:
        exact = stepper.payoffs(normals)
        if not isinstance(problem.loading, Independent):
            # Price registers are not indexed by the noise, so only their mean can be compared.
            return problem.grid_price - problem.discount_factor * exact
        entries = (cells(normals) << places).sum(axis=0)
        return problem.discount_factor * (problem.payoffs[entries] - exact)

    return Difference(gap, stepper, cost_of(stepper) + stepper.draws, span, gamma, FORMULA)


def by_paths_or_sums(
    difference: Difference, bar: float, summed: Callable[[float], Bias]
) -> Forecast:
    """Paths suit smooth payoffs and many assets. A jump makes them noisy, and may be summed."""
    quick = difference.forecast(bar, QUICK_WORK)
    wanted = max(bar, c.RELATIVE_BAR * abs(quick.bias.value))
    bars = quick.bias.half_width - difference.slack * abs(quick.bias.value)
    if bars <= wanted:
        return quick
    with suppress(Untraceable, LimitError):
        found = summed(wanted)
        if found.half_width <= max(wanted, bars * (QUICK_WORK / FULL_WORK) ** 0.5):
            slack = Bias(0.0, difference.slack * found.bound)
            return Forecast.certain(found.plus(slack))
    return difference.forecast(bar, FULL_WORK)


def limit_of_sums(stepper: TimeStepper, tolerance: float, gamma: float) -> Bias:
    """The stepper's price as the limit of ever finer circuits, as far as those can be summed."""
    stepper = stepper if stepper.sparse else replace(stepper, sparse=True)
    tails = far_tails(stepper, tolerance)
    lattices = Lattices(stepper, tails, Simulation(tolerance, gamma))
    cut = stepper.discount_factor * tails.error
    return exact_sums(lattices, tolerance - cut, QUICK_WORK).limit.plus(Bias(0.0, cut))
