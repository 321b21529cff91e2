"""Putting noise inside a circuit's loops, and estimating what fidelity it leaves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial
from itertools import takewhile

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.matrices import PerGate, entanglement_fidelity
from qamc_backends.memo import Memo
from qamc_backends.noise.exposure import Exposure
from qamc_backends.noise.foreign import around_gates, at_measurement
from qamc_backends.noise.models import MomentNoise, Readout, is_virtual
from qamc_backends.program import Program
from qamc_backends.readout import as_map, confusions


class Noise:
    """Noise models to apply together.

    `circuit.with_noise` would treat a loop as one gate and put a single channel after it. Here
    each model sees the loop's body, with all the circuit's qubits as the system.

    Args:
        models: Cirq noise models.
    """

    def __init__(self, models: Sequence[cirq.NoiseModel]) -> None:
        self.models = tuple(models)
        self._foreign = [model for model in models if not isinstance(model, MomentNoise)]
        self._bodies: Memo[cirq.FrozenCircuit] = Memo(16)
        self._fidelity = PerGate(entanglement_fidelity)

    @property
    def is_stochastic(self) -> bool:
        """Whether every model is known to be free of coherent errors."""
        return all(isinstance(m, MomentNoise) and not m.coherent for m in self.models)

    def attach(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """Return `circuit` with its channels. Loops stay loops, and the measurement stays last."""
        program = Program.of(circuit)
        moments: list[cirq.Moment] = []
        for run in program.runs:
            make = partial(self._noisy, run.moments, program.qubits)
            body = self._bodies.get(run.moments, make, program.qubits)
            moments += run.with_body(body)
        return cirq.Circuit.from_moments(*moments, *self._ending(program))

    def log_fidelity(self, circuit: cirq.AbstractCircuit) -> float:
        """The logarithm of the product of the channels' fidelities: the chance of no error.

        Coherent errors count as if they were random, though they can add up faster.
        """
        program = Program.of(self.attach(circuit))
        gate = program.measurement.gate
        assert isinstance(gate, cirq.MeasurementGate)
        # As for the channel that `Readout` would make of the same chances.
        read = [(1, np.sqrt(np.diagonal(m)).mean() ** 2) for m in gate.confusion_map.values()]
        channels = [
            (run.repetitions, self._fidelity(op))
            for run in program.runs
            for op in run.operations()
            if is_virtual(op)
        ]
        return sum(times * math.log(max(each, 1e-300)) for times, each in [*channels, *read])

    def exposure(self, circuit: cirq.AbstractCircuit) -> Exposure:
        """A bound on what the channels do to a shot, with no assumption that they are random."""
        bare, program = Program.of(circuit), Program.of(self.attach(circuit))
        operations = [(run.repetitions, op) for run in program.runs for op in run.operations()]
        gates = sum(run.repetitions for run in bare.runs for _ in run.operations())
        if gates != sum(times for times, op in operations if not is_virtual(op)):
            raise BackendError("a model that takes gates out has no chance of a fault to allow for")
        read = (1 - np.diagonal(matrix).min() for _, matrix in confusions(program.measurement))
        known = {
            id(m.channel): Exposure(max(m.p01, m.p10 or 0), 0.0)
            for m in self.models
            if isinstance(m, Readout)
        }
        exposure = PerGate(lambda op: known.get(id(op.gate)) or Exposure.of(op))
        channels = ((times, exposure(op)) for times, op in operations if is_virtual(op))
        return Exposure.total([*channels, *((1, Exposure(chance, 0.0)) for chance in read)])

    def _noisy(
        self, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> cirq.FrozenCircuit:
        for model in self._foreign:
            moments = around_gates(model, moments, qubits)
        return cirq.FrozenCircuit.from_moments(*self._with_ours(moments, qubits))

    def _with_ours(
        self, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> Sequence[cirq.Moment]:
        # Each puts its channels next to the gate, so going in reverse leaves the order given.
        for model in reversed(self.models):
            if isinstance(model, MomentNoise):
                moments = [m for moment in moments for m in model.noisy_moment(moment, qubits)]
        return moments

    def _ending(self, program: Program) -> list[cirq.Moment]:
        """The noise before the measurement, and the measurement with every model's confusion."""
        measurement, moments, steps = program.measurement, [], []
        key = cirq.measurement_key_name(measurement)
        for model in self._foreign:
            before, confusion = at_measurement(model, measurement.qubits, key, program.qubits)
            moments += before
            steps += confusion
        ours = self._with_ours([cirq.Moment(measurement)], program.qubits)
        moments += takewhile(lambda moment: not cirq.is_measurement(moment), ours)
        if steps:
            gate = measurement.gate
            assert isinstance(gate, cirq.MeasurementGate)
            measurement = cirq.measure(
                *measurement.qubits,
                key=key,
                invert_mask=gate.invert_mask,
                confusion_map=as_map([*steps, *gate.confusion_map.items()]),
            )
        return [*moments, cirq.Moment(measurement)]
