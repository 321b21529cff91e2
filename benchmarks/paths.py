"""Path circuits: their prices, their growth with the dates, and the time that they take."""

import multiprocessing
import time
from functools import partial

import numpy as np

import qamc
from benchmarks.harness import QAMC, command, floor, in_parallel, publish, table
from qamc_backends import get_backend
from qamc_backends.wide import summing
from tests.shared import flags, trades

SWEEP = {"barrier": 120, "asian": 40, "cliquet": 20, "cev": 20, "basket": 20}
PATIENCE = 120


def _holds(result, price: float, rounding: float = 5e-5) -> bool:
    return result.interval[0] - rounding <= price <= result.interval[1] + rounding


def known_prices() -> None:
    rows = []
    for trade, (options, epsilon, price) in trades.KNOWN.items():
        result = qamc.price(epsilon=epsilon, seed=1, **options)
        width = np.ptp(result.interval) / 2
        floor(_holds(result, price) and width <= epsilon * 1.000001, f"{trade}'s price")
        circuit = qamc.resources(epsilon=epsilon, k=(0, 1), **options).rows
        rows.append(
            [
                trade,
                f"{price:g}",
                f"{result.price:.4f} ± {width:.4f}",
                f"`{result.backend}`",
                f"{result.qubits:,}",
                f"{circuit[1].two_qubit_gates - circuit[0].two_qubit_gates:,}",
                f"{epsilon:g}",
            ]
        )
    header = ["Contract", "Price", "qamc", "Backend", "Qubits", "Two-qubit gates a step", "ε"]
    publish("known-prices", table(header, rows))


def _swept(kind: str, seed: int) -> tuple[bool, bool, bool, float]:
    options, price = trades.random_trade(kind, seed)
    epsilon = 0.05 if kind == "basket" else 0.01
    result = qamc.price(epsilon=epsilon, seed=seed, **options)
    errors = result.errors
    claimed = errors.grid + errors.time_step + errors.clipping
    return (
        _holds(result, price),
        np.ptp(result.interval) / 2 <= epsilon * 1.000001,
        abs(result.grid_price - price - claimed) <= errors.reference + errors.simulation + 5e-5,
        abs(result.price - price) / epsilon,
    )


def sweep() -> None:
    rows = []
    for kind, count in SWEEP.items():
        found = np.array(in_parallel(_swept, [(kind, seed) for seed in range(count)]))
        rows.append(
            [kind, count, *found[:, :3].sum(axis=0).astype(int), f"{found[:, 3].max():.2f}"]
        )
    header = [
        "Kind",
        "Trades",
        "Interval holds the price",
        "Within ε",
        "`errors` right",
        "Worst error / ε",
    ]
    publish("path-sweep", table(header, rows))


def growth() -> None:
    rows = []
    for name, terms in (("Barrier", trades.BARRIER | {"barrier": 120}), ("Asian", trades.ASIAN)):
        few, many = (qamc.resources(dates=n, qubits=5, k=1, **terms).rows[0] for n in (25, 250))
        ratio = many.gates / few.gates
        floor(ratio <= 15, f"{name}'s gates are linear in its dates")
        rows.append([name, f"{few.gates:,}", f"{many.gates:,}", f"{ratio:.1f}×"])
    publish("path-growth", table(["Contract", "25 dates", "250 dates", "Ratio"], rows))


def commands(wanted: dict[str, tuple[dict, int]], gigabytes: int) -> None:
    """Each command's options, and the most times the plain command that it may take."""
    runs = {"No options": [], **{trade: [] for trade in wanted}}
    for _ in range(3):
        for trade, laps in runs.items():
            laps.append(command([*QAMC, "price", *flags(wanted.get(trade, ({},))[0])]))
    base, rows = np.median(runs["No options"], axis=0)[0], []
    for trade, laps in runs.items():
        took, memory, most = np.median(laps, axis=0)[0], np.max(laps, axis=0)[1], wanted.get(trade)
        if most:
            floor(
                took <= most[1] * base and memory < 1000 * gigabytes, f"{trade}'s time and memory"
            )
        rows.append([trade, f"{took:.1f}", f"{memory:.0f}", f"{took / base:.1f}×"])
    publish("path-commands", table(["`qamc price`", "Seconds", "Peak MB", "Ratio"], rows))


def _on_aer(text: str, answer) -> None:
    import qiskit.qasm2
    from qiskit_aer import AerSimulator

    circuit = qiskit.qasm2.loads(text)
    (measured,) = (step.qubits[0] for step in circuit.data if step.name == "measure")
    circuit.remove_final_measurements()
    circuit.save_probabilities([measured])
    answer.send(None)
    start = time.perf_counter()
    result = AerSimulator(method="matrix_product_state").run(circuit, shots=1).result()
    answer.send((time.perf_counter() - start, result.data()["probabilities"][0]))


def _aer(text: str) -> tuple[float, float] | None:
    """(seconds, probability), or None if it runs out of patience."""
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_on_aer, args=(text, theirs))
    process.start()
    ours.recv()
    found = ours.recv() if ours.poll(PATIENCE) else None
    process.kill()
    process.join()
    return found


def _marginal(circuit) -> tuple[float, float]:
    laps = []
    for _ in range(5):
        summing._known.cache_clear()
        start = time.perf_counter()
        probability = get_backend("marginal").probabilities(circuit)[0]
        laps.append(time.perf_counter() - start)
    return float(np.median(laps)), probability


def against_aer() -> None:
    terms = trades.BARRIER | {"barrier": 120, "qubits": 3, "form": "arithmetic"}
    make, rows = partial(qamc.circuit, encoding="square-root", **terms), []
    for k in (0, 1):
        row = None
        for dates in (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 48, 64, 96, 128, 252):
            exported = make(dates=dates, k=k)
            if (theirs := _aer(exported.to_text("qasm2"))) is None:
                break
            ours = _marginal(exported.logical)
            ratio = theirs[0] / ours[0]
            row = [k, dates, exported.qubits, f"{theirs[0]:.3g}", f"{ours[0]:.3g}"]
            row += [f"{abs(theirs[1] - ours[1]):.0e}", f"{ratio:,.0f}×"]
            print(row, flush=True)
        floor(ratio >= 100, f"marginal against Aer at k = {k}")
        rows.append(row)
    header = ["k", "Dates", "Qubits", "Aer, seconds", "`marginal`", "Gap", "Faster by"]
    publish("path-aer", table(header, rows))


def main() -> None:
    known_prices()
    growth()
    limits = {"Up-and-out at 120, 252 dates": 4, "Asian call, 252 dates": 8}
    wanted = {
        trade: (trades.KNOWN[trade][0] | {"epsilon": 0.01}, most) for trade, most in limits.items()
    }
    commands(wanted, 2)
    against_aer()
    sweep()
