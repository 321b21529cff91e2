"""Time against Qiskit's IQAE on Aer, and how the command's time grows with the job."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import IterativeAmplitudeEstimation

import qamc
from benchmarks import peers
from benchmarks.harness import QAMC, command, in_turn, publish, table, target
from qamc.pipeline.design import _compile

EPSILON, SEEDS = 3.5e-4, range(3)


class _Flat(SamplerV2):
    """Aer's sampler, given the step's gates in place of the opaque powers that IQAE builds."""

    def run(self, pubs, *, shots=None):
        circuits = [pub[0] if isinstance(pub, tuple) else pub for pub in pubs]
        native = {"u", "cx", "ccx", "measure", "barrier"}
        for i, circuit in enumerate(circuits):
            while opaque := set(circuit.count_ops()) - native:
                circuit = circuit.decompose(list(opaque))
            circuits[i] = circuit
        return super().run(circuits, shots=shots)


def _qiskit(seed: int) -> tuple[float, int]:
    start = time.perf_counter()
    problem = peers.paper_problem("forward", 1.5)
    offset, scale = peers.price_scale(problem)
    iqae = IterativeAmplitudeEstimation(
        EPSILON / scale, 0.05, sampler=_Flat(default_shots=100, seed=seed)
    )
    result = iqae.estimate(peers.estimation_problem(problem))
    assert abs(offset + scale * result.estimation - problem.grid_price) < 3 * EPSILON
    return time.perf_counter() - start, max(result.powers)


def _ours(backend: str, seed: int) -> tuple[float, int]:
    start = time.perf_counter()
    # Every run pays for compiling.
    _compile.cache_clear()
    problem = peers.paper_problem("forward", 1.5)
    result = qamc.price(problem, epsilon=EPSILON, backend=backend, seed=seed)
    assert abs(result.price - problem.grid_price) < 3 * EPSILON
    return time.perf_counter() - start, result.max_k


def against_aer() -> None:
    qamc.price(qubits=1)
    theirs, depth = np.median([_qiskit(seed) for seed in SEEDS], axis=0)
    rows = [["Qiskit IQAE on Aer", f"{depth:,.0f}", f"{theirs:.3g}", "", ""]]
    for backend, wanted in (("statevector", 100), ("qsim", 30)):
        ours, depth = np.median([_ours(backend, seed) for seed in SEEDS], axis=0)
        ratio = theirs / ours
        rows.append(
            [
                f"mRQAE on `{backend}`",
                f"{depth:,.0f}",
                f"{ours:.3g}",
                f"{ratio:,.0f}×",
                target(ratio >= wanted, f"{wanted}×"),
            ]
        )
    publish("speed", table(["Route", "Deepest k", "Seconds", "Faster by", "Target"], rows))


def _book(folder: str, trades: int) -> Path:
    rng, path = np.random.default_rng(trades), Path(folder, f"{trades}.csv")
    payoffs = rng.choice(["call", "put", "forward", "digital-call"], trades)
    lines = [
        f"T{i},{payoff},{rng.uniform(0.5, 2):.4f},1,0.01,0.5,1,{rng.integers(-9, 10)}"
        for i, payoff in enumerate(payoffs)
    ]
    path.write_text("\n".join(["id,payoff,strike,spot,rate,volatility,maturity,quantity", *lines]))
    return path


def _compile_for_willow() -> None:
    _compile.cache_clear()
    qamc.circuit(device="willow")


def growth() -> None:
    forward = [*QAMC, "price", "--payoff", "forward", "--strike", 1.5, "--grid", 0.01, 5]
    base, memory = command(forward)
    rows = [["`price`, 5 qubits, ε = 1e-3", f"{base:.2f}", f"{memory:.0f}", "", ""]]
    asian = [*QAMC, "price", "--payoff", "asian-call", "--dates", 4, "--qubits", 3]
    for name, arguments in (
        ("`price`, 12 qubits, ε = 1e-6", [*forward, "--qubits", 12, "--epsilon", 1e-6]),
        ("`price`, Asian, 4 dates of 3 qubits, ε = 1e-3", asian),
    ):
        took, memory = command(arguments)
        holds = took <= 20 * base and memory < 1000
        rows.append(
            [
                name,
                f"{took:.2f}",
                f"{memory:.0f}",
                f"{took / base:.2f}× the first",
                target(holds, "20×, 1 GB"),
            ]
        )
    publish("growth", table(["Command", "Seconds", "Peak MB", "Ratio", "Target"], rows))

    with tempfile.TemporaryDirectory() as folder:
        books = [_book(folder, trades) for trades in (1000, 10_000)]
        assert len(qamc.price_book(books[1]).estimates) == 1
        commands = in_turn([partial(command, [*QAMC, "book", book]) for book in books], 3)
        calls = in_turn([partial(qamc.price_book, book) for book in books], 15)
    depths = in_turn([partial(qamc.resources, k=k) for k in (10, 10**6)], 201)
    on_willow = partial(command, [*QAMC, "price", "--device", "willow"])
    compiling = in_turn([on_willow, _compile_for_willow], 3)
    rows = [
        [name, f"{a:.3g}; {b:.3g}", f"{b / a:.2f}×", target(b <= most * a, f"{most}×")]
        for name, (a, b), most in (
            ("`qamc book`, 1,000 trades; 10,000", commands, 10),
            ("The same, after imports", calls, 10),
            ("`resources` at k = 10; at 1,000,000", depths, 1.05),
            ("`qamc price --device willow`; its compiling", compiling, 0.5),
        )
    ]
    publish("pairs", table(["Work", "Seconds", "Ratio", "Target"], rows))


def main() -> None:
    against_aer()
    growth()
