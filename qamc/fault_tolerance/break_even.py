"""Timing classical Monte Carlo on a problem's contract: what a quantum machine has to beat."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from qamc.fault_tolerance.tape import tape_of
from qamc.finance.classical import samples_needed
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.thinning import with_steps
from qamc.fixed_point.formulas import Formula, tabled
from qamc.fixed_point.graph import Graph
from qamc.fixed_point.mistakes import Untraceable
from qamc.sizing.measuring import batches_for
from qamc_backends.wide import quasi

SLOW_RIVAL = (
    "Monte Carlo was timed in NumPy, which is 6 to 40 times slower than compiled code, so each tie "
    "flatters the quantum side: run `pip install numba`, or give --paths-per-second"
)
_BATCHES, _TIMED_PATHS, _CHECKED_PATHS = 4, 2**14, 2**12
_INTERVALS, _MOST_ENTRIES = (256, 2048, 16384), 2**21
_FURTHEST = 30
"""Powers of ten in ε, past which a tie is as good as never."""
_FEWEST_POINTS = 16
"""In a replicate, for its error to count in the fit."""


@dataclass(frozen=True)
class Classical:
    """The fields are the options of the same names."""

    cores: int
    paths_per_second: float | None = None


@dataclass(frozen=True)
class Rival:
    """A classical method that meets the same ε, at the same confidence."""

    paths: int
    """The paths that it needs."""
    seconds: float
    """The time that they take."""
    order: float
    """Its error falls as paths^-order."""
    tie_hz: float
    """How fast a machine must run T gates to take equally long, in layers of them a second."""
    cores: int = 1
    """The cores that share them."""
    paths_per_second: float = 0.0
    """The speed of each core."""
    speed: str = "NumPy"
    """Where that comes from: `compiled`, `NumPy` or `given`."""
    tie_epsilon: float | None = None
    """The ε at which the surface code would take equally long, if its circuit did not grow. None if
    there is none."""


class _Sampler(NamedTuple):
    payoffs: Callable[[np.ndarray], np.ndarray]
    """From normal draws (rows) for each path (columns)."""
    draws: int
    quasi_random: Callable[[], np.ndarray]
    graph: Callable[[], Graph]


def rivals(
    problem: Problem, request: Request | None, epsilon: float, gamma: float, side: Classical
) -> tuple[Rival, Rival]:
    """Plain and quasi-random Monte Carlo, with no quantum estimate to compare with yet.

    The first needs (zσ/ε)² paths. For the second, the spread between replicates of n points is
    fitted to c/n^order, with an order from 1/2 to 1, and solved for ε.
    """
    sampler = _sampler(problem, request)
    batches, lap = _timed(lambda: sampler.payoffs(sampler.quasi_random().astype(float)))
    tolerance = epsilon / 4 / problem.discount_factor
    rates, speed = _rates(sampler, side, tolerance, quasi.BATCH / lap)

    def rival(paths: float, order: float, rate: float) -> Rival:
        count = math.ceil(min(paths, 1e100))
        return Rival(count, count / rate / side.cores, order, 0.0, side.cores, rate, speed)

    plain = max(samples_needed(problem.deviation, epsilon, gamma), 2)
    values = problem.discount_factor * np.hstack([b.reshape(quasi.REPLICATES, -1) for b in batches])
    points = 2 ** np.arange(_FEWEST_POINTS.bit_length() - 1, values.shape[1].bit_length())
    errors = np.array([values[:, :n].mean(axis=1).std(ddof=1) for n in points])
    if errors.min() <= 1e-12 * problem.deviation:
        # So few paths pay anything unusual that their spread shows nothing.
        return rival(plain, 0.5, rates[0]), rival(plain, 0.5, rates[1])
    order = float(np.clip(-np.polyfit(np.log(points), np.log(errors), 1)[0], 0.5, 1.0))
    at_one_point = math.exp(np.mean(np.log(errors) + order * np.log(points)))
    half_width = -stdtrit(quasi.REPLICATES - 1, gamma / 2) * at_one_point / quasi.REPLICATES**0.5
    each = max(min(half_width / epsilon, 1e100) ** (1 / order), 1)
    return rival(plain, 0.5, rates[0]), rival(quasi.REPLICATES * each, order, rates[1])


def against(rival: Rival, epsilon: float, t_depth: int, seconds: float | None) -> Rival:
    """With its ties. A quantum estimate's time grows as 1/ε, and the rival's as ε^(-1/order)."""
    tie = None
    if seconds and rival.order < 1:
        power = math.log10(rival.seconds / seconds) / (1 / rival.order - 1)
        tie = epsilon * 10**power if abs(power) < _FURTHEST else None
    return replace(rival, tie_hz=t_depth / rival.seconds, tie_epsilon=tie)


def _rates(
    sampler: _Sampler, side: Classical, tolerance: float, quasi_rate: float
) -> tuple[tuple[float, float], str]:
    """Paths a second, plain and quasi-random. In compiled code the two cost about the same."""
    if side.paths_per_second is not None:
        return (side.paths_per_second,) * 2, "given"
    try:
        run = compiled(sampler.graph(), sampler.draws, tolerance)
    except (ImportError, Untraceable):
        rng, size = np.random.default_rng(0), (sampler.draws, quasi.BATCH)
        lap = _timed(lambda: sampler.payoffs(rng.standard_normal(size)))[1]
        return (quasi.BATCH / lap, quasi_rate), "NumPy"
    return (_TIMED_PATHS / _timed(lambda: run(_TIMED_PATHS))[1],) * 2, "compiled"


def compiled(graph: Graph, draws: int, tolerance: float) -> Callable[..., np.ndarray]:
    """Gives the payoffs on so many paths. Its tables are the shortest with which, on the same
    paths, its mean is within the tolerance of the graph's; or else the longest."""
    from qamc.fault_tolerance.kernel import payoffs

    normals = np.random.default_rng(1).standard_normal((draws, _CHECKED_PATHS))
    wanted = np.mean(graph.run(normals))
    for intervals in _INTERVALS:
        tape = tape_of(graph, draws, intervals)
        gap = abs(payoffs(tape, _CHECKED_PATHS, normals=normals).mean() - wanted)
        if gap <= tolerance or len(tape.entries) > _MOST_ENTRIES:
            break
    return partial(payoffs, tape)


def _timed(batch: Callable[[], np.ndarray]) -> tuple[list[np.ndarray], float]:
    """The batches, and the quickest one's seconds: the others met some delay."""
    found, laps = [], []
    for _ in range(_BATCHES):
        start = time.perf_counter()
        found.append(batch())
        laps.append(time.perf_counter() - start)
    return found, min(laps)


def _sampler(problem: Problem, request: Request | None) -> _Sampler:
    """Paths in floating point, with the circuit's own time steps; or else the problem's table."""
    if request is not None and request.is_on_paths:
        stepper = replace(request.stepper(), scheme=problem.inputs["scheme"])
        stepper = with_steps(stepper, problem.inputs["steps"])
        return _Sampler(
            stepper.payoffs, stepper.draws, batches_for(stepper).__next__, lambda: stepper.graph
        )
    order = np.argsort(problem.payoffs)
    payoffs, edges = problem.payoffs[order], np.cumsum(problem.probabilities[order])[:-1]

    def paid(z: np.ndarray) -> np.ndarray:
        return payoffs[np.searchsorted(edges, ndtr(z), "right")]

    formula, batches = Formula(lambda z: tabled(paid, next(z))), quasi.normal_batches(1, [[0]])
    return _Sampler(lambda z: paid(z[0]), 1, batches.__next__, lambda: formula.graph)
