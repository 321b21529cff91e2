"""Time against Qiskit's IQAE on Aer, and how the command's time grows with the job."""

import subprocess
import tempfile
import time
from functools import partial
from pathlib import Path

import cirq
import numpy as np
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import IterativeAmplitudeEstimation

import qamc
from benchmarks.harness import (
    QAMC,
    command,
    floor,
    in_turn,
    laps_in_turn,
    publish,
    show,
    spread,
    table,
)
from qamc.estimators.placement import _widest
from qamc.estimators.stages import stages
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.coin import typical_calls
from qamc.pipeline.design import _compile
from qamc_backends import get_backend
from qamc_compile import unroll
from tests.shared import FORWARD, ROOT, peers

EPSILON, SEEDS, SAME_K = 3.5e-4, range(3), 200
BACKENDS = ("statevector", "qsim")
TYPOS = ("--epsilon abc", "--volatility -0.2", "--method mrqea", "--backend qsin", "--noise x:1")
_HEADER = ["Route", "Seconds (least to most)", "Times `statevector`'s", "Times `qsim`'s"]


class _Flat(SamplerV2):
    """Aer's sampler, given the step's gates in place of the opaque powers that IQAE builds."""

    def run(self, pubs, *, shots=None):
        circuits = [pub[0] if isinstance(pub, tuple) else pub for pub in pubs]
        native = {"u", "cx", "ccx", "unitary", "measure", "barrier"}
        for i, circuit in enumerate(circuits):
            while opaque := set(circuit.count_ops()) - native:
                circuit = circuit.decompose(list(opaque))
            circuits[i] = circuit
        return super().run(circuits, shots=shots)


class _Fused(QuantumCircuit):
    """A step as one matrix. Its k-th power is k of them, or with `squared` a single matrix."""

    def __init__(self, step: QuantumCircuit, squared: bool) -> None:
        super().__init__(step.num_qubits)
        self.matrix, self.squared = Operator(step).data, squared

    def power(self, power: int, *args: object, **kwargs: object) -> QuantumCircuit:
        matrix = np.linalg.matrix_power(self.matrix, power if self.squared else 1)
        circuit, gate = QuantumCircuit(self.num_qubits), UnitaryGate(matrix, check_input=False)
        for _ in range(1 if self.squared else power):
            circuit.append(gate, circuit.qubits, copy=False)
        return circuit


def _qiskit(squared: bool | None, seed: int) -> tuple[float, int]:
    start = time.perf_counter()
    problem = peers.paper_problem("forward", 1.5)
    offset, scale = peers.price_scale(problem)
    estimation = peers.estimation_problem(problem)
    if squared is not None:
        estimation.grover_operator = _Fused(estimation.grover_operator, squared)
    iqae = IterativeAmplitudeEstimation(
        EPSILON / scale, 0.05, sampler=_Flat(default_shots=100, seed=seed)
    )
    result = iqae.estimate(estimation)
    assert abs(offset + scale * result.estimation - problem.grid_price) < 3 * EPSILON
    return time.perf_counter() - start, max(result.powers)


def _ours(backend: str, seed: int) -> tuple[float, int]:
    start = time.perf_counter()
    # Every run pays for compiling, and for the forecast of the staged variant's calls.
    for cached in (_compile, typical_calls, stages, _widest):
        cached.cache_clear()
    problem = peers.paper_problem("forward", 1.5)
    result = qamc.price(problem, epsilon=EPSILON, backend=backend, seed=seed)
    assert abs(result.price - problem.grid_price) < 3 * EPSILON
    return time.perf_counter() - start, result.max_k


def _ratios(peers_laps: dict, our_laps: dict) -> list[list[str]]:
    """Each peer's time, and how many times each of ours that is."""
    medians = [np.median(laps) for laps in our_laps.values()]
    rows = [
        [name, spread(laps), *(f"{np.median(laps) / ours:,.1f}×" for ours in medians)]
        for name, laps in peers_laps.items()
    ]
    return rows + [[f"qamc on `{name}`", spread(laps), "", ""] for name, laps in our_laps.items()]


def against_aer() -> None:
    qamc.price(qubits=1)
    _qiskit(True, 0)
    set_ups = {
        "IQAE on Aer, best: each power of the step as one matrix": True,
        "IQAE on Aer: the step as one matrix, repeated": False,
        "IQAE on Aer, usual: the step's gates, repeated": None,
    }
    theirs = {name: [_qiskit(how, seed)[0] for seed in SEEDS] for name, how in set_ups.items()}
    ours = {backend: [_ours(backend, seed)[0] for seed in SEEDS] for backend in BACKENDS}
    publish("speed", table(_HEADER, _ratios(theirs, ours)))


def same_gates() -> None:
    """One exported circuit. Ours keep their loop, or get it unrolled as Aer must."""
    exported = qamc.circuit(k=SAME_K, **FORWARD)
    loaded = qasm2.loads(exported.to_text("qasm2"))
    loaded.remove_final_measurements()
    loaded.save_probabilities()

    def on_aer(**options: object) -> None:
        found = AerSimulator(method="statevector", **options).run(loaded, shots=1).result()
        assert abs(found.data()["probabilities"][0] - exported.probability) < 1e-6

    def on_ours(backend: str, circuit) -> None:
        with one_thread():
            assert abs(get_backend(backend).probabilities(circuit)[0] - exported.probability) < 1e-3

    rows, circuits = [], {"as a loop": exported.compiled, "unrolled": unroll(exported.compiled)}
    # Read back, no two gates are one object, so nothing can be recognised by its identity.
    circuits["unrolled, from JSON"] = cirq.read_json(json_text=cirq.to_json(circuits["unrolled"]))
    works = [partial(on_aer, fusion_threshold=1), on_aer]
    works += [partial(on_ours, name, c) for c in circuits.values() for name in BACKENDS]
    fused, usual, *ours = laps_in_turn(works, 5)
    theirs = {"Aer, with fusion on": fused, "Aer, usual: its defaults": usual}
    theirs = dict(sorted(theirs.items(), key=lambda item: np.median(item[1])))
    for index, how in enumerate(circuits):
        laps = dict(zip(BACKENDS, ours[2 * index :], strict=False))
        rows += [[how, *row] for row in _ratios(theirs, laps)]
    publish("same-gates", table(["qamc is given the gates", *_HEADER], rows))


def qsim_routes() -> None:
    """The default price, by each way to ask for qsim."""
    from qsimcirq import QSimOptions, QSimSimulator

    class Called(QSimSimulator):
        def run(self, *arguments, **keywords):
            return super().run(*arguments, **keywords)

    options = QSimOptions(cpu_threads=2, max_fused_gate_size=4)
    routes = {
        "`qsim`": lambda: "qsim",
        "`qsim:threads=2,fused=4`": lambda: "qsim:threads=2,fused=4",
        "a `QSimSimulator`": QSimSimulator,
        "a `QSimSimulator` with those options": partial(QSimSimulator, options),
        "a subclass with its own `run`, which is called": Called,
    }

    def price(make, qubits: int) -> None:
        result = qamc.price(backend=make(), qubits=qubits, seed=1)
        assert abs(result.price - result.grid_price) < 3e-3

    columns = []
    for qubits in 5, 7:
        # Whichever came first would pay for compiling.
        price(QSimSimulator, qubits)
        laps = laps_in_turn([partial(price, make, qubits) for make in routes.values()], 5)
        ratios = [np.median(each) / np.median(laps[0]) for each in laps]
        floor(ratios[2] <= 3, f"3× for a QSimSimulator on {qubits} grid qubits")
        columns += [[*map(spread, laps)], [f"{ratio:,.1f}×" for ratio in ratios]]
    header = [
        "Backend",
        "Seconds, 5 grid qubits",
        "Times `qsim`'s",
        "7 grid qubits",
        "Times `qsim`'s",
    ]
    publish("qsim-routes", table(header, zip(routes, *columns, strict=True)))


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
    rows = [["`price`, 5 qubits, ε = 1e-3", f"{base:.2f}", f"{memory:.0f}", ""]]
    asian = [*QAMC, "price", "--payoff", "asian-call", "--dates", 4, "--qubits", 3]
    for name, arguments in (
        ("`price`, 12 qubits, ε = 1e-6", [*forward, "--qubits", 12, "--epsilon", 1e-6]),
        ("`price`, Asian, 4 dates of 3 qubits, ε = 1e-3", asian),
    ):
        took, memory = command(arguments)
        floor(took <= 20 * base and memory < 1000, f"the time and memory of {name}")
        rows.append(
            [
                name,
                f"{took:.2f}",
                f"{memory:.0f}",
                f"{took / base:.2f}× the first",
            ]
        )
    publish("growth", table(["Command", "Seconds", "Peak MB", "Ratio"], rows))

    with tempfile.TemporaryDirectory() as folder:
        books = [_book(folder, trades) for trades in (1000, 10_000)]
        assert len(qamc.price_book(books[1]).estimates) == 1
        commands = in_turn([partial(command, [*QAMC, "book", book]) for book in books], 3)
        calls = in_turn([partial(qamc.price_book, book) for book in books], 15)
    depths = in_turn([partial(qamc.resources, k=k) for k in (10, 10**6)], 201)
    on_willow = partial(command, [*QAMC, "price", "--device", "willow"])
    compiling = in_turn([on_willow, _compile_for_willow], 3)
    rows = []
    for name, (a, b), most in (
        ("`qamc book`, 1,000 trades; 10,000", commands, 10),
        ("The same, after imports", calls, 10),
        ("`resources` at k = 10; at 1,000,000", depths, 1.05),
        ("`qamc price --device willow`; its compiling", compiling, 0.5),
    ):
        floor(b <= most * a, f"{most}× for {name}")
        rows.append([name, f"{a:.3g}; {b:.3g}", f"{b / a:.2f}×"])
    show("pairs", table(["Work", "Seconds", "Ratio"], rows))


def typos() -> None:
    works = [partial(command, [*QAMC, "price"])]
    works += [partial(_refused, line.split()) for line in TYPOS]
    plain, *others = in_turn(works, 5)
    floor(max(others) < plain / 4, "refusing a typo in a quarter of a plain price")
    rows = [
        [f"`{line}`", f"{took:.2f}", f"{took / plain:.2f}×"]
        for line, took in zip(TYPOS, others, strict=True)
    ]
    publish("typos", table(["`qamc price`", "Seconds", f"Times a plain {plain:.1f} s"], rows))


def _refused(arguments: list[str]) -> None:
    done = subprocess.run([*QAMC, "price", *arguments], capture_output=True, cwd=ROOT, check=False)
    assert done.returncode == 2, done.stderr


def main() -> None:
    against_aer()
    same_gates()
    qsim_routes()
    growth()
    typos()
