"""Noise as text, such as `depolarizing:1e-4,readout:0.01`. It is read without importing Cirq."""

from __future__ import annotations

import math
import re

from qamc_backends.errors import BackendError

NOISE_MODELS = {
    "depolarizing": ("models:Depolarizing", ":RATE[:ONE_QUBIT_RATE]"),
    "amplitude-damping": ("models:AmplitudeDamping", ":RATE[:ONE_QUBIT_RATE]"),
    "dephasing": ("models:Dephasing", ":RATE[:ONE_QUBIT_RATE]"),
    "thermal": ("models:Thermal", ":T1_US:T2_US[:ONE_QUBIT_NS:TWO_QUBIT_NS]"),
    "over-rotation": ("models:OverRotation", ":FRACTION"),
    "readout": ("models:Readout", ":P01[:P10]"),
    "device": ("calibrated:Calibrated", ""),
    "logical": ("models:Logical", ":RATE"),
}
"""Each model's name, with its class in this package and the parameters that follow the name."""
RESERVED = (*NOISE_MODELS, "depolarising", "none", "measured")


def split_noise(spec: str) -> list[str]:
    """Each model's text, without any `none`. The plus sign of an exponent joins nothing."""
    parts = (part.strip() for part in re.split(r",|\+(?=\s*[A-Za-z])", spec))
    return [part for part in parts if part.lower() != "none"]


def name_and_numbers(text: str) -> tuple[str, list[float]]:
    """From one model's text."""
    name, *fields = (field.strip() for field in text.split(":"))
    name = name.lower().replace("_", "-").replace("depolarising", "depolarizing")
    if name not in NOISE_MODELS:
        raise BackendError(f"unknown noise model {name!r}: choose from {', '.join(NOISE_MODELS)}")
    usage = NOISE_MODELS[name][1]
    try:
        numbers = [float(field) for field in fields]
    except ValueError:
        numbers = [math.nan]
    fewest, most = usage.split("[")[0].count(":"), usage.count(":")
    if not fewest <= len(numbers) <= most or not all(map(math.isfinite, numbers)):
        raise BackendError(f"cannot read {text!r}: write {name}{usage}")
    return name, numbers
