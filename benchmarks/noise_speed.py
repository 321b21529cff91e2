"""Time for a noisy circuit: our backends, Aer, and qsim on the doubled register."""

import json
import subprocess
import sys
import warnings
from functools import partial

import cirq
import numpy as np

import qamc
from benchmarks.harness import floor, in_turn, laps_in_turn, peak_megabytes, publish, spread, table
from qamc.pipeline.boundary import one_thread
from qamc_backends import Depolarizing, Noise, get_backend, parse_noise
from qamc_backends.noise.twirled import TwirledNoise
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import to_qiskit
from qamc_backends.twirl import Twirl
from qamc_compile import get_target
from tests.shared import GRID, ROOT
from tests.shared.noisy import aer_probability

RATE, SHALLOW, DEEP, REPEATS = 1e-4, 3, 13, {6: 5, 8: 3}
AER = {"aer-tuned": {"fusion_threshold": 1}, "aer": {}}
ROUTES = (*AER, "superoperator", "doubled", "density-matrix")
USUAL, DAMPING = f"depolarizing:{RATE}", f"amplitude-damping:{RATE}"
CASES = (
    # Qubits, k, noise, other options, and the least ratio to Aer.
    (4, DEEP, USUAL, {}, 4),
    (10, 1, USUAL, {}, 15),
    (6, 1, USUAL, {}, 2.5),
    (6, 200, "depolarizing:1e-06", {}, 100),
    (6, DEEP, USUAL, {"encoding": "square-root"}, 12),
    (8, DEEP, USUAL, {"encoding": "square-root"}, 15),
    (6, DEEP, DAMPING, {}, 15),
    (8, DEEP, DAMPING, {}, 15),
    (6, DEEP, DAMPING, {"twirl": True}, 12),
    (6, DEEP, "thermal:100:80", {}, 25),
    (6, DEEP, "device", {"device": "willow"}, 15),
)
PRICE = {"noise": "depolarizing:1e-05", "epsilon": 0.003, "seed": 1}


def _aer_on_channels(noisy: cirq.Circuit, **options):
    """The same, for noise that depends on the moment: its channels are Kraus instructions."""
    from qiskit_aer import AerSimulator

    program = Program.of(noisy)
    translated = to_qiskit(program, program.wires, len(program.qubits))
    translated.save_probabilities([program.wires[q] for q in program.measurement.qubits])
    simulator = AerSimulator(method="density_matrix", **options)
    return lambda: simulator.run(translated, shots=1).result().data()["probabilities"][0]


def _doubled(noisy: cirq.Circuit) -> float:
    """qsim on the density matrix as a vector of 2n qubits, with two-qubit superoperators."""
    from qsimcirq import qsim

    from qamc_backends import qsim as ours
    from qamc_backends.fusion import factors, fuse
    from qamc_backends.matrices import PerGate, superoperator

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


def _case(width: int, k: int, spec: str, options: dict) -> tuple[float, float, float]:
    """(Aer's seconds in its better set-up, ours, the gap between the probabilities)."""
    circuit = qamc.circuit(qubits=width - 1, k=k, **GRID, **options)
    target = get_target(options.get("device", "all-to-all"))

    def attached() -> cirq.Circuit:
        models = parse_noise(spec, target.processor)
        twirl = Twirl(target.gate_set.one_qubit_gates)
        noise = TwirledNoise(models, twirl) if "twirl" in options else Noise(models)
        return noise.attach(circuit.compiled)

    def ours() -> float:
        with one_thread():
            return get_backend("superoperator").probabilities(attached())[0]

    name, _, rate = spec.partition(":")
    if name in ("depolarizing", "amplitude-damping") and "twirl" not in options:
        peer = partial(aer_probability, circuit, float(rate), damping=name != "depolarizing")
    else:
        peer = partial(_aer_on_channels, attached())
    found = {}
    runs = [ours, *(peer(**each) for each in AER.values())]
    ours()
    noted = [lambda run=run: found.update({run: run()}) for run in runs]
    own, *peers = in_turn(noted, 3 if width <= 6 and k <= DEEP else 1)
    return min(peers), own, min(abs(found[ours] - found[run]) for run in runs[1:])


def _whole_price() -> tuple[float, float, float]:
    """The shift changes from round to round, and Aer runs as qamc's backend."""
    prices = {}

    def price(backend: str) -> None:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            prices[backend] = qamc.price(backend=backend, **PRICE).price

    backends = ("superoperator", "aer", "aer:fusion=true")
    price("superoperator")
    own, *peers = in_turn([partial(price, backend) for backend in backends], 1)
    return min(peers), own, abs(prices["superoperator"] - prices["aer"])


def other_cases() -> None:
    rows = []

    def add(label: list[object], least: float, peer: float, own: float, gap: float) -> None:
        floor(peer / own >= least and gap < 1e-9, f"superoperator against Aer on {label}")
        rows.append([*label, f"{peer:.2g}", f"{own:.2g}", f"{peer / own:.0f}×", f"{gap:.0e}"])

    for width, k, spec, options, least in CASES:
        others = [name if value is True else value for name, value in options.items()]
        add([width, k, ", ".join([f"`{spec}`", *others])], least, *_case(width, k, spec, options))
    add([6, f"a price to {PRICE['epsilon']}", f"`{PRICE['noise']}`"], 12, *_whole_price())
    header = ["Qubits", "k", "Noise and options", "Aer's seconds", "`superoperator`'s"]
    publish("noise-speed-cases", table([*header, "Faster by", "Gap"], rows))


def main() -> None:
    routes()
    other_cases()


def routes() -> None:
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
            if route == "superoperator":
                floor(np.median(whole) >= 25, f"superoperator at 25 times Aer on {width} qubits")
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
