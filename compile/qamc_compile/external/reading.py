"""From a Cirq circuit to a list of matrices."""

from __future__ import annotations

from collections.abc import Mapping

import cirq
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.export import unroll
from qamc_compile.external.chip import Gate, Listing


def listing_of(circuit: cirq.AbstractCircuit, wires: Mapping[cirq.Qid, int]) -> Listing:
    """Of a circuit that qamc compiled. Its loops are written out."""
    *operations, measurement = unroll(circuit).all_operations()
    if not cirq.is_measurement(measurement):
        raise CompileError("the circuit must end in exactly one measurement")
    # An unrolled loop repeats the same objects.
    known = {key: gate_of(op, wires) for key, op in {id(op): op for op in operations}.items()}
    measured = tuple(wires[qubit] for qubit in measurement.qubits)
    return Listing([known[id(op)] for op in operations], measured)


def gate_of(op: cirq.Operation, wires: Mapping[cirq.Qid, int]) -> Gate:
    matrix = cirq.unitary(op, None) if len(op.qubits) <= 2 else None
    if matrix is None:
        raise CompileError(f"{described(op)} is not a unitary gate on one or two qubits")
    if strays := [qubit for qubit in op.qubits if qubit not in wires]:
        raise CompileError(f"{strays[0]} is not among the device's qubits")
    return Gate(tuple(wires[qubit] for qubit in op.qubits), np.asarray(matrix, complex))


def described(op: cirq.Operation) -> str:
    """On one line, which a matrix or a subcircuit is not."""
    text = str(op.untagged)
    kind = type(op.gate or op.untagged).__name__
    return f"{kind}({', '.join(map(str, op.qubits))})" if "\n" in text else text
