"""Noisy cases, and the options that a warning about their noise advises."""

from __future__ import annotations

import re

from tests.shared import FORWARD

CONTRACTS = {
    "forward": {**FORWARD, "qubits": 3, "epsilon": 0.01, "max_k": 8},
    "call": {"payoff": "call", "qubits": 3, "epsilon": 0.004},
    "put": {"payoff": "put", "qubits": 2, "epsilon": 0.002, "max_k": 2},
    "digital": {"payoff": "digital-call", "qubits": 2, "epsilon": 0.005},
}
NOISES = {
    "depolarizing": "depolarizing:{0:g}",
    "dephasing": "dephasing:{0:g}",
    "damping": "amplitude-damping:{0:g}",
    "depolarizing and readout": "depolarizing:{0:g},readout:{1:g}",
    "over-rotation": "over-rotation:{0:g}",
}
BLIND = (
    {},
    {"variant": "staged"},
    {"method": "bayesian", "batch": 20},
    {"method": "iqae"},
    {"method": "mlae-exponential"},
)


def noise(name: str, rate: float) -> str:
    return NOISES[name].format(rate, 10 * rate)


def advice(result) -> str:
    """The warning that has it."""
    (text,) = (warning for warning in result.warnings if "this method and its options" in warning)
    return text


def advised(text: str) -> dict:
    """The options that a piece of advice names."""
    found = {
        name.replace("-", "_"): value or True
        for name, value in re.findall(r"--([a-z-]+)(?: (?!--|in )([\w.+-]*\w))?", text)
    }
    kinds = {"epsilon": float, "max_k": int}
    return found | {name: kind(found[name]) for name, kind in kinds.items() if name in found}


def ways(warning: str) -> list[tuple[dict, float]]:
    """(options, how many times the noise) for each way to a price that a warning gives."""
    first, _, second = warning.partition(" needs a gate error of ")
    if not second:
        return [(advised(first), 1.0)]
    weaker = float(re.search(r"noise ([\d.,e+]+) times", second)[1].replace(",", ""))
    return [(advised(first), 1.0), (advised(second), 1 / weaker)]
