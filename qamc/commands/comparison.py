"""One problem and seed on several backends."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Unpack, cast

import numpy as np

from qamc.commands.backends import read_backend
from qamc.commands.problems import sized
from qamc.commands.setups import read_seed, read_setup
from qamc.commands.subjects import read_subject
from qamc.errors import InputError
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.design import Circuits
from qamc.pipeline.pricing import Pricing, advised
from qamc.pipeline.results import Result, Round
from qamc.pipeline.runner import Runner
from qamc.pipeline.tally import OnRound
from qamc.reports import Report
from qamc.sizing.forms import needs_arithmetic
from qamc_backends import ExactBackend, qsim

_NOISELESS = ("statevector", "qsim", "superoperator", "density-matrix")
_WIDE = ("marginal", "sampled")
_NOISY = ("superoperator", "density-matrix")


@dataclass(frozen=True)
class BackendRun:
    backend: str
    price: float
    interval: tuple[float, float]
    seconds: float
    largest_gap: float
    """In probability, from the reference backend, over the circuits that this backend ran."""
    exact: bool
    """Whether that gap is between exact probabilities; if not, it includes shot noise."""


@dataclass(frozen=True, repr=False)
class Comparison(Report):
    reference: str
    grid_price: float
    seed: int
    inputs: Mapping[str, Any]
    warnings: tuple[str, ...]
    rows: tuple[BackendRun, ...]


def compare(
    problem: Problem | None = None,
    *,
    on_round: OnRound | None = None,
    **options: Unpack[PriceOptions],
) -> Comparison:
    """Price on each backend in the list `backend`: by default, every exact one that suits.

    The reference is the first that gives exact probabilities, or else `auto`.
    """
    settings = Settings(PriceOptions, {**options, "backend": None})
    given = options.get("backend")
    objects = (
        [c for c in given if not isinstance(c, str)] if isinstance(given, list | tuple) else []
    )
    subject = read_subject(problem, settings)
    setup = read_setup(settings, (read_backend(choice) for choice in objects))
    seed, noise = read_seed(settings), setup.machine.noise
    settings.finish()
    if given is None:
        given = _NOISY if noise is not None else _WIDE if _is_wide(subject) else _NOISELESS
        given = [name for name in given if name != "qsim" or qsim.is_installed()]
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("--backend must name two or more backends to compare")
    machines = [
        replace(setup.machine, backend=read_backend(choice, noisy=noise is not None))
        for choice in given
    ]
    # They share one problem, which must suit the least able.
    summing_first = sorted(machines, key=lambda m: not (m.backend and m.backend.sums_paths))
    usages = [machine.usage(setup.choices) for machine in summing_first]
    usage = max(usages, key=lambda usage: usage.tables_only is not None)
    shared = sized(subject, setup.precision, replace(usage, will_run=True, seed=seed))
    automatic = Pricing.of(shared, replace(setup, machine=replace(setup.machine, twirls=None)))
    pricings = [Pricing.of(shared, replace(setup, machine=machine)) for machine in machines]
    for pricing in pricings:
        pricing.check()
        # They share the compiled circuit, so the first is not to be charged for it.
        for job in pricing.plan.jobs:
            job.circuits.depth(1)
    exact = [p for p in (*pricings, automatic) if p.runner.backend.gives_probabilities]
    if not exact:
        raise InputError(
            "no backend here gives exact probabilities to compare with: lower --qubits"
        )

    rows, results, outcomes = [], list[Result](), []
    for pricing in pricings:
        start = time.perf_counter()
        outcomes.append(outcome := pricing.outcome(seed, on_round))
        result, ran = outcome.result, outcome.ledger.ran
        results.append(result)
        seconds = time.perf_counter() - start
        with one_thread():
            gap = _largest_gap(
                pricing.runner, exact[0].runner, zip(ran, result.rounds, strict=True)
            )
        rows.append(
            BackendRun(
                result.backend, result.price, result.interval, seconds, gap, pricing in exact
            )
        )
    warnings = tuple(dict.fromkeys(warning for result in results for warning in result.warnings))
    first = results[0]
    warnings = advised(warnings, [(pricings[0], outcomes[0])], first.noise_bias)
    return Comparison(
        exact[0].runner.backend.name, first.grid_price, seed, first.inputs, warnings, tuple(rows)
    )


def _is_wide(subject: Problem | Request) -> bool:
    if isinstance(subject, Problem):
        return isinstance(subject.loading, Computed)
    return needs_arithmetic(subject)


def _largest_gap(
    runner: Runner, reference: Runner, rounds: Iterable[tuple[Circuits, Round]]
) -> float:
    """In the good outcome's probability, or its frequency if that is all there is. A counter has no
    good outcome, so all of its are compared if they are known."""

    @cache
    def law(runner: Runner, circuits: Circuits, k: int, shift: float) -> np.ndarray:
        found = cast(ExactBackend, runner.backend).probabilities(runner.circuit(circuits, k, shift))
        return found if circuits.form else found[:1]

    def gap(circuits: Circuits, r: Round) -> float:
        k = r.k // 2 if r.is_echo else r.k
        expected = law(reference, circuits, k, r.shift)
        if not runner.backend.gives_probabilities:
            return float(abs(r.hits / r.shots - expected[0]))
        return float(np.abs(law(runner, circuits, k, r.shift) - expected).max())

    return 0.0 if runner is reference else max((gap(*each) for each in rounds), default=0.0)
