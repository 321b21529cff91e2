"""Circuits that measure a qubit on the way, and act on what they found."""

from __future__ import annotations

import cirq


def deferred(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The same outcomes from one last measurement, with the latest bit first.

    Each earlier outcome is copied to a new qubit, which then controls what depended on it.
    """
    holders: dict[str, cirq.Qid] = {}

    def coherent(op: cirq.Operation) -> cirq.Operation:
        if isinstance(op.gate, cirq.MeasurementGate):
            holders[op.gate.key] = cirq.NamedQubit(op.gate.key)
            return cirq.CNOT(*op.qubits, holders[op.gate.key])
        if isinstance(op, cirq.CircuitOperation) or not op.classical_controls:
            return op
        controls = (holders[str(condition)] for condition in op.classical_controls)
        return op.without_classical_controls().untagged.controlled_by(*controls)

    *moments, (last,) = circuit
    body = [cirq.Moment(map(coherent, moment)) for moment in moments]
    key = cirq.measurement_key_name(last)
    return cirq.Circuit.from_moments(
        *body, cirq.measure(*last.qubits, *reversed(holders.values()), key=key)
    )
