"""Which method and cap reach a given ε under a noise model, by dry runs against a fading coin.

These are forecasts, which use the classical price. No guarantee rests on them: each way that is
tried allows for the noise, and widens its interval if it must.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from qamc.errors import InputError
from qamc.estimators.consistency import checked
from qamc.estimators.noise_aware import NoiseAware
from qamc.estimators.protocol import Estimator, Goal
from qamc.estimators.robust import Reach
from qamc.estimators.staged import Staged
from qamc.finance.problem import Problem
from qamc.pipeline.coin import FadingCoin
from qamc.pipeline.design import Choices
from qamc.pipeline.limits import check_plan
from qamc.pipeline.noise import hazards, reach
from qamc.pipeline.setup import Setup
from qamc.pipeline.trust import LEAST_TESTED_FIDELITY, is_random
from qamc_backends.noise.calibrated import Calibrated

_RUNS = 3
_MARGIN = 1.15
"""A way must reach ε under this much more noise, as a real run is not its forecast."""
_PROOF = 5
"""How many times the calls a proved interval is worth."""
_TRIES = 40


class DryRuns(NamedTuple):
    """The worst of a few dry runs."""

    shortfall: float
    """The half-width over the one asked for, and at least 1. Infinite if it has no guarantee."""
    oracle_calls: int
    shots: int
    max_k: int


@dataclass(frozen=True)
class _CoinRun:
    """One run of an estimator, reduced to the numbers that a coin needs."""

    estimator: Estimator
    goal: Goal
    value: float
    reach: Reach | None
    hazards: tuple[float, float]
    """Less the logarithm of the fidelity: at k = 0, and what a step adds."""
    floor: float
    step_gates: int
    """The two-qubit gates in a step."""


@dataclass(frozen=True)
class Way:
    """A method, an encoding and a cap, for all the estimates of a price."""

    choices: Choices
    runs: tuple[_CoinRun, ...]
    max_k: int | None = None
    """In place of the user's --max-k, where that is too low."""

    @property
    def gate_error(self) -> float:
        """All of a step's noise, shared among its two-qubit gates."""
        run = self.runs[0]
        return max(run.hazards[1] or run.hazards[0], 1e-300) / max(run.step_gates, 1)

    def forecast(self, coarser: float = 1.0, noisier: float = 1.0) -> DryRuns:
        """At so many times the ε that was asked for, and so many times the noise."""
        found = [_forecast(run, self.max_k, coarser, noisier * _MARGIN) for run in self.runs]
        shortfalls, calls, shots, ks = zip(*found, strict=True)
        return DryRuns(max(shortfalls), sum(calls), sum(shots), max(ks))

    def reaches(self, coarser: float = 1.0, noisier: float = 1.0) -> bool:
        return self.forecast(coarser, noisier).shortfall == 1

    def finest(self, epsilon: float) -> float:
        """The least ε, in two digits, that it reaches; given the one that was asked for."""
        finest = epsilon * self.forecast().shortfall
        for _ in range(_TRIES if finest < math.inf else 0):
            if self.reaches((finest := _rounded(finest, math.ceil)) / epsilon):
                return finest
            finest *= 1.1
        return math.inf

    def tolerated(self, rate: float) -> float:
        """About the greatest rate of noise at which it reaches ε, given the present one; or 0."""
        weaker = rate / 1.1
        for step in range(_TRIES):
            if self.reaches(noisier=(weaker := _rounded(weaker, math.floor)) / rate):
                return weaker
            # A width may go as the noise squared, so early steps are short, lest they overshoot.
            shortfall = self.forecast(noisier=weaker / rate).shortfall
            weaker /= min(max(min(shortfall, 9) ** (0.5 + step / 10), 1.1), 10)
        return 0.0

    def with_least_cap(self, coarser: float, noisier: float) -> Way:
        """With the depth that it uses as its cap, if it lifts the user's and that will do."""
        if self.max_k is None:
            return self
        capped = replace(self, max_k=self.forecast(coarser, noisier).max_k)
        return capped if capped.reaches(coarser, noisier) else self


def ways(estimates: Sequence[tuple[Problem, Setup]]) -> list[Way]:
    """Those that allow for the noise, within the user's caps; and then without --max-k."""
    setup, within, lifted = estimates[0][1], list[Way](), list[Way]()
    for choices in _choices(setup):
        # A backend or a cap on depth may rule a way out.
        with suppress(InputError):
            runs = tuple(run for pair in estimates for run in _runs(*pair, choices))
            if (cap := setup.precision.max_k) is not None:
                lifted.append(Way(choices, runs, max(_deepest(runs), cap)))
                runs = tuple(replace(run, goal=_capped(run.goal, cap)) for run in runs)
            within.append(Way(choices, runs))
    return [way for way in (*within, *lifted) if way.runs]


def cheapest(candidates: Sequence[Way]) -> Way | None:
    """Of those that reach ε. One that keeps to the user's cap comes first."""

    def cost(way: Way) -> float:
        return way.forecast().oracle_calls * (1 if way.choices.robust else _PROOF)

    for is_lifted in (False, True):
        group = (way for way in candidates if (way.max_k is not None) == is_lifted)
        if able := [way for way in group if way.reaches()]:
            return min(able, key=cost)
    return None


def _choices(setup: Setup) -> Iterator[Choices]:
    own, machine = setup.choices, setup.machine
    noise = machine.assumed or machine.noise
    is_calibrated = noise is not None and any(isinstance(m, Calibrated) for m in noise.models)
    for robust, root in product((True, False), (False, True)):
        yield replace(
            own,
            method="mrqae" if robust else "noise-aware",
            estimator=Staged() if robust else NoiseAware(),
            encoding="square-root" if root else "direct",
            shift=None if root else "folded",
            sign="offset" if root else None,
            robust=robust,
            twirl=own.twirl or (is_calibrated and not robust),
        )


def _runs(problem: Problem, setup: Setup, choices: Choices) -> Iterator[_CoinRun]:
    precision = replace(setup.precision, max_k=None)
    plan, runner = replace(setup, choices=choices, precision=precision).prepared(problem)
    noise = runner.believed
    if noise is None or not (choices.robust or is_random(plan.design, noise)):
        raise InputError("noise-aware has no guarantee under this noise")
    check_plan(plan, runner)
    for job in plan.jobs:
        circuits = job.circuits
        faults = reach(noise, circuits) if choices.robust else None
        value, goal = circuits.part.exact(problem), replace(job.goal, faults=None)
        floor, fading = 2.0 ** -len(circuits.encoding.good), hazards(noise, circuits)
        gates = circuits.sizes(1).two_qubit_gates - circuits.sizes(0).two_qubit_gates
        yield _CoinRun(choices.estimator, goal, value, faults, fading, floor, gates)


def _deepest(runs: Sequence[_CoinRun]) -> int:
    """A cap that binds none of them."""
    return max((math.ceil(1 / run.goal.epsilon) for run in runs), default=0)


def _capped(goal: Goal, cap: int | None) -> Goal:
    return goal if cap is None else replace(goal, max_k=goal.capped(cap))


@lru_cache(maxsize=4096)
def _forecast(run: _CoinRun, cap: int | None, coarser: float, noisier: float) -> DryRuns:
    first, step = (hazard * noisier for hazard in run.hazards)
    epsilon = min(run.goal.epsilon * coarser, 0.5)
    goal = replace(_capped(run.goal, cap), epsilon=epsilon, decay=min(step, 10))
    if run.reach is not None:
        goal = run.reach.scaled(noisier).allowed_for(goal)
    elif math.exp(-first) < LEAST_TESTED_FIDELITY:
        return DryRuns(math.inf, 0, 0, 0)
    found = []
    for seed in range(_RUNS):
        rng = np.random.default_rng(seed)
        coin = FadingCoin(run.value, goal.readout, rng, hazards=(first, step), floor=run.floor)
        estimate = checked(run.estimator, coin, goal, rng)
        deepest = max((k for k, _ in coin.asked), default=0)
        shortfall = (estimate.high - estimate.low) / (2 * epsilon)
        shortfall = 1 if shortfall < 1 + 1e-9 else shortfall
        # noise-aware has a guarantee only if it takes a step.
        shortfall = shortfall if deepest or run.reach else math.inf
        found.append((shortfall, coin.oracle_calls, coin.shots, deepest))
    return DryRuns(*map(max, zip(*found, strict=True)))


def _rounded(number: float, way: Callable[[float], int]) -> float:
    """To two digits, up or down."""
    digit = 10.0 ** (math.floor(math.log10(number)) - 1)
    return float(f"{way(round(number / digit, 9)) * digit:.2g}")
