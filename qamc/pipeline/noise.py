"""The noise that was asked for, and its chance of a fault in a given circuit."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import cirq

from qamc.estimators.protocol import Ask, Faults
from qamc.estimators.robust import Reach
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Circuits
from qamc_backends import Backend, Logical, Noise
from qamc_backends.sparse.noise import BlockNoise


class BackendNoise(Noise):
    """A backend's own noise, of which nothing is known, and any models that are added to it."""

    def __init__(self, backend: Backend, models: Sequence[cirq.NoiseModel]) -> None:
        super().__init__(models)
        self.backend = backend

    @property
    def is_stochastic(self) -> bool:
        return False


def exposed(noise: Noise, circuits: Circuits, k: int, shift: float = 0.0) -> cirq.Circuit:
    """The circuit that this noise attaches to."""
    if isinstance(noise, BlockNoise):
        return circuits.gatewise(k, shift, is_swept=True)
    return circuits.native(k, shift)


def log_fidelity(noise: Noise, circuits: Circuits, k: int, shift: float = 0.0) -> float:
    # qamc's own circuit has the same gates at every shift.
    circuit = exposed(noise, circuits, k, shift if circuits.toolchain else 0.0)
    with blaming("--noise"):
        return noise.log_fidelity(circuit)


def hazards(noise: Noise, circuits: Circuits) -> tuple[float, float]:
    """Less the logarithm of the fidelity: at k = 0, and what a step adds."""
    first, second = (-log_fidelity(noise, circuits, k) for k in (0, 1))
    # A fault that is certain makes both infinite.
    return first, second - first if second > first else 0.0


def fidelity(noise: Noise, circuits: Circuits, k: int, shift: float = 0.0) -> float:
    return math.exp(log_fidelity(noise, circuits, k, shift))


def faults(noise: Noise, circuits: Circuits, k: int, shift: float) -> Faults:
    circuit = exposed(noise, circuits, k, shift)
    with blaming("--robust"):
        return Faults(*noise.exposure(circuit))


def is_logical(noise: Noise | None) -> bool:
    return noise is not None and any(isinstance(model, Logical) for model in noise.models)


def reach(noise: Noise, circuits: Circuits, ran: Iterable[Ask] = ()) -> Reach:
    """The faults at every k, from those of two circuits.

    A recompiled circuit's are not linear in k, so they are raised to cover all that `ran`.
    """
    if not circuits.toolchain:
        return Reach.between(*(faults(noise, circuits, k, 0.0) for k in (0, 1)))
    places = {(0, 0.0), (1, 0.0), *((ask.k, ask.shift) for ask in ran)}
    found = [(k, faults(noise, circuits, k, shift)) for k, shift in places]
    first = _worst(each for k, each in found if not k)
    steps = (
        Faults(1 - (each.sound / first.sound) ** (1 / k), (each.drift - first.drift) / k)
        for k, each in found
        if k
    )
    return Reach(first, _worst(steps))


def _worst(several: Iterable[Faults]) -> Faults:
    return Faults(*map(max, zip(Faults(0.0), *several, strict=True)))
