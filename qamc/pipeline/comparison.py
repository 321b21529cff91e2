"""One problem and seed on several backends."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

import numpy as np

from qamc.errors import InputError
from qamc.finance.problem import Problem
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.pricing import Pricing, seed_of
from qamc.pipeline.problems import resolve
from qamc.pipeline.results import Report, Result, Round
from qamc.pipeline.tally import OnRound
from qamc_backends import ExactBackend

_NOISELESS = ("statevector", "qsim", "superoperator", "density-matrix")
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

    def on(backend: object) -> Pricing:
        settings = Settings(PriceOptions, {**options, "backend": backend})
        return Pricing.of(resolve(problem, settings), settings)

    automatic, given = on("auto"), options.get("backend")
    if given is None:
        given = _NOISELESS if automatic.runner.noise is None else _NOISY
    if not isinstance(given, list | tuple) or len(given) < 2:
        raise InputError("--backend must name two or more backends to compare")
    pricings = [on(backend) for backend in given]
    for pricing in pricings:
        pricing.runner.check(pricing.plan)
        # They share the compiled circuit, so the first is not to be charged for it.
        for job in pricing.plan.jobs:
            job.circuits.depth(1)
    exact = [p for p in (*pricings, automatic) if isinstance(p.runner.backend, ExactBackend)]
    if not exact:
        raise InputError(
            "no backend here gives exact probabilities to compare with: lower --qubits"
        )

    seed, rows, results = seed_of(Settings(PriceOptions, options)), [], list[Result]()
    for pricing in pricings:
        start = time.perf_counter()
        results.append(result := pricing.run(seed, on_round))
        seconds = time.perf_counter() - start
        with one_thread():
            own = _probabilities(pricing, result.rounds)
            reference = own if pricing is exact[0] else _probabilities(exact[0], result.rounds)
        gap = float(np.abs(own - reference).max(initial=0))
        rows.append(
            BackendRun(
                result.backend, result.price, result.interval, seconds, gap, pricing in exact
            )
        )
    warnings = tuple(dict.fromkeys(warning for result in results for warning in result.warnings))
    first = results[0]
    return Comparison(
        exact[0].runner.backend.name, first.grid_price, seed, first.inputs, warnings, tuple(rows)
    )


def _probabilities(pricing: Pricing, rounds: tuple[Round, ...]) -> np.ndarray:
    """The good outcome's probability in each round, or its frequency if that is all there is."""
    runner, jobs = pricing.runner, pricing.plan.jobs
    if not isinstance(runner.backend, ExactBackend):
        return np.array([r.hits / r.shots for r in rounds])
    known = {
        (part, k, shift): runner.backend.probabilities(
            runner.circuit(jobs[part].circuits, k, shift)
        )[0]
        for part, k, shift in dict.fromkeys((r.part, r.k, r.shift) for r in rounds)
    }
    return np.array([known[r.part, r.k, r.shift] for r in rounds])
