"""What a machine does to a run's circuits, beyond what its name and the inputs tell."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import cirq

from qamc.checks import flag
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Circuits
from qamc.pipeline.runner import Runner
from qamc_backends import Backend, Depolarizing, Noise
from qamc_backends.checksums import digest
from qamc_backends.noise.calibrated import Calibrated
from qamc_backends.noise.effect import Effect


class Fingerprint(NamedTuple):
    checksums: dict[str, str]
    """Of each thing that a name does not tell. Empty for an exact machine with built-in noise."""
    circuit: str | None
    """A checksum of the circuit that they were taken on."""
    earlier_noise: Callable[[], Sequence[str | None]]
    """What qamc 1.3 may have recorded of the backend's noise."""


def fingerprint(runner: Runner, circuits: Circuits) -> Fingerprint:
    backend, found = runner.backend, dict[str, str | None]()
    found["approximation"] = (approximation(runner, [circuits]) or "").partition(". ")[0]
    if runner.runs_native and (backend.wraps_sampler or _unnamed(runner)):
        bare = circuits.native(1, 0.0)
        found["machine-noise"] = backend.noise_checksum(bare)
        with blaming("--noise"):
            found["noise"] = " ".join(each.checksum() for each in _effects(runner, bare))
    if circuits.toolchain and runner.noise is not None and not backend.is_noisy:
        # A name tells neither what a pass does nor a compiler's version, and faults depend on both.
        found["compiled circuit"] = _layout(circuits)
    checksums = {name: text for name, text in found.items() if text}
    layout = _layout(circuits) if checksums.keys() - {"approximation"} else None
    checksums |= {f"code for {flag(option)}": text for option, text in runner.versions.items()}
    return Fingerprint(checksums, layout, backend.earlier_noise_checksums)


def approximation(runner: Runner, ran: Sequence[Circuits]) -> str | None:
    """Why the backend may not be exact on these circuits, and the remedy."""
    backend = runner.backend
    # Their width may take a compile, which a backend that is always exact need not wait for.
    if not ran or type(backend).approximation_at is Backend.approximation_at:
        return None
    widths = (c.width() if runner.runs_native else c.logical_width for c in ran)
    return backend.approximation_at(max(widths))


def unfired(runner: Runner, circuits: Circuits, k: int) -> list[str]:
    """A warning for each simulated noise that never acts on this circuit."""
    backend = runner.backend
    if not runner.runs_native or not (backend.is_noisy or _unnamed(runner)):
        return []
    bare = circuits.native(min(k, 1), 0.0)
    own = backend.unfired_noise(bare)
    with blaming("--noise"):
        idle = [each.name for each in _effects(runner, bare) if each.is_nil()]
    return [
        f"{name} never fired, so this run was without it: no gate of the compiled circuit is one "
        "that it acts on"
        for name in [*([f"{backend.name}'s {own}"] if own else []), *idle]
    ]


def is_built_in(model: cirq.NoiseModel) -> bool:
    """Whether its `repr` tells all that it does."""
    return type(model).__module__ == Depolarizing.__module__


def _unnamed(runner: Runner) -> list[cirq.NoiseModel]:
    """The models that the inputs do not define. The device's name defines Google's."""
    models = runner.noise.models if runner.noise else ()
    return [model for model in models if not is_built_in(model) and type(model) is not Calibrated]


def _effects(runner: Runner, bare: cirq.Circuit) -> Iterator[Effect]:
    for model in _unnamed(runner):
        yield Effect(model, bare, partial(_attached, model, bare))


def _attached(model: cirq.NoiseModel, bare: cirq.Circuit) -> cirq.Circuit:
    return Noise([model]).attach(bare)


def _layout(circuits: Circuits) -> str:
    moments = cirq.unroll_circuit_op(circuits.native(1, 0.0), deep=True, tags_to_check=None)
    return digest(repr([sorted([*map(str, op.qubits)] for op in moment) for moment in moments]))
