"""Compiled circuits as text: OpenQASM 2, OpenQASM 3 and Cirq's JSON, with loops unrolled.

Cirq's own QASM writer would expand a SYC into several gates and so change the counts; here each
native two-qubit gate stays one statement.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial

import cirq

from qamc_compile.errors import CompileError
from qamc_compile.ops import euler_angles

MAX_UNROLLED_GATES = 2_000_000


def unroll(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The same moments with every loop written out."""
    runs = [_run(moment) for moment in circuit]
    gates = sum(times * sum(map(len, moments)) for moments, times in runs)
    if gates > MAX_UNROLLED_GATES:
        raise CompileError(
            f"the unrolled circuit has {gates:,} gates and the limit is {MAX_UNROLLED_GATES:,}: "
            "lower k"
        )
    return cirq.Circuit.from_moments(*(m for moments, times in runs for m in moments * times))


def _run(moment: cirq.Moment) -> tuple[list[cirq.Moment], int]:
    match moment.operations:
        case (cirq.CircuitOperation(repetitions=int(times)) as loop,):
            return list(loop.circuit.moments), times
    return [moment], 1


def _qasm(circuit: cirq.Circuit, version: int) -> str:
    *gates, measurement = circuit.all_operations()
    qubits = sorted(circuit.all_qubits())
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
    # An unrolled loop repeats the same objects, so each is written once.
    distinct = {id(op): op for op in gates}
    statements = {key: _statement(op, names) for key, op in distinct.items()}
    custom = {op.gate for op in distinct.values() if _name(op) == "entangler"}
    width, bits = len(qubits), len(measurement.qubits)
    key = cirq.measurement_key_name(measurement)
    if version == 2:
        header = ["OPENQASM 2.0;", 'include "qelib1.inc";']
        registers = [f"qreg q[{width}];", f"creg {key}[{bits}];"]
        measure = "measure {qubit} -> {bit};"
    else:
        header = ["OPENQASM 3.0;", 'include "stdgates.inc";']
        registers = [f"qubit[{width}] q;", f"bit[{bits}] {key};"]
        measure = "{bit} = measure {qubit};"
    lines = [
        *header,
        f"// q holds, in order: {', '.join(map(str, qubits))}",
        *(_definition(gate) for gate in custom if gate is not None),
        *registers,
        *(statements[id(op)] for op in gates),
        *(
            measure.format(qubit=names[qubit], bit=f"{key}[{index}]")
            for index, qubit in enumerate(measurement.qubits)
        ),
    ]
    return "\n".join(lines) + "\n"


def _name(op: cirq.Operation) -> str:
    if len(op.qubits) == 1:
        return "u3"
    return "cz" if op.gate == cirq.CZ else "cx" if op.gate == cirq.CNOT else "entangler"


def _statement(op: cirq.Operation, names: Mapping[cirq.Qid, str]) -> str:
    gate = _name(op)
    if gate == "u3":
        before, tilt, after = euler_angles(cirq.unitary(op))
        gate += f"({tilt:.16e},{after:.16e},{before:.16e})"
    return f"{gate} {','.join(names[qubit] for qubit in op.qubits)};"


def _definition(gate: cirq.Gate) -> str:
    a, b = cirq.LineQubit.range(2)
    parts: Iterable[cirq.Operation] = cirq.two_qubit_matrix_to_cz_operations(
        a, b, cirq.unitary(gate), allow_partial_czs=False, atol=1e-12
    )
    body = " ".join(_statement(op, {a: "a", b: "b"}) for op in parts)
    return f"// entangler is {gate}\ngate entangler a,b {{ {body} }}"


def _json(circuit: cirq.Circuit) -> str:
    return cirq.to_json(circuit, indent=None)


FORMATS: dict[str, Callable[[cirq.Circuit], str]] = {
    "qasm2": partial(_qasm, version=2),
    "qasm3": partial(_qasm, version=3),
    "cirq-json": _json,
}


def to_text(circuit: cirq.AbstractCircuit, format: str) -> str:
    """A compiled circuit in one of `FORMATS`."""
    if format not in FORMATS:
        raise CompileError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")
    return FORMATS[format](unroll(circuit))
