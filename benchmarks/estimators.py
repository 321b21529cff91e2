"""What each estimator costs, and how that grows, on an ideal coin."""

import math
from collections.abc import Callable

import numpy as np
import scipy.stats
from qiskit.primitives import StatevectorSampler
from qiskit_algorithms import IterativeAmplitudeEstimation

from benchmarks.harness import floor, in_parallel, publish, show, table
from qamc.estimators import METHODS
from qamc.estimators.bayesian import Bayesian
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared import peers
from tests.shared.coins import PROBABILITY, SCALE, default_readout, on_the_call, trials

EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
# At one shot a circuit, Qiskit takes seconds a run.
BATCHES, USUAL_BATCH, BATCH_RUNS = (20, 100), 100, 60
COST_RUNS = 200
PAPER_ORDERS = {
    "monte-carlo": "2",
    "mlae-linear": "4/3",
    "power-law": "1 + β = 3/2",
    "qoprime": "1 + q/k = 4/3",
}
NOT_IN_THE_PAPER = ("bayesian", "variance-scaled", "noise-aware")


def _qiskit_run(epsilon: float, batch: int, rng: np.random.Generator) -> tuple[int, float, float]:
    """(calls, low, high) on the call's probability."""
    sampler = StatevectorSampler(default_shots=batch, seed=rng)
    iqae = IterativeAmplitudeEstimation(epsilon, 0.05, sampler=sampler)
    result = iqae.estimate(peers.coin_problem(PROBABILITY))
    # The list of powers opens with a placeholder.
    return sum(batch * (2 * k + 1) for k in result.powers[1:]), *result.confidence_interval


def _bayesian_run(epsilon: float, batch: int, rng: np.random.Generator) -> tuple[int, float, float]:
    readout = default_readout("bayesian")
    coin = IdealCoin(PROBABILITY, readout, rng)
    found = Bayesian(batch).estimate(coin, Goal(epsilon, 0.05, readout), rng)
    return coin.oracle_calls, found.low, found.high


def _at_a_batch(run: Callable[..., tuple[int, float, float]], batch: int) -> np.ndarray:
    """Calls × the ε asked for, calls × the half-width reached, and covered, for each run.

    Each run has its own ε, since the cost of a method that doubles its depth swings with ε.
    """
    rng, rows = np.random.default_rng(0), []
    for epsilon in np.geomspace(1e-2, 1e-4, BATCH_RUNS):
        calls, low, high = run(epsilon / SCALE, batch, rng)
        rows.append([calls * epsilon, calls * (high - low) / 2 * SCALE, low <= PROBABILITY <= high])
    return np.array(rows, dtype=float)


def batches() -> None:
    theirs, ours = (
        dict(zip(BATCHES, in_parallel(_at_a_batch, [(run, b) for b in BATCHES]), strict=True))
        for run in (_qiskit_run, _bayesian_run)
    )
    best = min(BATCHES, key=lambda batch: theirs[batch][:, 1].mean())
    rows = []
    for batch in sorted(BATCHES, key=lambda batch: (batch != best, batch != USUAL_BATCH)):
        labels = [", Qiskit's best"] * (batch == best) + [", its usual"] * (batch == USUAL_BATCH)
        pair = theirs[batch], ours[batch]
        costs = [
            f"{runs[:, i].mean():.1f} ± {scipy.stats.sem(runs[:, i]):.1f}"
            for i, runs in ((0, pair[0]), (1, pair[0]), (0, pair[1]))
        ]
        covers = [f"{runs[:, 2].sum():.0f}/{len(runs)}" for runs in pair]
        rows.append([f"{batch}{''.join(labels)}", *costs, *covers])
    header = [
        "Shots a circuit",
        "Qiskit, by ε asked for",
        "Qiskit, by half-width reached",
        "`bayesian`, by either",
        "Qiskit covers",
        "`bayesian` covers",
    ]
    publish("batches", table(header, rows))


def _slope(method: str) -> float:
    """Over a range of ε that no schedule's period divides, so its steps average out."""
    epsilons = np.geomspace(1e-2, 1e-5, 14)
    medians = np.log([np.median(on_the_call(method, e, 40)[:, :2], axis=0) for e in epsilons])
    calls, errors = (np.polyfit(np.log(epsilons), column, 1)[0] for column in medians.T)
    return -calls / errors


def costs() -> None:
    runs = in_parallel(on_the_call, [(method, 1e-3, 400) for method in METHODS])
    slopes = in_parallel(_slope, [(method,) for method in METHODS])
    rows = []
    for (name, method), run, slope in zip(METHODS.items(), runs, slopes, strict=True):
        cost = run[:, 0].mean() * 1e-3
        if not math.isclose(cost, method.profile.cost, rel_tol=0.1):
            print(f"update the profile of {name}: its cost is {cost:.2g}")
        rows.append(
            [
                f"`{name}`",
                f"{slope:.2f}",
                PAPER_ORDERS.get(name, "not in it" if name in NOT_IN_THE_PAPER else "1"),
            ]
        )
    publish("slopes", table(["Method", "Measured slope", "The paper's order"], rows))


def bayesian() -> None:
    ours = [
        r[:, 0].mean() * e
        for e, r in zip(
            EPSILONS,
            in_parallel(on_the_call, [("bayesian", e, COST_RUNS) for e in EPSILONS]),
            strict=True,
        )
    ]
    floor(max(ours) <= 7.9, "bayesian's calls on the call")
    rows = [["`bayesian`, the call", *(f"{c:.2f}" for c in ours)]]
    for p in (0.01, 0.1, 0.25, 0.5, 0.75, 0.99):
        runs = in_parallel(trials, [("bayesian", p, e, COST_RUNS) for e in EPSILONS])
        scaled = [
            r[:, 0].mean() * e / (2 * math.sqrt(p * (1 - p)))
            for e, r in zip(EPSILONS, runs, strict=True)
        ]
        floor(max(scaled) <= 4.5, f"bayesian's calls at {p}")
        rows.append([f"`bayesian`, μ = {p}, scaled", *(f"{c:.2f}" for c in scaled)])
    show("bayesian", table(["", *(f"ε = {e:.0e}" for e in EPSILONS)], rows))


def main() -> None:
    costs()
    bayesian()
    batches()
