"""Value at risk by bisection on tail probabilities, and the mean loss beyond it."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from qamc.commands.problems import drafted
from qamc.commands.reading import read_seed, read_setup, read_subject
from qamc.errors import NoEffectError
from qamc.estimators.protocol import Guarantee
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import RiskOptions
from qamc.options.settings import Settings
from qamc.pipeline.pricing import Pricing, Setup, child_seed
from qamc.pipeline.results import Report, Result, weakest
from qamc.pipeline.tally import OnRound

_PRECISIONS = (1 / 4, 1 / 32, 1 / 256)
"""Half-widths for a tail probability, as fractions of the one sought, tried until one decides."""
_REFERENCE_QUBITS = 14


@dataclass(frozen=True, repr=False)
class RiskResult(Report):
    """Of the loss, which is minus the discounted payoff. Both intervals hold together."""

    var: float
    cvar: float
    level: float
    var_interval: tuple[float, float]
    cvar_interval: tuple[float, float]
    guarantee: Guarantee
    grid_var: float
    grid_cvar: float
    var_grid_error: float | None
    cvar_grid_error: float | None
    """The grid's values less those of a far finer one, where the grid is the automatic one."""
    estimates: int
    oracle_calls: int
    seed: int
    inputs: Mapping[str, Any]
    warnings: tuple[str, ...]


def risk(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    **options: Unpack[RiskOptions],
) -> RiskResult:
    """VaR and CVaR at `level`, each to within `epsilon` where the tail probabilities allow."""
    settings = Settings(RiskOptions, options)
    if "greek" in settings.given:
        raise NoEffectError("greek", "on risk")
    subject, setup = read_subject(problem, settings, tails=True), read_setup(settings)
    level, seed = settings["level"], read_seed(settings)
    settings.finish()
    built, epsilon, gamma = (
        drafted(subject, setup.room),
        setup.precision.epsilon,
        setup.precision.gamma,
    )
    inputs = Pricing.of(built, setup).inputs
    search = _Search(built, setup, 1 - level, seed, on_round)

    low, high, floor = search.bracket(gamma / 2)
    # CVaR is the minimum over v of v + E[(loss - v)+]/tail, reached at the VaR (Rockafellar and
    # Uryasev). At v = high it is too large by at most the bracket times that function's slope.
    excess = search.mean(np.maximum(search.losses - high, 0), epsilon * search.tail, gamma / 2)
    slack = (high - low) * max(1 - floor / search.tail, 0)
    cvar = max(high + excess[0] / search.tail - slack, low), high + excess[1] / search.tail

    exact, errors = _exact(built, level), list[float | None]([None, None])
    if isinstance(subject, Request) and subject.kind == "cells" and subject.grid is None:
        finer = drafted(replace(subject, qubits=_REFERENCE_QUBITS), setup.room)
        errors = (np.array(exact) - _exact(finer, level)).tolist()
    warnings = [warning for result in search.results for warning in result.warnings]
    if high - low > 2 * epsilon:
        warnings.append(
            f"VaR is known only to ±{(high - low) / 2:.2g}: the tail probability at a grid value "
            "is too close to 1 - level to tell which side it is on"
        )
    return RiskResult(
        var=(low + high) / 2,
        cvar=sum(cvar) / 2,
        level=level,
        var_interval=(low, high),
        cvar_interval=cvar,
        guarantee=weakest([result.guarantee for result in search.results]),
        grid_var=exact[0],
        grid_cvar=exact[1],
        var_grid_error=errors[0],
        cvar_grid_error=errors[1],
        estimates=len(search.results),
        oracle_calls=sum(result.oracle_calls for result in search.results),
        seed=search.seed,
        inputs=inputs,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _losses(problem: Problem) -> np.ndarray:
    return 0.0 - problem.discount_factor * problem.payoffs


def _exact(problem: Problem, level: float) -> tuple[float, float]:
    losses, order = _losses(problem), np.argsort(_losses(problem))
    var = losses[order][np.searchsorted(np.cumsum(problem.probabilities[order]), level - 1e-14)]
    return float(var), float(
        var + problem.probabilities @ np.maximum(losses - var, 0) / (1 - level)
    )


@dataclass
class _Search:
    problem: Problem
    setup: Setup
    tail: float
    seed: int
    on_round: OnRound | None
    results: list[Result] = field(default_factory=list)

    @property
    def losses(self) -> np.ndarray:
        return _losses(self.problem)

    def mean(self, values: np.ndarray, epsilon: float, gamma: float) -> tuple[float, float]:
        problem = replace(self.problem, payoffs=values, discount_factor=1.0, closed_form_price=None)
        pricing = Pricing.of(problem, self.setup.share(epsilon, gamma))
        self.results.append(pricing.run(child_seed(self.seed, len(self.results)), self.on_round))
        return self.results[-1].interval

    def bracket(self, gamma: float) -> tuple[float, float, float]:
        """(low, high) that hold the VaR, and a lower bound on the tail probability beyond high.

        One bisection finds the first loss whose tail is surely small enough, and another the first
        whose tail may be. They share their estimates, and γ is split over the most they can make.
        """
        values = np.unique(self.losses[self.problem.probabilities > 0])
        share = gamma / (2 * len(values).bit_length() * len(_PRECISIONS))
        last = len(values) - 1
        known = {last: (0.0, 0.0)}

        def tail_beyond(index: int) -> tuple[float, float]:
            for precision in () if index in known else _PRECISIONS:
                beyond = (self.losses > values[index]).astype(float)
                low, high = known[index] = self.mean(beyond, precision * self.tail, share)
                if not low <= self.tail < high:
                    break
            return known[index]

        surely = bisect_left(range(last), True, key=lambda i: tail_beyond(i)[1] <= self.tail)
        maybe = bisect_left(range(last), True, key=lambda i: tail_beyond(i)[0] <= self.tail)
        return float(values[min(maybe, surely)]), float(values[surely]), known[surely][0]
