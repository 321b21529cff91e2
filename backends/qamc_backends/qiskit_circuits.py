"""Cirq's native gates and channels as Qiskit's, one for one."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.instructions import Call, InstructionSet, Place, by_names
from qamc_backends.matrices import kraus
from qamc_backends.program import Program

Known = InstructionSet | Collection[str]
"""A target's instructions. Their names alone tell nothing of fixed angles or bounds."""
_PORTABLE = frozenset(("sx", "x", "rx", "ry", "rz", "r", "u", "cz", "cx", "ecr", "rxx", "rzz"))
"""Those that any simulator runs. Aer has no iswap, for one, but takes its matrix."""


def require(module: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise BackendError(
            "Qiskit's backends need the 'qiskit' extra: run `pip install qiskit qiskit-aer`"
        ) from None


def name_of(op: cirq.Operation, known: Known = (), place: Place = None) -> str:
    """Of the Qiskit instruction that it becomes, on a target that has the `known` ones."""
    if call := _call(op, known, place):
        return call.instruction.name
    return "unitary" if cirq.has_unitary(op) else "kraus"


def _call(op: cirq.Operation, known: Known, place: Place) -> Call | None:
    # A coherent error must not pass for a gate, to which a simulator would add its own noise.
    if cirq.VirtualTag() in op.tags:
        return None
    own = known if isinstance(known, InstructionSet) else by_names(frozenset(known))
    usual = by_names(frozenset() if "unitary" in own else _PORTABLE)
    return own.call(op.gate, place) or usual.call(op.gate)


def to_qiskit(
    program: Program, places: Mapping[cirq.Qid, int], width: int, known: Known = ()
) -> Any:
    """Unrolled, and without its measurement, whose bits are the register `m`."""

    def instruction(op: cirq.Operation) -> Any:
        if call := _call(op, known, tuple(places[qubit] for qubit in op.qubits)):
            return gate_of(call)
        matrices = list(map(_little_endian, kraus(op)))
        if cirq.has_unitary(op):
            return require("qiskit.circuit.library").UnitaryGate(matrices[0], check_input=False)
        return require("qiskit.quantum_info").Kraus(matrices).to_instruction()

    runs = ((run.operations(), run.repetitions) for run in program.runs if run.repetitions)
    return assembled(runs, places, width, len(program.measurement.qubits), instruction)


def assembled(
    runs: Iterable[tuple[Iterable[cirq.Operation], int]],
    places: Mapping[cirq.Qid, int],
    width: int,
    bits: int,
    instruction: Callable[[cirq.Operation], Any],
) -> Any:
    """Repeated operations, beside a register `m` of this many bits.

    Each outcome that is measured on the way has a register of its own, named by its key.
    """
    qiskit = require("qiskit.circuit")
    circuit = qiskit.QuantumCircuit(
        qiskit.QuantumRegister(width, "q"), qiskit.ClassicalRegister(bits, "m")
    )
    wires = circuit.qubits

    @cache
    def register(key: str) -> Any:
        circuit.add_register(made := qiskit.ClassicalRegister(1, key))
        return made

    def converted(op: cirq.Operation) -> Any:
        on = [wires[places[qubit]] for qubit in op.qubits]
        if isinstance(op.gate, cirq.MeasurementGate):
            return qiskit.CircuitInstruction(qiskit.Measure(), on, list(register(op.gate.key)))
        if not op.classical_controls:
            return qiskit.CircuitInstruction(instruction(op), on)
        (outcome,) = (register(str(condition)) for condition in op.classical_controls)
        body = qiskit.QuantumCircuit(on, outcome)
        body.append(instruction(op.without_classical_controls()), on)
        return qiskit.CircuitInstruction(qiskit.IfElseOp((outcome, 1), body), on, list(outcome))

    made: dict[int, Any] = {}
    for operations, repetitions in runs:
        once = []
        for op in operations:
            if id(op) not in made:
                made[id(op)] = converted(op)
            once.append(made[id(op)])
        for each in once * repetitions:
            # Qiskit documents this as the way to append what needs no checking.
            circuit._append(each)
    return circuit


def gate_of(call: Call) -> Any:
    """Qiskit's gate, under the name that the device has for it."""
    instruction, angles = call
    if instruction.kind is not None:
        gate = _standard_gates()[instruction.kind].base_class(*angles)
    elif (gate := instruction.operation) is None:
        matrix = _little_endian(instruction.matrix(angles))
        gate = require("qiskit.circuit.library").UnitaryGate(matrix)
    if gate.name == instruction.name:
        return gate
    qiskit = require("qiskit.circuit")
    named = qiskit.Gate(instruction.name, gate.num_qubits, list(angles))
    named.definition = qiskit.QuantumCircuit(gate.num_qubits).compose(gate)
    return named


def _little_endian(matrix: np.ndarray) -> np.ndarray:
    """Qiskit's first qubit is the least significant, and Cirq's the most."""
    n = len(matrix).bit_length() - 1
    axes = [*range(n - 1, -1, -1), *range(2 * n - 1, n - 1, -1)]
    return matrix.reshape([2] * 2 * n).transpose(axes).reshape(matrix.shape)


@cache
def _standard_gates() -> dict[str, Any]:
    return require("qiskit.circuit.library").get_standard_gate_name_mapping()
