"""Noise as text: `depolarizing:1e-4,readout:0.01`."""

from __future__ import annotations

import math
import re
from typing import Any

import cirq

from qamc_backends.errors import BackendError
from qamc_backends.noise import models
from qamc_backends.noise.calibrated import Calibrated
from qamc_backends.noise.qiskit_target import TargetNoise

NOISE_MODELS: dict[str, tuple[type[models.MomentNoise], str]] = {
    "depolarizing": (models.Depolarizing, ":RATE[:ONE_QUBIT_RATE]"),
    "amplitude-damping": (models.AmplitudeDamping, ":RATE[:ONE_QUBIT_RATE]"),
    "dephasing": (models.Dephasing, ":RATE[:ONE_QUBIT_RATE]"),
    "thermal": (models.Thermal, ":T1_US:T2_US[:ONE_QUBIT_NS:TWO_QUBIT_NS]"),
    "over-rotation": (models.OverRotation, ":FRACTION"),
    "readout": (models.Readout, ":P01[:P10]"),
    "device": (Calibrated, ""),
    "logical": (models.Logical, ":RATE"),
}
"""Each model's name, with its class and the parameters that follow the name."""
RESERVED = (*NOISE_MODELS, "depolarising", "none", "measured")


def describe_noise() -> dict[str, str]:
    """How each model is written, and a summary."""
    return {
        name + usage: (model.__doc__ or "").splitlines()[0]
        for name, (model, usage) in NOISE_MODELS.items()
    }


def name_of(model: cirq.NoiseModel) -> str:
    """As it is written, if it is built in."""
    names = (name for name, (kind, _) in NOISE_MODELS.items() if isinstance(model, kind))
    return next(names, type(model).__name__)


def parse_noise(spec: str, processor: Any = None) -> list[cirq.NoiseModel]:
    """The models in a list joined by commas or plus signs.

    `processor` is what `device` means: the name of one of Google's, a Qiskit `Target`, or an
    `InstructionSet` with errors.
    """
    return [_parse(part, processor) for part in split_noise(spec)]


def model_of(channel: cirq.Gate) -> cirq.NoiseModel:
    """What Cirq makes of a bare channel: it acts on every qubit, idle or not, after each moment."""
    if cirq.qid_shape(channel) != (2,):
        raise BackendError(
            f"a bare channel acts on each qubit alone, and {text_of(channel)} is not for one "
            "qubit: for noise on two-qubit gates, give depolarizing:RATE or a cirq.NoiseModel"
        )
    is_numeric = not cirq.is_parameterized(channel)
    operators = cirq.kraus(channel, None) if is_numeric else None
    if operators is None or not cirq.is_cptp(kraus_ops=list(operators), atol=1e-6):
        raise BackendError(f"{text_of(channel)} is not a channel whose probabilities sum to 1")
    return cirq.NoiseModel.from_noise_model_like(channel)


def text_of(noise: object) -> str:
    """A line that names a model or a channel, the same in every run."""
    text = str(noise) if isinstance(noise, str | cirq.Gate) else ""
    is_plain = 0 < len(text) <= 80 and "\n" not in text and " at 0x" not in text
    return text if is_plain or isinstance(noise, str) else type(noise).__name__


def split_noise(spec: str) -> list[str]:
    """Each model's text, without any `none`. The plus sign of an exponent joins nothing."""
    parts = (part.strip() for part in re.split(r",|\+(?=\s*[A-Za-z])", spec))
    return [part for part in parts if part.lower() != "none"]


def _parse(text: str, processor: Any) -> cirq.NoiseModel:
    name, *fields = (field.strip() for field in text.split(":"))
    name = name.lower().replace("_", "-").replace("depolarising", "depolarizing")
    if name not in NOISE_MODELS:
        raise BackendError(f"unknown noise model {name!r}: choose from {', '.join(NOISE_MODELS)}")
    model, usage = NOISE_MODELS[name]
    try:
        numbers = [float(field) for field in fields]
    except ValueError:
        numbers = [math.nan]
    fewest, most = usage.split("[")[0].count(":"), usage.count(":")
    if not fewest <= len(numbers) <= most or not all(map(math.isfinite, numbers)):
        raise BackendError(f"cannot read {text!r}: write {name}{usage}")
    if model is not Calibrated:
        return model(*numbers)
    if processor is None:
        raise BackendError(
            "device noise needs a calibrated device: choose willow or sycamore, ibm:NAME, a device "
            "file with [errors], or in Python a Qiskit backend"
        )
    return Calibrated(processor) if isinstance(processor, str) else TargetNoise(processor)
