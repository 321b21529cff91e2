"""Time for one noisy Grover step: our backends, Aer, and qsim on the doubled register."""

import json
import subprocess
import sys

import cirq
import numpy as np

import qamc
from benchmarks.harness import GRID, ROOT, laps_in_turn, peak_megabytes, publish, spread, table
from qamc_backends import Depolarizing, Noise, get_backend

RATE, SHALLOW, DEEP, REPEATS = 1e-4, 3, 13, {6: 5, 8: 3}
AER = {"aer-tuned": {"fusion_threshold": 1}, "aer": {}}
ROUTES = (*AER, "superoperator", "doubled", "density-matrix")


def aer_probability(circuit, rate: float, **options):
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
    simulator = AerSimulator(method="density_matrix", noise_model=model, **options)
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


def _measure(route: str, width: int) -> dict:
    """In a process of its own, so that the peak memory is this route's."""
    from qamc.pipeline.boundary import one_thread

    def work(k: int):
        circuit = qamc.circuit(qubits=width - 1, k=k, **GRID)
        if route in AER:
            return aer_probability(circuit, RATE, **AER[route])

        def run() -> float:
            with one_thread():
                noisy = Noise([Depolarizing(RATE)]).attach(circuit.compiled)
                return (
                    _doubled(noisy)
                    if route == "doubled"
                    else get_backend(route).probabilities(noisy)[0]
                )

        return run

    runs = [work(SHALLOW), work(DEEP)]
    probability = runs[0]()
    shallow, deep = np.array(laps_in_turn(runs, REPEATS[width]))
    return {
        "step": ((deep - shallow) / (DEEP - SHALLOW)).tolist(),
        "whole": deep.tolist(),
        "probability": float(probability),
        "memory": peak_megabytes("self"),
    }


def main() -> None:
    names = {
        "aer-tuned": "Aer, with fusion on",
        "aer": "Aer, usual: its defaults",
        "doubled": "qsim, doubled register",
    }
    rows, call = [], [sys.executable, "-m", "benchmarks.noise_speed"]
    for width in (6, 8):
        found = {
            r: json.loads(subprocess.check_output([*call, r, str(width)], cwd=ROOT)) for r in ROUTES
        }
        best, other = sorted(AER, key=lambda route: np.median(found[route]["whole"]))
        for route in (best, other, *ROUTES[2:]):
            m, peer = found[route], found[best]
            whole, step = (np.median(peer[key]) / np.array(m[key]) for key in ("whole", "step"))
            rows.append(
                [
                    width,
                    names.get(route, f"`{route}`") + (" (its best)" if route == best else ""),
                    spread(m["whole"]),
                    "" if route == best else spread(whole, "×"),
                    spread(1000 * np.array(m["step"])),
                    "" if route == best else spread(step, "×"),
                    f"{m['memory']:.0f}",
                    f"{abs(m['probability'] - peer['probability']):.0e}",
                ]
            )
    header = ["Qubits", "Route", f"Seconds at k = {DEEP}", "Faster by", "ms a step", "Faster by"]
    publish("noise-speed", table([*header, "Peak MB", f"Gap from Aer at k = {SHALLOW}"], rows))


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]))))
