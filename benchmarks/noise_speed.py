"""Time for one noisy Grover step: our backends, Aer, and qsim on the doubled register."""

import json
import subprocess
import sys
import time

import cirq
import numpy as np

import qamc
from benchmarks.harness import GRID, ROOT, peak_megabytes, publish, table, target
from qamc_backends import Depolarizing, Noise, get_backend

RATE, SHALLOW, DEEP = 1e-4, 3, 13
ROUTES = ("aer", "superoperator", "doubled", "density-matrix")


def aer_probability(circuit, rate: float):
    """A function that runs the exported circuit on Aer, under the same depolarising noise."""
    from qiskit import qasm2
    from qiskit_aer import AerSimulator
    from qiskit_aer.noise import NoiseModel, depolarizing_error

    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate * 16 / 15, 2), ["cz"])
    model.add_all_qubit_quantum_error(depolarizing_error(rate / 10 * 4 / 3, 1), ["u3"])
    loaded = qasm2.loads(circuit.to_text("qasm2"))
    measured = [loaded.find_bit(i.qubits[0]).index for i in loaded.data if i.name == "measure"]
    loaded.remove_final_measurements()
    loaded.save_probabilities(measured)
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    return lambda: simulator.run(loaded, shots=1).result().data()["probabilities"][0]


def _doubled(noisy: cirq.Circuit) -> float:
    """qsim on the density matrix as a vector of 2n qubits, with two-qubit superoperators."""
    from qsimcirq import qsim

    from qamc_backends import qsim as ours
    from qamc_backends.fusion import factors, fuse
    from qamc_backends.matrices import PerGate, superoperator
    from qamc_backends.program import Program

    program, matrices = Program.of(noisy), PerGate(superoperator)
    n = 2 * len(program.qubits)
    state = ours._zero_state(n)
    for run in program.runs:
        circuit = qsim.Circuit()
        circuit.num_qubits = n
        for moment, part in enumerate(fuse(factors(program, run.operations(), matrices), 2, 4)):
            wires = tuple(2 * wire + side for wire in part.wires for side in (0, 1))
            qsim.add_matrix_gate(
                moment, ours._indices(wires, n), ours._floats(part.matrix).tolist(), circuit
            )
        for _ in range(run.repetitions):
            state = qsim.qsim_simulate_fullstate(ours._options(circuit, n, 0), state)
    return float(state[0])


def _measure(route: str, width: int) -> dict[str, float]:
    """In a process of its own, so that the peak memory is this route's."""
    from qamc.pipeline.boundary import one_thread

    def work(k: int):
        circuit = qamc.circuit(qubits=width - 1, k=k, **GRID)
        if route == "aer":
            return aer_probability(circuit, RATE)

        def run() -> float:
            with one_thread():
                noisy = Noise([Depolarizing(RATE)]).attach(circuit.compiled)
                return (
                    _doubled(noisy)
                    if route == "doubled"
                    else get_backend(route).probabilities(noisy)[0]
                )

        return run

    times = {}
    for k in (SHALLOW, DEEP):
        run, laps = work(k), []
        for _ in range(7 if width < 8 else 3):
            start = time.perf_counter()
            probability = run()
            laps.append(time.perf_counter() - start)
        times[k] = np.median(laps)
    return {
        "step": (times[DEEP] - times[SHALLOW]) / (DEEP - SHALLOW),
        "whole": times[DEEP],
        "probability": float(probability),
        "memory": peak_megabytes("self"),
    }


def main() -> None:
    names = {"aer": "Aer, density matrix", "doubled": "qsim, doubled register"}
    rows = []
    for width in (6, 8):
        call = [sys.executable, "-m", "benchmarks.noise_speed"]
        found = {
            r: json.loads(subprocess.check_output([*call, r, str(width)], cwd=ROOT)) for r in ROUTES
        }
        for route, m in found.items():
            ratio = found["aer"]["step"] / m["step"]
            gap = abs(m["probability"] - found["aer"]["probability"])
            verdict = target(ratio >= 10, "10×") if route == "superoperator" else ""
            name = names.get(route, f"`{route}`")
            rows.append(
                [
                    width,
                    name,
                    f"{1000 * m['step']:,.1f}",
                    f"{ratio:.1f}×",
                    f"{m['whole']:.2f}",
                    f"{m['memory']:.0f}",
                    f"{gap:.0e}",
                    verdict,
                ]
            )
    header = [
        "Qubits",
        "Route",
        "ms a step",
        "Faster by",
        f"Seconds at k = {DEEP}",
        "Peak MB",
        "Gap from Aer",
        "Target",
    ]
    publish("noise-speed", table(header, rows))


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]))))
