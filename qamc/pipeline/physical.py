"""A compiled circuit in its device's own instructions, on the device's own qubits."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import cirq

from qamc.errors import InputError
from qamc.pipeline.boundary import blaming
from qamc_backends.instructions import Call, Instruction, InstructionSet, by_names, of_target
from qamc_backends.qiskit_circuits import assembled, gate_of
from qamc_backends.standard_gates import STANDARD_GATES
from qamc_compile import Target, qasm, qasm_gates, unroll
from qamc_compile.export import Spelling, spelt_qasm, title


@dataclass(frozen=True, eq=False)
class OnDevice:
    """A device that lists no instructions, as Cirq's do not, gets the standard gates' names."""

    circuit: cirq.Circuit
    target: Target
    _unlisted: list[tuple[object, Instruction]] = field(default_factory=list)

    def to_qasm(self, version: int) -> str:
        definitions: dict[Instruction, str] = {}

        def spell(op: cirq.Operation) -> Spelling:
            own, angles = self._call(op)
            if own not in definitions:
                matrix = partial(own.matrix, angles)
                definitions[own] = qasm_gates.definition(
                    own.name, own.kind, len(angles), matrix, version
                )
            return qasm_gates.spelling(own.name, angles, definitions[own])

        numbers, size = self._numbering
        with blaming("--physical"):
            hardware = qasm.Hardware(list(numbers.values()), size)
            return spelt_qasm(self._unrolled, version, spell, hardware)

    def to_qiskit(self) -> Any:
        *gates, measurement = self._unrolled.all_operations()
        numbers, size = self._numbering
        with blaming("to_qiskit"):
            circuit = assembled(
                [(gates, 1)],
                numbers,
                size,
                len(measurement.qubits),
                lambda op: gate_of(self._call(op)),
            )
        circuit.measure([numbers[qubit] for qubit in measurement.qubits], circuit.cregs[0])
        circuit.metadata = {"qubits": {str(number): str(q) for q, number in numbers.items()}}
        return circuit

    @cached_property
    def _unrolled(self) -> cirq.Circuit:
        circuit = unroll(self.circuit)
        is_dynamic = self.target.qiskit_target is None or "if_else" in self._listed  # type: ignore[operator]
        if not is_dynamic and any(op.classical_controls for op in circuit.all_operations()):
            raise InputError(
                f"{self.target.name} has no if_else, so no gate can depend on an earlier outcome: "
                "leave out --variant iterative, or choose another --device"
            )
        return circuit

    @cached_property
    def _numbering(self) -> tuple[dict[cirq.Qid, int], int]:
        return self.target.numbering(self._unrolled.all_qubits())

    @cached_property
    def _listed(self) -> InstructionSet | None:
        own = self.target.qiskit_target
        return self.target.instructions if own is None else of_target(own)

    def _call(self, op: cirq.Operation) -> Call:
        if self._listed is None:
            return by_names(_USUAL).call(op.gate) or Call(self._own(op), ())
        place = tuple(self._numbering[0][qubit] for qubit in op.qubits)
        if (call := self._listed.call(op.gate, place)) is None:
            raise InputError(
                f"{self.target.name} has no instruction for {title(op.gate)} on its qubits "
                f"{', '.join(map(str, place))}, so the circuit cannot be written in its own gates"
            )
        return call

    def _own(self, op: cirq.Operation) -> Instruction:
        """For a gate that has no standard name, such as SYC."""
        for gate, known in self._unlisted:
            if gate is op.gate or gate == op.gate:
                return known
        text = title(op.gate).lower()
        name = next((each for each in ("syc", "fsim") if each in text), "entangler")
        earlier = sum(known.name.startswith(name) for _, known in self._unlisted)
        made = Instruction(name + f"_{earlier + 1}" * bool(earlier), unitary=cirq.unitary(op))
        self._unlisted.append((op.gate, made))
        return made


_USUAL = frozenset(STANDARD_GATES) - {"u"}
"""u3 is the same gate as u, and needs no definition in OpenQASM."""
