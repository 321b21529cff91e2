"""`sparse` beside qdk's sparse simulator and Aer's matrix product states, and a noisy price."""

import json
import os
import subprocess
import sys
import time
from dataclasses import replace

import cirq
import numpy as np

import qamc
from benchmarks.harness import (
    DOCS,
    QAMC,
    command,
    floor,
    in_parallel,
    in_turn,
    publish,
    show,
    table,
    timed_command,
)
from qamc.commands.subjects import read_subject
from qamc.files import figures
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.studies.plots import supported
from qamc_backends import get_backend
from qamc_backends.gates import narrow
from qamc_backends.sparse.backend import SparseTrajectories
from qamc_backends.sparse.timeline import READER
from qamc_backends.sparse.trajectories import sampled
from tests.shared import ROOT

BARRIER = {"payoff": "barrier-call", "spot": 1, "strike": 1, "barrier": 1.26, "dates": 12}
BARRIER |= {"rate": 0.03, "volatility": 0.2, "epsilon": 0.01}
AUTOCALLABLE = {"payoff": "autocallable", "spot": 1, "dates": 4, "call_dates": 4, "call_level": 1}
AUTOCALLABLE |= {"barrier": 0.7, "coupon": 0.02, "rate": 0.03, "volatility": 0.25, "epsilon": 0.01}
TRADES = {"Barrier": BARRIER, "Autocallable": AUTOCALLABLE}
TEN_DATES = {"payoff": "barrier-call", "barrier": 1.8, "dates": 10, "seed_qubits": 9}
TEN_DATES |= {"epsilon": 0.01, "fault_tolerant": True, "noise": "logical:1e-3"}
FAULTY = {
    "None": ({}, 5),
    "`--robust`": ({"robust": True}, 3),
    "`--variant staged`": ({"variant": "staged"}, 3),
    "`--method noise-aware`": ({"method": "noise-aware"}, 12),
    "`logical:1e-2`": ({"noise": "logical:1e-2"}, 6),
    "`depolarizing:1e-2`": ({"noise": "depolarizing:1e-2"}, 8),
    "`dephasing:1e-3`, not fault-tolerant": (
        {"noise": "dephasing:1e-3", "fault_tolerant": None},
        5,
    ),
    "12 seed qubits": ({"seed_qubits": 12}, 12),
    "An Asian call": ({"payoff": "asian-call", "barrier": None}, 12),
}
"""Changes to that trade, and the most that each may take over a plain price."""
PATIENCE = 60
_NAMES = {cirq.X: "x", cirq.CNOT: "cx", cirq.TOFFOLI: "ccx", cirq.CZ: "cz", cirq.H: "h"}


def blocks(trade: str, qubits: int, k: int = 1) -> cirq.Circuit:
    options = TRADES[trade] | {"seed_qubits": qubits, "k": k, "encoding": "square-root"}
    return qamc.circuit(**options).logical


def gates(circuit: cirq.Circuit) -> cirq.Circuit:
    """Unrolled to Toffolis, and gates on one or two qubits: what all three are given."""
    *operations, last = cirq.unroll_circuit_op(
        circuit, deep=True, tags_to_check=None
    ).all_operations()
    parts = narrow(operations, lambda op: op.gate in _NAMES or len(op.qubits) == 1)
    return cirq.Circuit.from_moments(*(op.untagged for op in parts), last)


def _qasm(circuit: cirq.Circuit, *, measure: bool) -> str:
    *operations, last = circuit.all_operations()
    width = max(circuit.all_qubits()).x + 1
    lines = ['OPENQASM 2.0;\ninclude "qelib1.inc";', f"qreg q[{width}];\ncreg m[1];"]
    for op in operations:
        name = _NAMES.get(op.gate)
        if name is None:
            first, turn, then = cirq.deconstruct_single_qubit_matrix_into_angles(cirq.unitary(op))
            name = f"ry({np.pi * op.gate.exponent:.17f})" if isinstance(op.gate, cirq.Ry) else None
            name = name or f"u3({turn:.17f},{then:.17f},{first:.17f})"
        lines.append(f"{name} {','.join(f'q[{qubit.x}]' for qubit in op.qubits)};")
    return "\n".join([*lines, *[f"measure q[{last.qubits[0].x}] -> m[0];"] * measure])


def _on_qdk(circuit: cirq.Circuit):
    """Compiled beforehand. Its state is the answer, and the chance of 0 is read from that."""
    os.environ["QDK_PYTHON_TELEMETRY"] = "none"
    import qdk
    from qdk.openqasm import ProgramType, import_openqasm

    width, read = max(circuit.all_qubits()).x + 1, circuit[-1].operations[0].qubits[0].x
    import_openqasm(_qasm(circuit, measure=False), name="step", program_type=ProgramType.Operation)
    from qdk import qsharp

    qsharp.eval(f"use q = Qubit[{width}];")
    start = time.process_time()
    # It holds gates back in a queue, so one that needs the state ends the timing.
    qsharp.eval(
        f"step(q); use spare = Qubit(); CNOT(q[{read}], spare); CNOT(q[{read}], spare); M(spare);"
    )
    seconds, state = time.process_time() - start, qdk.dump_machine()
    place = state.qubit_count - 1 - read
    return seconds, sum(abs(state[x]) ** 2 for x in state if not x >> place & 1)


def _on_aer(circuit: cirq.Circuit):
    from qiskit import qasm2
    from qiskit_aer import AerSimulator

    loaded = qasm2.loads(_qasm(circuit, measure=False))
    loaded.save_probabilities([circuit[-1].operations[0].qubits[0].x])
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    simulator._target, simulator._configuration.n_qubits = None, loaded.num_qubits
    result = simulator.run(loaded, shots=1).result()
    return result.results[0].time_taken, result.data()["probabilities"][0]


def _on_ours(circuit: cirq.Circuit):
    """Read beforehand, as the peers' circuits are."""
    backend, laps = get_backend("sparse"), []
    with one_thread():
        for _ in range(6):
            start = time.process_time()
            probability = backend.probabilities(circuit)[0]
            laps.append(time.process_time() - start)
    return float(np.median(laps[1:])), probability


def _peer(name: str, trade: str, qubits: int) -> tuple[float, float] | None:
    """In a process of its own, so that it can be given up on."""
    call = [sys.executable, "-m", "benchmarks.sparse", name, trade, str(qubits)]
    try:
        patience = PATIENCE if name == "aer" else None
        return json.loads(
            subprocess.check_output(call, cwd=ROOT, timeout=patience).splitlines()[-1]
        )
    except subprocess.TimeoutExpired:
        return None


def against_peers() -> None:
    rows = []
    for trade in TRADES:
        aer = ()
        for qubits in (8, 12, 16):
            circuit = gates(whole := blocks(trade, qubits))
            (ours, wanted), (as_blocks, _) = _on_ours(circuit), _on_ours(whole)
            qdk = _peer("qdk", trade, qubits)
            aer = None if aer is None else _peer("aer", trade, qubits)
            best = min(peer[0] for peer in (qdk, aer) if peer)
            gap = max(abs(peer[1] - wanted) for peer in (qdk, aer) if peer)
            floor(gap < 1e-8 and (qubits == 8 or best > 30 * ours), f"sparse at {qubits} qubits")
            times = f"{qdk[0]:.2f}", f"{aer[0]:.1f}" if aer else "gave up", f"{ours:.4f}"
            ratios = (f"{best / each:,.0f}×" for each in (ours, as_blocks))
            rows.append([trade, qubits, f"{len(circuit):,}", *times, *ratios, f"{gap:.0e}"])
    header = ["Contract", "Seed qubits", "Gates", "qdk, seconds", "Aer", "`sparse`", "Faster by"]
    publish("sparse-speed", table([*header, "Given blocks", "Largest gap"], rows))


def growth() -> None:
    sizes, backend = [(14, 4), (14, 16), (14, 64), (16, 16), (18, 16)], get_backend("sparse")
    circuits = [blocks("Barrier", *size) for size in sizes]
    with one_thread():
        laps = in_turn([lambda each=each: backend.probabilities(each) for each in circuits], 5)
    rows = [
        [qubits, k, f"{lap:.3f}", f"{1e9 * lap / (2 * k + 1) / 2 ** (qubits + 1):.0f}"]
        for (qubits, k), lap in zip(sizes, laps, strict=True)
    ]
    header = ["Seed qubits", "k", "Seconds", "ns for each oracle call and live state"]
    show("sparse-growth", table(header, rows))


def noisy_prices() -> None:
    base, rows = np.median([command([*QAMC, "price"])[0] for _ in range(3)]), []
    options = BARRIER | {"seed_qubits": 10, "fault_tolerant": True, "seed": 1}
    for rate in (1e-6, 1e-4, 1e-2):
        row = [f"{rate:g}"]
        for more in ({}, {"robust": True}, {"method": "noise-aware"}):
            took = timed_command("price", options | {"noise": f"logical:{rate}"} | more)[1]
            floor(took < 20 * base, f"a noisy price at {rate:g}, with {more}")
            row.append(f"{took / base:.1f}×")
        rows.append(row)
    header = [f"Logical error rate; times {base:.1f} s", "mRQAE", "`--robust`", "`noise-aware`"]
    publish("sparse-prices", table(header, rows))


def mostly_faulty() -> None:
    """mRQAE's depth depends on the seed, as faults mislead it."""
    base, rows = np.median([command([*QAMC, "price"])[0] for _ in range(3)]), []
    for name, (changes, most) in FAULTY.items():
        options = {key: value for key, value in (TEN_DATES | changes).items() if value is not None}
        seeds = range(1, 3 if changes else 6)
        ratios = [timed_command("price", options | {"seed": seed})[1] / base for seed in seeds]
        floor(max(ratios) < most, f"a price whose shots are mostly faulty: {name}")
        rows.append([name, len(seeds), f"{min(ratios):.1f}×", f"{max(ratios):.1f}×"])
    header = [f"Change; times {base:.1f} s", "Seeds", "Quickest", "Slowest"]
    publish("sparse-faulty", table(header, rows))


class Hurting(SparseTrajectories):
    """Runs the circuit without its faults. Then each shot that would have had one is a hit."""

    def sample(self, circuit, shots, rng):
        timeline = READER.timeline(circuit)
        faulty = int(rng.binomial(shots, -np.expm1(-timeline.hazard)))
        runs = [(replace(sequence, sites=[]), times) for sequence, times in timeline.runs]
        counts = sampled(replace(timeline, runs=runs), shots - faulty, rng, self.on_progress)
        return counts | {0: counts.get(0, 0) + faulty}


def _covers(trade: str, hurts: bool, seeds: range) -> list[tuple[bool, float]]:
    options = TRADES[trade]
    request = read_subject(None, Settings(PriceOptions, options))
    problem = qamc.build_problem(request.model, request.contract, seed_qubits=8, epsilon=0.01)
    noisy = {"noise": "logical:1e-4", "fault_tolerant": True, "robust": True, "epsilon": 0.01}
    noisy["backend"] = Hurting() if hurts else "sparse"
    results = (qamc.price(problem, seed=seed, **noisy) for seed in seeds)
    return [
        (r.interval[0] <= r.grid_price <= r.interval[1], np.ptp(r.interval) / 2) for r in results
    ]


def robust_coverage() -> None:
    rows = []
    for trade in TRADES:
        rows.append([trade])
        for hurts in (False, True):
            jobs = [(trade, hurts, range(start, 200, 2)) for start in (0, 1)]
            held, widths = np.concatenate(in_parallel(_covers, jobs)).T
            floor(held.sum() >= 190, f"--robust's coverage on the {trade}")
            rows[-1].append(f"{held.sum():.0f}, at ±{np.median(widths):.2g}")
    header = ["Of 200 intervals, these hold the price", "Random Pauli faults", "Chosen to hurt"]
    publish("robust-coverage", table(header, rows))


def example_study() -> None:
    frame = qamc.studies.run(ROOT / "examples" / "studies" / "faults.toml")
    (plot,) = (plot for plot in supported(frame) if plot.name == "rates")
    figures.save(plot.figure, DOCS / "figures" / "faults.png")
    print(frame.groupby(["payoff", "label", "noise"])[["covered", "fidelity", "seconds"]].mean())
    print(frame.groupby(["payoff", "label", "noise"])["guarantee"].unique())


def main() -> None:
    against_peers()
    growth()
    noisy_prices()
    mostly_faulty()
    robust_coverage()
    example_study()


if __name__ == "__main__":
    peer, trade, qubits = sys.argv[1:]
    print(json.dumps({"qdk": _on_qdk, "aer": _on_aer}[peer](gates(blocks(trade, int(qubits))))))
