"""Twirled prices under devices' noise models, and what large batches cost."""

import time
from functools import cache, partial

import numpy as np

import qamc
from benchmarks.coverage import READOUTS, covered
from benchmarks.estimators import PROBABILITY, SCALE
from benchmarks.harness import floor, in_parallel, in_turn, publish, table
from qamc.estimators import METHODS
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from qamc_backends import parse_noise

EPSILON, RUNS, UNTWIRLED_RUNS = 5e-3, 200, 20
CASES = [("Willow", 2), ("Willow", 3), ("`over-rotation:0.01`", 2), ("IBM's `FakeTorino`", 2)]


@cache
def _machine(name: str) -> dict:
    """One noise object for all the runs, since it remembers each kind of moment."""
    if name == "Willow":
        return {"device": "willow", "noise": parse_noise("device", "willow_pink")}
    if name.startswith("IBM"):
        # A stored calibration: nothing is asked of IBM's service.
        from qiskit_ibm_runtime.fake_provider import FakeTorino

        device = FakeTorino()
        return {"device": device, "noise": parse_noise("device", device.target)}
    return {"noise": name.strip("`")}


def _run(name: str, qubits: int, payoff: str, twirl: bool, seed: int) -> list[float]:
    options = {"qubits": qubits, "payoff": payoff, "twirl": twirl, **_machine(name)}
    r = qamc.price(method="noise-aware", epsilon=EPSILON, seed=seed, **options)
    low, high = r.interval
    claims = r.guarantee != "none"
    return [low <= r.grid_price <= high, r.price - r.grid_price, (high - low) / 2, r.shots, claims]


def twirled() -> None:
    rows = []
    for name, qubits in CASES:
        for payoff in ("call", "put"):
            start = time.perf_counter()
            plain, runs = (
                np.array(
                    in_parallel(_run, [(name, qubits, payoff, twirl, s) for s in range(count)])
                )
                for twirl, count in ((False, UNTWIRLED_RUNS), (True, RUNS))
            )
            claim = {0: "none", RUNS: "empirical"}.get(runs[:, 4].sum(), "either")
            if (name, qubits) == CASES[0]:
                holds = runs[:, 0].mean() >= 0.95 and runs[:, 2].max() <= EPSILON
                floor(holds, f"twirled coverage on {name}")
            rows.append(
                [
                    f"{name}, {qubits} qubits, {payoff}",
                    f"{plain[:, 0].sum():.0f}/{len(plain)}, {plain[:, 1].mean():+.1e}",
                    f"{runs[:, 0].sum():.0f}/{RUNS}, {runs[:, 1].mean():+.1e}",
                    f"{np.median(runs[:, 2]):.1e}; {runs[:, 2].max():.1e}",
                    f"{np.median(runs[:, 3]):,.0f}",
                    claim,
                ]
            )
            print(rows[-1], f"{time.perf_counter() - start:.0f} s", flush=True)
    header = ["", "Untwirled: covers, bias", "Twirled: covers, bias", "Half-width: median; most"]
    publish("twirled", table([*header, "Shots", "Guarantee"], rows), "hardware.md")


def twirl_speed() -> None:
    rows = []
    for noise, device, qubits in (
        ("depolarizing:1e-4", None, 5),
        ("depolarizing:1e-4", None, 7),
        ("device", "willow", 5),
        ("over-rotation:1e-3", None, 5),
    ):
        options = {"noise": noise, "device": device, "qubits": qubits}
        price = partial(qamc.price, **options, epsilon=0.01, max_k=8, seed=1)
        plain, averaged = in_turn([price, partial(price, twirl=True)], 5)
        times = f"{plain:.2f}", f"{averaged:.2f}", f"{averaged / plain:.1f}×"
        rows.append([f"`{noise}`, {qubits} grid qubits", *times])
    publish("twirl-speed", table(["Noise", "Seconds", "With `--twirl`", "Ratio"], rows))


def _batched(method: str, batch: int, epsilon: float) -> list[str]:
    readout, rng, runs = READOUTS["square-root"], np.random.default_rng(0), []
    estimator, goal = METHODS[method](batch=batch), Goal(epsilon / SCALE, 0.05, readout)
    for _ in range(400):
        found = checked(estimator, coin := IdealCoin(PROBABILITY, readout, rng), goal, rng)
        runs.append([coin.oracle_calls * epsilon, len(coin.asked), (found.high - found.low) / 2])
    cost, circuits, widths = np.array(runs).T
    values = np.sin(np.linspace(0, np.pi / 2, 40)) ** 2
    across = sum(covered(estimator, goal, value, 50, seed) for seed, value in enumerate(values))
    if (method, batch) == ("bayesian", 100):
        floor(cost.mean() <= 24 and circuits.max() <= 8, "bayesian's cost in batches")
    return [
        f"`{method}`, {batch:,}",
        f"{epsilon:g}",
        f"{cost.mean():.1f}",
        f"{circuits.mean():.1f}; {circuits.max():.0f}",
        f"{widths.mean() / goal.epsilon:.2f}",
        f"{across / (50 * len(values)):.3f}",
    ]


def large_batches() -> None:
    cases = [("bayesian", batch, 1e-3) for batch in (20, 100, 1000)]
    cases += [(method, 10_000, 1e-2) for method in ("bayesian", "iqae", "miqae")]
    header = ["Method, batch", "ε", "Cost", "Circuits: mean; most", "Half-width / ε", "Covers"]
    publish("large-batches", table(header, in_parallel(_batched, cases)))


def main() -> None:
    large_batches()
    twirl_speed()
    twirled()
