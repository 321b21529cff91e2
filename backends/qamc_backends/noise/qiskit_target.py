"""The noise that a device's rated errors imply, by the conventions of Qiskit Aer."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.instructions import InstructionSet, of_target
from qamc_backends.matrices import channel_of, pauli_transfer
from qamc_backends.noise.models import Around, MomentNoise, Readout, relaxation, virtual
from qamc_backends.qiskit_circuits import name_of


@dataclass(frozen=True, eq=False, repr=False)
class TargetNoise(MomentNoise):
    """A gate's qubits relax while it lasts, and depolarising makes up the rest of its error.

    Idle qubits are spared, and no error is coherent: a calibration does not tell of either.
    """

    target: Any
    """A Qiskit `Target`; or an `InstructionSet`, whose qubits do not relax."""

    def signature(self, moment: cirq.Moment) -> tuple[object, ...]:
        # Gates of one type may be different instructions, as rx90 and rx180 are.
        return tuple((self._name(op), op.qubits) for op in moment)

    def around(self, moment: cirq.Moment, qubits: Sequence[cirq.Qid]) -> Around:
        before, after = [], []
        for op in moment:
            if not cirq.is_measurement(op):
                after += self._gate_error(op)
                continue
            for qubit in op.qubits:
                error, _ = self._properties("measure", [qubit])
                before.append(Readout(error).channel.on(qubit))
        return virtual(before), virtual(after)

    def _gate_error(self, op: cirq.Operation) -> list[cirq.Operation]:
        error, seconds = self._properties(self._name(op), op.qubits)
        if not error and (not seconds or self.target is self._instructions):
            return []
        transfer = np.eye(1)
        for qubit in op.qubits:
            each = getattr(self.target, "qubit_properties", None)
            known = each[_place([qubit])[0]] if each else None
            t1, t2 = (getattr(known, name, None) or math.inf for name in ("t1", "t2"))
            relax = relaxation(seconds / t1, seconds / min(t2, 2 * t1))
            transfer = np.kron(transfer, pauli_transfer(relax.on(qubit)))
        # The average fidelity is (trace/d + 1)/(d + 1), and depolarising scales all but the first.
        d = 2 ** len(op.qubits)
        wanted = d * ((1 - error) * (d + 1) - 1)
        kept = np.clip((wanted - 1) / (np.trace(transfer) - 1), 0, 1)
        return [channel_of(transfer * [1, *[kept] * (d * d - 1)]).on(*op.qubits)]

    def _properties(self, name: str, qubits: Sequence[cirq.Qid]) -> tuple[float, float]:
        """(error, seconds)."""
        on, found = _place(qubits), self._instructions.named.get(name)
        if min(on) < 0 or found is None or not found.acts_on(on):
            raise BackendError(f"the device has no {name} on {', '.join(map(str, qubits))}")
        return found.rating(on)

    def _name(self, op: cirq.Operation) -> str:
        if isinstance(op.gate, cirq.MeasurementGate):
            return "measure"
        return name_of(op, self._instructions, _place(op.qubits))

    @cached_property
    def _instructions(self) -> InstructionSet:
        return self.target if isinstance(self.target, InstructionSet) else of_target(self.target)


def _place(qubits: Sequence[cirq.Qid]) -> tuple[int, ...]:
    return tuple(getattr(qubit, "x", -1) for qubit in qubits)
