"""What a user must be told of a plan, besides its figures."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qamc.finance.problem import Computed
from qamc.planning.forecasts import Forecast
from qamc.planning.sizes import Row, described

_NOTABLE = 0.05
"""Of the half-width."""


def notes(best: Forecast, rows: Sequence[Row]) -> Iterator[str]:
    problem = best.candidate.problem
    if not isinstance(problem.loading, Computed):
        yield (
            "The classical work has already priced this trade: probability times payoff, summed "
            f"over the circuit's {len(problem.payoffs):,} outcomes, is {problem.grid_price:.6g}. "
            "The run estimates that sum, so it is a test of the machine and the method, and not a "
            "way to price."
        )
    yield "These forecasts use the classical price. The run's own guarantee does not rely on it."
    if rows[-1].best is not None and rows[-1].qubits is not None:
        yield f"No size above {described(rows[-1].qubits)} was tried. To plan for one, name it."
    budget, able = best.requirements.shot_budget, best.candidate.design.estimator.abilities
    if budget is not None and not able.models_noise:
        yield "The run should stay within --shot-budget, but this method does not enforce that."


def warnings(best: Forecast) -> Iterator[str]:
    candidate, epsilon = best.candidate, best.requirements.epsilon
    yield from candidate.problem.warnings
    yield from candidate.problem.disagreements(epsilon)
    if not best.reaches:
        yield f"ε = {epsilon:g} is out of reach: the plan is for ±{best.half_width:.2g}"
    if candidate.model_error > _NOTABLE * best.half_width:
        yield (
            "the run's interval will be for the grid's price, and the model's may be "
            f"{candidate.model_error:.2g} further off. The plan's half-width includes that"
        )
    if candidate.runner.backend.is_noisy and candidate.noise is None:
        yield (
            f"{candidate.runner.backend.name} has no calibration, so the forecast takes it to have "
            "no noise, and may be far too hopeful: give --assume-noise a model of it"
        )
