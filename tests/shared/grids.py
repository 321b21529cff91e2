"""Grids of several sizes, and their prices beside QuantLib's."""

import qamc
from qamc.contracts import AsianCall, BarrierCall, Call
from qamc.models import Basket, BlackScholes
from tests.shared import references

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
