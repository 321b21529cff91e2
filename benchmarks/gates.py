"""Two-qubit gates in one Grover step on the paper's call, against Qiskit's best."""

import qamc
from benchmarks.harness import floor, in_parallel, publish, table
from tests.shared import peers

ROUTES = (
    ("square-root", "all-to-all", 0, 146),
    ("square-root", "all-to-all", 1, 105),
    ("square-root", "line", 1, 215),
    ("direct", "all-to-all", 0, 280),
)
QUBITS = range(3, 11)


def _counts(qubits: int, encoding: str, device: str, ancillas: int) -> tuple[int, int]:
    problem = peers.paper_problem("call", 1, qubits)
    one, eleven = qamc.resources(
        problem, k=[1, 11], encoding=encoding, device=device, ancillas=ancillas
    ).rows
    theirs = peers.two_qubit_gates_per_step(
        problem, encoding == "direct", ancillas, device == "line"
    )
    return (eleven.two_qubit_gates - one.two_qubit_gates) // 10, theirs


def main() -> None:
    jobs = [(n, *route[:3]) for n in QUBITS for route in ROUTES]
    counts = dict(zip(jobs, in_parallel(_counts, jobs), strict=True))
    rows = [
        [n, *("{:,} / {:,}".format(*counts[n, *route[:3]]) for route in ROUTES)] for n in QUBITS
    ]
    for *route, most in ROUTES:
        floor(counts[5, *route][0] <= most, f"{most} two-qubit gates for {route}")
    header = ["Grid qubits", *(f"{e}, {d}, ancillas {a}" for e, d, a, _ in ROUTES)]
    publish("gates", table(header, rows))
