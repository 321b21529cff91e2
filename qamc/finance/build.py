"""A request as a table, in each of the forms that are one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts.base import STEPS, Contract
from qamc.contracts.european import European, is_sum_of_legs
from qamc.contracts.seasoned import terms_of
from qamc.errors import InputError
from qamc.finance import grids, paths
from qamc.finance.accuracy import Integration
from qamc.finance.greeks import score, sensitivity
from qamc.finance.plausibility import implausible_inputs
from qamc.finance.problem import Independent, Problem
from qamc.finance.request import Request
from qamc.finance.samples import is_unmoved
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import MAX_TABLE_QUBITS, Table, finite_payoffs
from qamc.lineage import is_built_in, is_current
from qamc.models import BlackScholes, Distribution, Process
from qamc.models.short_rates import ShortRate

SHARED_QUBITS = 12
"""What the noise registers of a compact table share, unless the user chooses."""


def tabulate(request: Request) -> Problem:
    return _TABLES[request.kind or "compact"](request)


def tabulated(
    request: Request,
    table: Table,
    sizes: dict[str, Any],
    warnings: tuple[str, ...] = (),
    **details: Any,
) -> Problem:
    """A table as a request's problem. `sizes` are echoed among its inputs."""
    problem = Problem.from_table(*table, request.discount_factor)
    if "closed_form_price" not in details:
        details["closed_form_price"] = request.closed_form_price
    return replace(problem, **(particulars(request, sizes, warnings) | details))


def particulars(
    request: Request, sizes: dict[str, Any], warnings: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The fields of a problem that come from its request, whatever its form."""
    model, contract = request.model, request.contract
    if model._traits_.sign != "any" and not model._traits_.is_multi_asset:
        strike, strikes = (
            getattr(terms_of(contract), name, None) for name in ("strike", "strikes")
        )
        checks.non_negative(strike=strike or 0, strikes=0 if strikes is None else min(strikes))
    files = {name: getattr(request, name) for name in ("distribution", "portfolio", "columns")}
    inputs = {**request.described(), "greek": request.greek, **sizes, **files}
    return {
        "inputs": {name: value for name, value in inputs.items() if value is not None},
        "warnings": (
            *warnings,
            *request.notes,
            *implausible_inputs(model, contract),
            *_unmoved(request),
            *stepped_over(request),
        ),
    }


def stepped_over(request: Request) -> list[str]:
    """That the user's own steps are too few for the model's changes."""
    if not request.changes or not request.is_on_paths or not request.stepper().steps_over_changes:
        return []
    fewest = replace(request, steps=None).stepper(european_steps=1).steps
    return [
        f"--steps {request.steps} steps over times at which {type(request.model).__name__} "
        f"changes, and may miss what it does between them: give at least {fewest}, or leave it out"
    ]


def _unmoved(request: Request) -> list[str]:
    """A contract that takes its initial level from `today.price` carries it along with the spot."""
    contract = terms_of(request.contract)
    if request.greek not in ("delta", "gamma") or is_built_in(type(contract)):
        return []
    if not request.is_on_paths or not is_unmoved(request.model, request.contract):
        return []
    return [
        f"{type(contract).__name__} pays the same at any spot, so its {request.greek} is 0. If its "
        "levels have been set, count them from `fixing.spot`, which stays fixed under a Greek"
    ]


def fits_a_table(request: Request) -> bool:
    return (request.qubits or 1) * request.stepper().draws <= MAX_TABLE_QUBITS


def as_european(contract: Contract) -> European:
    if not isinstance(contract, European):
        raise InputError(
            "--payoff needs a path, and a distribution has only final prices: choose a European "
            "payoff, or a model"
        )
    if not is_current(type(contract), {"payoff"}, STEPS):
        raise InputError(
            f"{type(contract).__name__} changes what is paid along a path, and a distribution has "
            "only final prices: define payoff(self, prices), or give a model"
        )
    return contract


def _cells(request: Request) -> Problem:
    """One step to maturity, on the automatic grid or the paper's."""
    model, contract, greek = request.model, as_european(request.settled), request.greek
    assert isinstance(model, Process | ShortRate)
    law, qubits = model.law(contract.maturity), request.qubits or (8 if request.tails else 5)
    exposure, closed_form = grids.Integrand(law, contract), request.closed_form_at(None)
    if greek is not None:
        assert isinstance(model, BlackScholes)
        exposure = replace(exposure, weight=score(model, contract.maturity, greek))
        if is_sum_of_legs(contract):
            slope = sensitivity(contract.netted, model, contract.maturity, greek)
            closed_form = request.discount_factor * slope
    warnings: list[str] = []
    if law.deviation < 1e-100:
        table = np.ones(1), exposure.at(np.zeros(1))
    elif request.grid is None:
        table = grids.cell_grid(exposure, qubits, spread=2 if request.tails else 1)
        warnings += exposure.pieces.warnings
    else:
        table, warnings = grids.point_grid(exposure, qubits, request.grid)
    sizes = {"qubits": qubits, "grid": request.grid}
    return tabulated(
        request,
        table,
        sizes,
        tuple(warnings),
        closed_form_price=closed_form,
        time_step_error=0.0,
        payoff_deviation=grids.deviation(exposure),
        integration=exposure.pieces.integration if request.grid is None else Integration(),
    )


def _pooled(request: Request) -> Problem:
    """A user's distribution, with neighbouring values pooled if there are too many."""
    assert isinstance(request.model, Distribution)
    values, probabilities = request.model.table()
    payoffs = finite_payoffs(as_european(request.contract).payoff(values))
    table = grids.grouped((probabilities, payoffs), request.qubits or 10)
    return tabulated(
        request,
        table,
        {"qubits": request.qubits},
        time_step_error=0.0,
        payoff_deviation=grids.weighted_deviation((probabilities, payoffs)),
    )


def _known(request: Request) -> Problem:
    """Every fixing is made, and so there is one outcome."""
    amount = (request.closed_form_price or 0.0) / request.discount_factor
    table = np.ones(1), np.array([amount])
    return tabulated(request, table, {}, time_step_error=0.0, payoff_deviation=0.0)


def _compact(request: Request) -> Problem:
    """Every path's payoff, indexed by all the noise registers together."""
    stepper = request.stepper()
    qubits = request.qubits or min(max(SHARED_QUBITS // stepper.draws, 1), 5)
    return tabulated(
        request,
        paths.compact_table(stepper, qubits),
        {"steps": stepper.steps, "scheme": stepper.scheme, "form": "compact", "qubits": qubits},
        time_step_error=_time_step_error(request, stepper, qubits),
        loading=Independent((grids.normal_points(qubits)[0],) * stepper.draws),
    )


def _registers(request: Request) -> Problem:
    """The paper's circuit, with a price register after each step."""
    stepper, qubits = request.stepper(european_steps=2, scheme="euler"), request.qubits or 2
    state_qubits = 3 if request.state_qubits is None else request.state_qubits
    checks.counting(state_qubits=state_qubits)
    table, loading, warnings = paths.register_table(stepper, qubits, state_qubits, request.grid)
    sizes = {
        "steps": stepper.steps,
        "scheme": stepper.scheme,
        "form": "registers",
        "qubits": qubits,
    }
    return tabulated(
        request,
        table,
        {**sizes, "state_qubits": state_qubits, "grid": request.grid},
        tuple(warnings),
        time_step_error=_time_step_error(request, stepper, qubits),
        loading=loading,
    )


def _time_step_error(request: Request, stepper: TimeStepper, qubits: int) -> float | None:
    """The scheme's price less the exact scheme's, on the same noise."""
    if stepper.scheme == "exact":
        return 0.0
    if not stepper.model.is_solved or qubits * stepper.draws > MAX_TABLE_QUBITS:
        return None
    probabilities, stepped = paths.compact_table(stepper, qubits)
    _, exact = paths.compact_table(replace(stepper, scheme="exact"), qubits)
    return request.discount_factor * float(probabilities @ (stepped - exact))


_TABLES: dict[str, Callable[[Request], Problem]] = {
    "cells": _cells,
    "pooled": _pooled,
    "known": _known,
    "compact": _compact,
    "registers": _registers,
}
