"""Putting noise inside a circuit's loops, and estimating what fidelity it leaves."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import cirq

from qamc_backends.matrices import PerGate, entanglement_fidelity
from qamc_backends.memo import Memo
from qamc_backends.noise.models import MomentNoise
from qamc_backends.program import Program

_VIRTUAL = cirq.VirtualTag()


class Noise:
    """Noise models to apply together.

    `circuit.with_noise` would treat a loop as one gate and put a single channel after it. Here
    each model sees the loop's body, with all the circuit's qubits as the system.
    """

    def __init__(self, models: Sequence[cirq.NoiseModel]) -> None:
        self.models = tuple(models)
        self._bodies: Memo[cirq.FrozenCircuit] = Memo(8)
        self._fidelity = PerGate(entanglement_fidelity)

    @property
    def is_stochastic(self) -> bool:
        """Whether every model is known to be free of coherent errors."""
        return all(isinstance(m, MomentNoise) and not m.coherent for m in self.models)

    def attach(self, circuit: cirq.AbstractCircuit) -> cirq.Circuit:
        """The circuit with its channels. Loops stay loops, and the measurement stays last."""
        program = Program.of(circuit)
        moments: list[cirq.Moment] = []
        for run in program.runs:
            make = partial(self._noisy, run.moments, program.qubits)
            body = self._bodies.get(run.moments, make, program.qubits)
            if run.is_loop:
                moments.append(cirq.Moment(cirq.CircuitOperation(body, run.repetitions)))
            else:
                moments += body.moments
        for moment in self._noisy([cirq.Moment(program.measurement)], program.qubits):
            if cirq.is_measurement(moment):
                break
            moments.append(moment)
        return cirq.Circuit.from_moments(*moments, program.measurement)

    def log_fidelity(self, circuit: cirq.AbstractCircuit) -> float:
        """The logarithm of the product of the channels' fidelities: the chance of no error.

        Coherent errors count as if they were random, though they can add up faster.
        """
        return sum(
            run.repetitions * math.log(max(self._fidelity(op), 1e-300))
            for run in Program.of(self.attach(circuit)).runs
            for op in run.operations()
            if _VIRTUAL in op.tags
        )

    def _noisy(
        self, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
    ) -> cirq.FrozenCircuit:
        # Other people's models go first, as they may not know to skip noise. Each of ours puts its
        # channels next to the gate, so going in reverse leaves them in the order given.
        for model in self.models:
            if not isinstance(model, MomentNoise):
                moments = _foreign(model, moments, qubits)
        for model in reversed(self.models):
            if isinstance(model, MomentNoise):
                moments = [m for moment in moments for m in model.noisy_moment(moment, qubits)]
        return cirq.FrozenCircuit.from_moments(*moments)


def _foreign(
    model: cirq.NoiseModel, moments: Sequence[cirq.Moment], qubits: Sequence[cirq.Qid]
) -> list[cirq.Moment]:
    """Apply a model that is not ours, and tag what it added as virtual."""
    noisy = [m for tree in model.noisy_moments(moments, qubits) for m in cirq.Circuit(tree)]
    given = {id(op.untagged) for moment in moments for op in moment}
    kept = given <= {id(op.untagged) for moment in noisy for op in moment}

    def is_noise(op: cirq.Operation) -> bool:
        if id(op.untagged) in given or cirq.is_measurement(op):
            return False
        # If the model replaced gates, a new unitary may be one of them, and not an error.
        return kept or not cirq.has_unitary(op)

    return [cirq.Moment(op.with_tags(_VIRTUAL) if is_noise(op) else op for op in m) for m in noisy]
