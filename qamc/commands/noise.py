"""From --noise and --assume-noise to models."""

from __future__ import annotations

import cirq

from qamc.errors import InputError
from qamc.parts.part import Part
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Choices
from qamc.pipeline.noise import is_logical
from qamc_backends import Noise, parse_noise
from qamc_backends.noise.grammar import split_noise
from qamc_backends.noise.spec import model_of, text_of
from qamc_backends.sparse.noise import BlockNoise


def read_noise(spec: object, choices: Choices, option: str = "--noise") -> Noise | None:
    """From text, a `cirq.NoiseModel`, a bare channel, or a list of those."""
    models: list[cirq.NoiseModel] = []
    for model in noise_models(spec, option):
        with blaming(option):
            processor = choices.target.processor
            models += parse_noise(model, processor) if isinstance(model, str) else [model]
    if not is_logical(noise := Noise(models) if models else None):
        return noise
    if not choices.fault_tolerant:
        raise InputError(f"{option} logical is for Toffoli and T gates: add --fault-tolerant")
    with blaming(option):
        return BlockNoise(models)


def noise_models(spec: object, option: str = "--noise") -> list[str | cirq.NoiseModel]:
    """One for each model, as an object or as text, whose meaning may wait for the device."""
    models: list[str | cirq.NoiseModel] = []
    for item in _listed(spec):
        if isinstance(item, Part):
            models += noise_models(item.value, f"{option} {item.name}")
        elif isinstance(item, str):
            models += split_noise(item)
        elif isinstance(item, cirq.NoiseModel):
            models += [] if item == cirq.NO_NOISE else [item]
        elif isinstance(item, cirq.Gate):
            with blaming(option):
                models.append(model_of(item))
        elif item is not None:
            raise InputError(
                f"{option} must be text or a cirq.NoiseModel, or a bare channel "
                f"such as cirq.depolarize(0.001), not {item!r}"
            )
    return models


def noise_text(spec: object) -> str | None:
    texts = (each.name if isinstance(each, Part) else text_of(each) for each in _listed(spec))
    return ",".join(texts) or None


def _listed(spec: object) -> list[object]:
    return [] if spec is None else list(spec) if isinstance(spec, list | tuple) else [spec]
