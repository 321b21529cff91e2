"""Noise models from their text, and back."""

from __future__ import annotations

from pkgutil import resolve_name
from typing import Any

import cirq

from qamc_backends.errors import BackendError
from qamc_backends.noise.calibrated import Calibrated
from qamc_backends.noise.grammar import NOISE_MODELS, name_and_numbers, split_noise
from qamc_backends.noise.qiskit_target import TargetNoise


def describe_noise() -> dict[str, str]:
    """List the noise models.

    Returns:
        A summary for each, by how it is written.
    """
    return {
        name + usage: (_kind(name).__doc__ or "").splitlines()[0]
        for name, (_, usage) in NOISE_MODELS.items()
    }


def name_of(model: cirq.NoiseModel) -> str:
    """As it is written, if it is built in."""
    names = (name for name in NOISE_MODELS if isinstance(model, _kind(name)))
    return next(names, type(model).__name__)


def parse_noise(spec: str, processor: Any = None) -> list[cirq.NoiseModel]:
    """Read noise models from text.

    Args:
        spec: Models joined by commas or plus signs, as in `depolarizing:1e-4,readout:0.01`.
        processor: What the model `device` means: the name of one of Google's processors, a Qiskit
            `Target`, or an `InstructionSet` with errors.

    Returns:
        A Cirq noise model for each.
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


def _kind(name: str) -> type:
    return resolve_name(f"qamc_backends.noise.{NOISE_MODELS[name][0]}")


def _parse(text: str, processor: Any) -> cirq.NoiseModel:
    name, numbers = name_and_numbers(text)
    if (model := _kind(name)) is not Calibrated:
        return model(*numbers)
    if processor is None:
        raise BackendError(
            "device noise needs a calibrated device: choose willow or sycamore, ibm:NAME, a device "
            "file with [errors], or in Python a Qiskit backend"
        )
    return Calibrated(processor) if isinstance(processor, str) else TargetNoise(processor)
