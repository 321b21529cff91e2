"""The grid's price against QuantLib's, as qubits are added; and qsim's bias."""

from itertools import product

import numpy as np

import qamc
from benchmarks import references
from benchmarks.harness import in_parallel, publish, table
from qamc.contracts import AsianCall, BarrierCall, Call
from qamc.models import Basket, BlackScholes
from qamc_backends import get_backend

MARKET = BlackScholes(1, 0.01, 0.5)
PAIR = {"spots": (1, 1.1), "volatilities": (0.3, 0.5), "correlation": 0.4}


def cases(samples: int) -> dict:
    """Each contract's model, keywords and reference, and the qubits for each register to try."""
    call = references.european("call", 1)
    found = {"Call": (MARKET, Call(1), {}, call.NPV(), (2, 3, 4, 8))}
    for greek in ("delta", "gamma", "vega"):
        found[f"Its {greek}"] = (
            MARKET,
            Call(1),
            {"greek": greek},
            getattr(call, greek)(),
            (2, 3, 4, 8),
        )
    return found | {
        "Call, `--grid 0.01 12`": (
            MARKET,
            Call(1),
            {"grid": (0.01, 12)},
            call.NPV(),
            (4, 6, 8, 10),
        ),
        "Geometric Asian call, 4 dates": (
            MARKET,
            AsianCall(4, 1, "geometric"),
            {},
            references.geometric_asian().NPV(),
            (1, 2, 3, 4),
        ),
        "Up-and-out call at 1.6, 4 dates": (
            MARKET,
            BarrierCall(4, 1, 1.6),
            {},
            references.barrier(1.6, samples),
            (1, 2, 3, 4),
        ),
        "Call on two assets": (
            Basket(rate=0.01, **PAIR),
            Call(1),
            {},
            references.basket(**PAIR),
            (2, 3, 5, 7),
        ),
    }


def gaps(model, contract, options, reference, sizes) -> list[float]:
    return [
        qamc.build_problem(model, contract, qubits=n, **options).grid_price - reference
        for n in sizes
    ]


def _bias(qubits: int, payoff: str, encoding: str, k: int) -> float:
    """The gap in θ between qsim and statevector, for each oracle call."""
    made = qamc.circuit(qubits=qubits, payoff=payoff, encoding=encoding, k=k)
    good = get_backend("qsim").probabilities(made.logical)[0], made.probability
    return abs(np.diff(np.arcsin(np.sqrt(good)))[0]) / (2 * k + 1)


def single_precision() -> None:
    sizes = (5, 8, 10, 12)
    cases = list(product(("call", "put", "forward"), ("direct", "square-root"), (0, 1)))
    rows = [["Bias", *(f"{max(in_parallel(_bias, [(n, *c) for c in cases])):.0e}" for n in sizes)]]
    publish("single-precision", table(["Grid qubits", *sizes], rows), "backends.md")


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
