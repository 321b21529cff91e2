"""The grid's price against QuantLib's, as qubits are added; and qsim's bias."""

from itertools import product

import numpy as np

import qamc
from benchmarks.harness import in_parallel, publish, table
from qamc_backends import get_backend
from tests.shared.grids import cases, gaps


def _bias(qubits: int, payoff: str, encoding: str, k: int) -> float:
    """The gap in θ between qsim and statevector, for each oracle call."""
    made = qamc.circuit(qubits=qubits, payoff=payoff, encoding=encoding, k=k)
    good = get_backend("qsim").probabilities(made.logical)[0], made.probability
    return abs(np.diff(np.arcsin(np.sqrt(good)))[0]) / (2 * k + 1)


def single_precision() -> None:
    sizes = (5, 8, 10, 12)
    cases = list(product(("call", "put", "forward"), ("direct", "square-root"), (0, 1)))
    rows = [["Bias", *(f"{max(in_parallel(_bias, [(n, *c) for c in cases])):.0e}" for n in sizes)]]
    publish("single-precision", table(["Grid qubits", *sizes], rows))


def main() -> None:
    single_precision()
    rows = [
        [
            name,
            f"{case[3]:.6f}",
            *(f"{gap:+.0e} ({n})" for n, gap in zip(case[4], gaps(*case), strict=True)),
        ]
        for name, case in cases(2**22).items()
    ]
    publish(
        "accuracy", table(["Contract", "QuantLib", "Gap (qubits a register)", "", "", ""], rows)
    )
