"""A `cirq.Sampler` of no known vendor, such as a simulator; and the base of the vendors' own."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from qamc_backends.checksums import digest
from qamc_backends.clients.base import (
    CIRCUITS_IN_A_JOB,
    EXACT_CUTOFF,
    Bits,
    Client,
    Sent,
    is_instance,
    overrides,
)
from qamc_backends.noise.effect import Effect
from qamc_backends.program import Program

RUNS = ("run", "run_async", "run_sweep", "run_sweep_async", "run_batch", "run_batch_async")
_SIMULATORS = (cirq.Simulator, cirq.DensityMatrixSimulator)


class CirqClient(Client):
    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        is_qsim = is_instance(sampler, "qsimcirq", "QSimSimulator")
        is_cirqs = isinstance(sampler, _SIMULATORS)
        self._simulator, self._model = sampler, getattr(sampler, "noise", None) or cirq.NO_NOISE
        # A subclass may have noise that its `noise` attribute does not show.
        qsim = getattr(sys.modules.get("qsimcirq"), "QSimSimulator", None)
        is_plain = type(sampler) in (*_SIMULATORS, qsim)
        self.has_noise = self._model != cirq.NO_NOISE or (False if is_plain else None)
        self.is_virtual = is_qsim or is_cirqs or None
        # Of an unknown sampler only trying tells, and it fails before any shot is spent.
        self.takes_feedback = not is_qsim
        self.is_single_precision = is_qsim or (is_cirqs and sampler._dtype == np.complex64)
        # Cirq's own `run_batch` runs one circuit at a time, and loses them all if the last fails.
        self._has_batches = overrides(sampler, cirq.Sampler, RUNS[-2:])
        self.limits = replace(self.limits, circuits=CIRCUITS_IN_A_JOB if self._has_batches else 1)

    def _wraps(self, inner: CirqClient) -> None:
        """Its noise and its exactness are those of the sampler inside it."""
        self._simulator, self._model = inner._simulator, inner._model
        self.takes_feedback = inner.takes_feedback
        self.is_single_precision = inner.is_single_precision

    def approximation(self, qubits: int) -> str | None:
        if not is_instance(self._simulator, "cirq.contrib.quimb.mps_simulator", "MPSSimulator"):
            return None
        options = self._simulator.simulation_options
        if options.max_bond is None and options.cutoff <= EXACT_CUTOFF:
            return None
        return (
            f"its max_bond is {options.max_bond}, and its cutoff {options.cutoff:g}. "
            "Use cirq.Simulator"
        )

    def unfired(self, program: Program) -> str | None:
        effect = self._effect(program)
        return effect.name if effect is not None and effect.is_nil() else None

    def noise(self, program: Program) -> str | None:
        model, effect = self._model, self._effect(program)
        is_told_by_repr = (
            type(model) is cirq.ConstantQubitNoiseModel
            and not model._prepend
            and type(model.qubit_noise_gate).__module__ == cirq.DepolarizingChannel.__module__
        )
        return self.earlier_noise()[0] if effect is None or is_told_by_repr else effect.checksum()

    def earlier_noise(self) -> list[str | None]:
        if self._model == cirq.NO_NOISE:
            return [None]
        name, text = type(self._model).__name__, repr(self._model)
        return [name if " at 0x" in text else f"{name} {digest(text)}"]

    def _effect(self, program: Program) -> Effect | None:
        model = self._model
        if not isinstance(model, cirq.NoiseModel) or model == cirq.NO_NOISE:
            return None
        bare = unrolled(program)
        try:
            bare.with_noise(model)
        except Exception:
            # A sampler may apply its model to gates of its own. If not, running it says what fails.
            return None
        return Effect(model, bare, lambda: bare.with_noise(model))

    def check(self, program: Program) -> None:
        if isinstance(device := self.device(), cirq.Device):
            device.validate_circuit(unrolled(program))

    def groups(
        self, programs: Sequence[Program], shots: Sequence[int], is_seeded: bool
    ) -> Iterable[list[int]]:
        is_whole = self._has_batches and not is_seeded
        return [[*range(len(shots))]] if is_whole else super().groups(programs, shots, is_seeded)

    def send(
        self, programs: Sequence[Program], shots: Sequence[int], rng: np.random.Generator
    ) -> Sent:
        circuits = [*map(unrolled, programs)]
        if len(circuits) == 1:
            results = [self.sampler.run(circuits[0], repetitions=shots[0])]
        else:
            results = [each[0] for each in self.sampler.run_batch(circuits, repetitions=shots)]
        return Sent(lambda: measured(results, programs))


class VendorClient(CirqClient):
    """Each circuit is a job of its own, and has only gates and one last measurement."""

    takes_channels = False

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        self.takes_feedback = self._has_batches = False


def unrolled(program: Program) -> cirq.Circuit:
    moments = (moment for run in program.runs for moment in run.moments * run.repetitions)
    key = cirq.measurement_key_name(program.measurement)
    return cirq.Circuit.from_moments(*moments, cirq.measure(*program.measurement.qubits, key=key))


def measured(results: Iterable[cirq.Result], programs: Sequence[Program]) -> Bits:
    return [
        np.hstack([result.measurements[cirq.measurement_key_name(op)] for op in each.measurements])
        for result, each in zip(results, programs, strict=False)
    ]
