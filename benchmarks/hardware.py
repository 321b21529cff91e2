"""Prices under devices' noise models: twirled, and at their finest; and what large batches cost."""

import time
from functools import cache, partial
from itertools import product

import numpy as np

import qamc
from benchmarks.harness import floor, in_parallel, in_turn, publish, show, table
from qamc.estimators import METHODS
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from qamc_backends import parse_noise
from qamc_compile import get_target
from tests.shared import flags
from tests.shared.coins import PROBABILITY, READOUTS, SCALE, covered

EPSILON, RUNS, UNTWIRLED_RUNS = 5e-3, 200, 20
CASES = [("Willow", 2), ("Willow", 3), ("`over-rotation:0.01`", 2), ("IBM's `FakeTorino`", 2)]
OUT_OF_REACH, FINEST_RUNS = 1e-7, 60
FINEST = {"willow": {"twirl": True}, "ibm:torino": {}}
"""Each device's best options. IBM's model has no coherent error, and a twirl adds gates."""
FLOORS = {2: 2.5e-3, 3: 1.5e-2}
"""On the median half-width, by grid qubits."""
UNSEEN_RUNS = 60
UNSEEN = {
    "`ibm:fez`, `ibm:brisbane`, `ibm:marrakesh`": lambda rng, _: _calibrated(
        str(rng.choice(["ibm:fez", "ibm:brisbane", "ibm:marrakesh"]))
    ),
    "damping, as much on one-qubit gates": lambda _, r: {"noise": f"amplitude-damping:{r}:{r}"},
    "dephasing, as much on one-qubit gates": lambda _, r: {"noise": f"dephasing:{r}:{r}"},
    "thermal with slow gates, and readout": lambda _, r: {
        "noise": f"thermal:{0.5 / r}:{0.3 / r}:35:300,readout:0.01:0.04"
    },
    "damping and dephasing, on a line": lambda _, r: {
        "noise": f"amplitude-damping:{r},dephasing:{r / 2}",
        "device": "line",
    },
}
"""Machines on which noise-aware's constants were not chosen, from a generator and a rate."""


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
    publish("twirled", table([*header, "Shots", "Guarantee"], rows))


@cache
def _calibrated(device: str) -> dict:
    target = get_target(device)
    return {"device": target, "noise": parse_noise("device", target.processor)}


def _finest_run(device: str, qubits: int, payoff: str, seed: int) -> list[float]:
    options = {"qubits": qubits, "payoff": payoff, **_calibrated(device), **FINEST[device]}
    r = qamc.price(method="noise-aware", epsilon=OUT_OF_REACH, seed=seed, **options)
    low, high = r.interval
    return [low <= r.closed_form_price <= high and r.guarantee != "none", (high - low) / 2, r.shots]


def finest() -> None:
    rows = []
    for device, qubits, payoff in product(FINEST, FLOORS, ("call", "forward")):
        jobs = [(device, qubits, payoff, seed) for seed in range(FINEST_RUNS)]
        holds, widths, shots = np.array(in_parallel(_finest_run, jobs)).T
        is_met = holds.mean() >= 0.95 and np.median(widths) <= FLOORS[qubits]
        floor(is_met, f"the finest {payoff} on {device} with {qubits} grid qubits")
        rows.append(
            [
                f"`{device}`",
                payoff,
                qubits,
                " ".join(f"`{flag}`" for flag in flags(FINEST[device])) or "none",
                f"{np.median(widths):.1e}; {widths.max():.1e}",
                f"{holds.sum():.0f}/{FINEST_RUNS}",
                f"{np.median(shots):,.0f}",
            ]
        )
    header = ["Device", "Trade", "Grid qubits", "Options", "Half-width: median; most", "Covers"]
    publish("finest", table([*header, "Shots"], rows))


def _unseen_run(name: str, seed: int) -> list[float]:
    """(whether it has a guarantee, its error over its half-width) for a random trade."""
    rng = np.random.default_rng([seed, *name.encode()])
    options = {
        "payoff": str(rng.choice(["call", "put", "forward", "digital-call"])),
        "strike": rng.uniform(0.5, 2.2),
        "volatility": rng.uniform(0.2, 0.8),
        "maturity": rng.uniform(0.5, 2),
        "qubits": int(rng.choice([1, 1, 1, 2, 2, 2, 3, 3, 4])),
        "encoding": "direct" if rng.random() < 0.2 else "square-root",
        "max_k": int(rng.choice([4, 10, 40])) if rng.random() < 0.3 else None,
        **UNSEEN[name](rng, 10 ** rng.uniform(-4, -2.3)),
    }
    r = qamc.price(method="noise-aware", epsilon=OUT_OF_REACH, seed=seed, **options)
    low, high = r.interval
    # A payoff that is the same in every cell has no width, and is right to within rounding.
    error = abs(r.grid_price - (low + high) / 2) / ((high - low) / 2 + 1e-12)
    return [r.guarantee != "none", error]


def unseen() -> None:
    rows = []
    for name in UNSEEN:
        runs = np.array(in_parallel(_unseen_run, [(name, seed) for seed in range(UNSEEN_RUNS)]))
        errors = runs[runs[:, 0] > 0, 1]
        floor(np.mean(errors <= 1) >= 0.95, f"noise-aware's coverage under {name}")
        spread = f"{np.median(errors):.2f}; {errors.max():.2f}"
        rows.append([name, f"{np.sum(errors <= 1)}/{len(errors)}", spread])
    publish("unseen", table(["Noise", "Covers", "Error / half-width: median; most"], rows))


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
    show("twirl-speed", table(["Noise", "Seconds", "With `--twirl`", "Ratio"], rows))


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
    finest()
    unseen()
