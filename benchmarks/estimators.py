"""What each estimator costs, and how that grows, on an ideal coin."""

import math

import numpy as np
from qiskit.primitives import StatevectorSampler
from qiskit_algorithms import IterativeAmplitudeEstimation

from benchmarks import peers
from benchmarks.harness import in_parallel, publish, table, target
from qamc.estimators import METHODS
from qamc.estimators.coin import IdealCoin
from qamc.estimators.protocol import Goal, Readout

EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
PAPER_ORDERS = {
    "monte-carlo": "2",
    "mlae-linear": "4/3",
    "power-law": "1 + β = 3/2",
    "qoprime": "1 + q/k = 4/3",
}
CALL = peers.paper_problem("call", 1)
SCALE = peers.price_scale(CALL)[1]
PROBABILITY = CALL.grid_price / SCALE


def default_readout(method: str) -> Readout:
    direct = METHODS[method].default_encoding == "direct"
    return Readout(root=not direct, signed=direct)


def trials(
    method: str, value: float, epsilon: float, runs: int, gamma: float = 0.05, seed: int = 0
) -> np.ndarray:
    """(loader calls, absolute error, covered) for each run."""
    readout, rng, rows = default_readout(method), np.random.default_rng(seed), []
    for _ in range(runs):
        coin = IdealCoin(value, readout, rng)
        found = METHODS[method]().estimate(coin, Goal(epsilon, gamma, readout), rng)
        covered = found.low - 1e-14 <= value <= found.high + 1e-14
        rows.append(
            [coin.oracle_calls * (1 if readout.root else 2), abs(found.value - value), covered]
        )
    return np.array(rows, dtype=float)


def on_the_call(method: str, epsilon: float, runs: int) -> np.ndarray:
    return trials(method, PROBABILITY + default_readout(method).limits[0], epsilon / SCALE, runs)


def _qiskit_cost(epsilon: float, runs: int = 100) -> tuple[float, float]:
    """Calls times the ε asked for, and times the half-width reached, which is often far less."""
    sampler, calls = StatevectorSampler(default_shots=100, seed=np.random.default_rng(0)), []
    for _ in range(runs):
        iqae = IterativeAmplitudeEstimation(epsilon / SCALE, 0.05, sampler=sampler)
        # The list of powers opens with a placeholder.
        result = iqae.estimate(peers.coin_problem(PROBABILITY))
        spent = sum(100 * (2 * k + 1) for k in result.powers[1:])
        calls.append([spent * epsilon, spent * result.epsilon_estimated * SCALE])
    return tuple(np.mean(calls, axis=0))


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
                PAPER_ORDERS.get(name, "not in it" if name in ("bayesian", "noise-aware") else "1"),
            ]
        )
    publish("slopes", table(["Method", "Measured slope", "The paper's order"], rows))


def bayesian() -> None:
    ours = [
        r[:, 0].mean() * e
        for e, r in zip(
            EPSILONS,
            in_parallel(on_the_call, [("bayesian", e, 400) for e in EPSILONS]),
            strict=True,
        )
    ]
    theirs = in_parallel(_qiskit_cost, [(e,) for e in EPSILONS])
    rows = [
        ["Qiskit's IQAE, the call", *(f"{c:.0f}" for c, _ in theirs), ""],
        ["The same, by the half-width it reached", *(f"{c:.0f}" for _, c in theirs), ""],
        ["`bayesian`, the call", *(f"{c:.2f}" for c in ours), target(max(ours) <= 7.9, "7.9")],
    ]
    for p in (0.01, 0.1, 0.25, 0.5, 0.75, 0.99):
        runs = in_parallel(trials, [("bayesian", p, e, 400) for e in EPSILONS])
        scaled = [
            r[:, 0].mean() * e / (2 * math.sqrt(p * (1 - p)))
            for e, r in zip(EPSILONS, runs, strict=True)
        ]
        rows.append(
            [
                f"`bayesian`, μ = {p}, scaled",
                *(f"{c:.2f}" for c in scaled),
                target(max(scaled) <= 4.5, "4.5"),
            ]
        )
    publish("bayesian", table(["", *(f"ε = {e:.0e}" for e in EPSILONS), "Target"], rows))


def main() -> None:
    costs()
    bayesian()
