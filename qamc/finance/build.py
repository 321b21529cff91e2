"""A model and a contract, made into a table."""

from __future__ import annotations

from dataclasses import fields, replace
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts import CONTRACTS, Expression
from qamc.contracts.european import Contract, European, PiecewiseLinear
from qamc.errors import InputError, NoEffectError
from qamc.finance import grids, paths
from qamc.finance.greeks import GREEKS, score
from qamc.finance.problem import (
    MAX_TABLE_QUBITS,
    Independent,
    Problem,
    check_table_size,
    finite_payoffs,
)
from qamc.models import CEV, MODELS, Basket, BlackScholes, Distribution, Model, Process
from qamc.models.processes import growth

FORMS = ("compact", "registers")
SUSPICIOUS_VOLATILITY = 3


def build_problem(
    model: Model,
    contract: Contract,
    *,
    qubits: int | None = None,
    grid: tuple[float, float] | None = None,
    greek: str | None = None,
    steps: int | None = None,
    scheme: str | None = None,
    form: str | None = None,
    state_qubits: int | None = None,
    tails: bool = False,
) -> Problem:
    """Discretise a contract under a model. The keywords are the flags of the same names.

    A European contract on a solved model takes one step to maturity, on the automatic grid or the
    paper's. Anything else, and anything given `steps`, `scheme` or `form`, follows paths.
    `tails` makes the automatic grid fine in the tails, as `qamc.risk` needs.
    """
    _check(model, contract, qubits, grid)
    stepping: dict[str, Any] = {
        "steps": steps,
        "scheme": scheme,
        "form": form,
        "state_qubits": state_qubits,
    }
    one_step = isinstance(contract, European) and (steps, scheme, form) == (None, None, None)
    if not isinstance(model, Process):
        _refuse(f"with a {type(model).__name__.lower()}", grid=grid, greek=greek, **stepping)
        problem = _tabulated(model, contract, qubits)
    elif one_step and model.is_solved:
        assert isinstance(contract, European)
        _refuse("without --form registers", state_qubits=state_qubits)
        problem = _one_step(model, contract, qubits or (8 if tails else 5), grid, greek, tails)
    else:
        _refuse("on paths: it needs a European payoff in one step", greek=greek)
        problem = _on_paths(model, contract, qubits, grid, **stepping)
    inputs = {**_described(model, contract), **problem.inputs}
    warnings = problem.warnings
    if isinstance(model, BlackScholes) and model.volatility > SUSPICIOUS_VOLATILITY:
        warnings += (
            f"--volatility {model.volatility:g} is {model.volatility:.0%}: is it in percent?",
        )
    given = {name: value for name, value in inputs.items() if value is not None}
    return replace(problem, inputs=given, warnings=warnings)


def as_european(model: Model, contract: Contract) -> European:
    if not isinstance(contract, European):
        raise InputError(
            f"--payoff needs a path, and a {type(model).__name__.lower()} has only final prices: "
            "choose a European payoff or a one-asset model"
        )
    return contract


def _check(model: Model, contract: Contract, qubits: int | None, grid: Any) -> None:
    if not isinstance(model, Model) or not isinstance(contract, Contract):
        raise InputError("give a model from qamc.models, and then a contract from qamc.contracts")
    if qubits is not None:
        checks.counting(qubits=qubits)
        check_table_size(qubits, "lower --qubits")
    if grid is not None:
        checks.require(len(grid) == 2, "grid", "two numbers, LOW and HIGH", grid)
        checks.finite(grid=grid[1] - grid[0])
        checks.require(grid[0] < grid[1], "grid", "LOW and then a larger HIGH", grid)
    if isinstance(model, BlackScholes | CEV):
        checks.non_negative(
            strike=getattr(contract, "strike", 0), strikes=min(getattr(contract, "strikes", [0]))
        )


def _refuse(where: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise NoEffectError(name, where)


def _problem(model: Model, contract: Contract, table: grids.Table, **details: Any) -> Problem:
    discount = growth(-model.rate, contract.maturity)
    expectation = details.pop("expectation", None)
    closed_form = None if expectation is None else discount * expectation
    return replace(Problem.from_table(*table, discount), closed_form_price=closed_form, **details)


def _one_step(
    model: Process,
    contract: European,
    qubits: int,
    grid: tuple[float, float] | None,
    greek: str | None,
    tails: bool,
) -> Problem:
    law = model.law(contract.maturity)
    exposure, expectation = grids.Exposure(law, contract), contract.expectation(model)
    if greek is not None:
        checks.one_of("greek", greek, GREEKS)
        if not isinstance(model, BlackScholes):
            raise InputError("--greek needs --model black-scholes")
        exposure = replace(exposure, weight=score(model, contract.maturity, greek))
        if isinstance(contract, PiecewiseLinear):
            expectation = contract.netted.sensitivity(model, contract.maturity, greek)
    warnings: list[str] = []
    if law.deviation < 1e-100:
        table = np.ones(1), exposure.at(np.zeros(1))
    elif grid is None:
        table = grids.cell_grid([exposure], qubits, spread=2 if tails else 1)
    else:
        table, warnings = grids.point_grid(exposure, qubits, grid)
    return _problem(
        model,
        contract,
        table,
        expectation=expectation,
        time_step_error=0.0,
        inputs={"greek": greek, "qubits": qubits, "grid": grid},
        warnings=tuple(warnings),
    )


def _tabulated(model: Basket | Distribution, contract: Contract, qubits: int | None) -> Problem:
    payoff, loading = as_european(model, contract).payoff, None
    if isinstance(model, Basket):
        count = len(model.spots)
        qubits = qubits or _qubits_each(count)
        probabilities, z = paths.normal_registers(qubits, count)
        table = probabilities, finite_payoffs(payoff(model.at(contract.maturity, z)))
        loading = _independent(qubits, count)
    else:
        values, probabilities = model.table()
        table = grids.grouped((probabilities, finite_payoffs(payoff(values))), qubits or 10)
    details = {"time_step_error": 0.0, "inputs": {"qubits": qubits}, "loading": loading}
    return _problem(model, contract, table, **details)


def _on_paths(
    model: Process,
    contract: Contract,
    qubits: int | None,
    grid: tuple[float, float] | None,
    steps: int | None,
    scheme: str | None,
    form: str | None,
    state_qubits: int | None,
) -> Problem:
    form = form or "compact"
    checks.one_of("form", form, FORMS)
    details: dict[str, Any]
    if form == "compact":
        _refuse("on paths without --form registers", grid=grid, state_qubits=state_qubits)
        walk = paths.Walk.of(model, contract, steps, scheme)
        qubits = qubits or _qubits_each(walk.steps)
        table = paths.compact_table(walk, qubits)
        details = {"loading": _independent(qubits, walk.steps)}
    else:
        if steps is None and isinstance(contract, European):
            steps = 2
        walk = paths.Walk.of(model, contract, steps, scheme or "euler")
        qubits, state_qubits = qubits or 2, 3 if state_qubits is None else state_qubits
        checks.counting(state_qubits=state_qubits)
        table, loading, warnings = paths.register_table(walk, qubits, state_qubits, grid)
        details = {"loading": loading, "warnings": tuple(warnings)}
    inputs = {"steps": walk.steps, "scheme": walk.scheme, "form": form, "qubits": qubits}
    return _problem(
        model,
        contract,
        table,
        expectation=contract.expectation(model),
        time_step_error=_time_step_error(walk, qubits),
        inputs={**inputs, "state_qubits": state_qubits, "grid": grid},
        **details,
    )


def _time_step_error(walk: paths.Walk, qubits: int) -> float | None:
    """Euler-Maruyama's price less the exact scheme's, on the same noise."""
    if walk.scheme == "exact":
        return 0.0
    if not walk.model.is_solved or qubits * walk.steps > MAX_TABLE_QUBITS:
        return None
    probabilities, euler = paths.compact_table(walk, qubits)
    _, exact = paths.compact_table(replace(walk, scheme="exact"), qubits)
    return growth(-walk.model.rate, walk.contract.maturity) * float(probabilities @ (euler - exact))


def _qubits_each(registers: int) -> int:
    return min(max(12 // registers, 1), 5)


def _independent(qubits: int, count: int) -> Independent:
    return Independent((grids.normal_points(qubits)[0],) * count)


def _described(model: Model, contract: Contract) -> dict[str, Any]:
    """The inputs under their options' names, for a report to echo."""
    names: dict[type, str] = {kind: name for name, kind in (MODELS | CONTRACTS).items()}
    typed = contract.text if isinstance(contract, Expression) else type(contract).__name__
    described = {"payoff": names.get(type(contract), typed)}
    described["model"] = names.get(type(model), type(model).__name__.lower())
    for part in (contract, model):
        for field in fields(part):
            if field.name not in ("text", "values", "probabilities", "drift", "diffusion"):
                described[field.name] = np.array(getattr(part, field.name)).tolist()
    return described
