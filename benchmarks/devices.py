"""Depth and gates on each kind of device, against the better of Qiskit and tket."""

import subprocess
import sys
from itertools import product

import numpy as np

import qamc
from benchmarks.harness import floor, in_parallel, publish, table
from qamc_compile import compile_with, get_target
from tests.shared import ROOT

DEVICES = {
    "line": "a line",
    "grid": "a grid",
    "willow": "Willow",
    "ibm:torino": "IBM Torino (CZ)",
    "ibm:sherbrooke": "IBM Sherbrooke (ECR)",
    "ibm:mumbai": "IBM Mumbai (CX)",
}
CASES = list(product(("call", "put", "forward"), range(3, 8), (0, 1, 2)))
SEEDS, MEAN, QUICKER = 5, 0.85, 30
SIZES = ("depth", "gates", "two-qubit gates")


def ours(device: str, payoff: str, qubits: int, k: int) -> list[int]:
    (row,) = qamc.resources(payoff=payoff, qubits=qubits, k=k, device=device).rows
    return [row.depth, row.gates, row.two_qubit_gates]


def theirs(device: str, payoff: str, qubits: int, k: int) -> list[int]:
    """The least of each size, though no one run may have all three."""
    circuit = qamc.circuit(payoff=payoff, qubits=qubits, k=k).compiled
    runs = [("tket", 0), *(("qiskit", seed) for seed in range(SEEDS))]
    found = (compile_with(name, circuit, get_target(device), seed=seed) for name, seed in runs)
    sizes = [[each.depth(), each.counts().gates, each.counts().two_qubit_gates] for each in found]
    return np.min(sizes, axis=0).tolist()


def sizes(peer=theirs) -> None:
    jobs = [(device, *case) for device in DEVICES for case in CASES]
    ratios = np.divide(in_parallel(ours, jobs), in_parallel(peer, jobs))
    groups = dict(zip(DEVICES.values(), np.split(ratios, len(DEVICES)), strict=True))
    rows = []
    for name, own in (groups | {"all": ratios}).items():
        means, worst = np.exp(np.log(own).mean(axis=0)), own.max(axis=0)
        cells = (f"{mean:.2f} ({most:.2f})" for mean, most in zip(means, worst, strict=True))
        rows.append([name, *cells, f"{(own > 1).any(axis=1).sum()} of {len(own)}"])
    floor((means <= MEAN).all(), f"{MEAN} of the peers' sizes")
    for job, own in zip(jobs, ratios, strict=True):
        floor((own <= 1).all(), f"no more than the peers for {job}: {own.round(2)}")
    header = ["Device", *(size.capitalize() for size in SIZES), "Circuits above the peer in any"]
    publish("peers", table(header, rows))


_COUNT = """
import time, qamc
from qamc_compile import get_target
qamc.resources(qubits=1, k=1), get_target({device!r})
start = time.perf_counter()
qamc.resources(qubits=5, k=1000, device={device!r})
print(time.perf_counter() - start)
"""
_TRANSPILE = """
import time, qamc, qiskit
from qamc_compile import get_target
circuit = qiskit.qasm2.loads(qamc.circuit(qubits=5, k=1000).to_text("qasm2"))
line = dict(coupling_map=qiskit.transpiler.CouplingMap.from_line(6), basis_gates=["u", "cz"])
own = get_target({device!r}).qiskit_target
device = dict(target=own) if own else line
start = time.perf_counter()
qiskit.transpile(circuit, optimization_level=3, seed_transpiler=0, **device)
print(time.perf_counter() - start)
"""


def _seconds(script: str, device: str) -> float:
    """In a new process, so that no search has been made before."""
    command = [sys.executable, "-c", script.format(device=device)]
    return float(subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout)


def counting() -> None:
    rows = []
    for device in ("line", "ibm:torino", "ibm:sherbrooke"):
        own = np.median([_seconds(_COUNT, device) for _ in range(3)])
        peer = _seconds(_TRANSPILE, device)
        floor(peer >= QUICKER * own, f"counting on {device} {QUICKER} times quicker than Qiskit")
        rows.append([DEVICES[device], f"{own:.2f}", f"{peer:.1f}", f"{peer / own:.0f}×"])
    publish("counting-time", table(["Device", "qamc, seconds", "Qiskit, seconds", "Ratio"], rows))


def main() -> None:
    sizes()
    counting()
