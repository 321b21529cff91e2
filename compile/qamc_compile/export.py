"""Compiled circuits as text: OpenQASM 2, OpenQASM 3 and Cirq's JSON, with loops unrolled.

Cirq's own QASM writer would expand a SYC into several gates and so change the counts; here each
native two-qubit gate stays one statement.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import cirq
import numpy as np

from qamc_compile.bodies import Assembly, Piece
from qamc_compile.errors import CompileError
from qamc_compile.ops import Op, euler_angles

MAX_UNROLLED_GATES = 2_000_000
MAX_CALLS = 1_000_000
QASM_VERSIONS = {"qasm2": 2, "qasm3": 3}


def check_unrolled_size(gates: int) -> None:
    if gates > MAX_UNROLLED_GATES:
        raise CompileError(
            f"the unrolled circuit has {gates:,} gates and the limit is {MAX_UNROLLED_GATES:,}: "
            "lower k, or write a path circuit as qasm2 or qasm3"
        )


def check_calls(calls: int) -> None:
    """For a circuit that is written as calls of blocks, each defined once."""
    if calls > MAX_CALLS:
        raise CompileError(
            f"the circuit has {calls:,} blocks and the limit is {MAX_CALLS:,}: lower k"
        )


def check_format(format: str) -> None:
    if format not in FORMATS:
        raise CompileError(f"unknown format {format!r}: choose from {', '.join(FORMATS)}")


def unroll(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """The same moments with every loop written out."""
    runs = [_run(moment) for moment in circuit]
    check_unrolled_size(sum(times * sum(map(len, moments)) for moments, times in runs))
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
    statements = {key: _with_feedback(op, names, version) for key, op in distinct.items()}
    custom = {op.gate for op in distinct.values() if _name(op) == "entangler"}
    definitions = [_definition(gate) for gate in custom if gate is not None]
    return program_text(
        qubits, definitions, (statements[id(op)] for op in gates), measurement, version
    )


def assembled_qasm(
    runs: Sequence[tuple[Assembly, int]],
    spectra: Mapping[int, np.ndarray],
    qubits: Sequence[cirq.Qid],
    measurement: cirq.Operation,
    version: int,
) -> str:
    """Repeated assemblies, with no Cirq operation made for each gate.

    Past the limit on unrolled gates, each distinct block is defined once as a `gate`, and called.
    """
    flat = sum(body.counts.gates * times for body, times in runs) <= MAX_UNROLLED_GATES
    if not flat:
        check_calls(sum(len(body.placed) * times for body, times in runs))
    templates: dict[tuple[Piece, bool], str] = {}
    definitions, statements = list[str](), list[str]()
    for body, times in runs:
        once = []
        for part in body.placed if times else ():
            key = part.piece, part.backwards
            if key not in templates:
                templates[key] = _template(part.local_ops(), spectra)
                if not flat:
                    name, places = (
                        f"{_identifier(part.block)}_{len(definitions)}",
                        range(part.piece.width),
                    )
                    wires = [f"w{place}" for place in places]
                    gates = templates[key].format(*wires)
                    definitions.append(f"gate {name} {','.join(wires)} {{\n{gates}\n}}")
                    templates[key] = f"{name} {','.join(f'{{{place}}}' for place in places)};"
            once.append(templates[key].format(*(f"q[{wire}]" for wire in part.wires)))
        statements += list(filter(None, once)) * times
    return program_text(qubits, definitions, statements, measurement, version)


def _identifier(block: str) -> str:
    return block if re.fullmatch("[a-z]+", block) else "block"


def _template(ops: Sequence[Op], spectra: Mapping[int, np.ndarray]) -> str:
    """The statements, with a numbered field for each wire."""
    lines = {
        key: (_u3(op.matrix(spectra)) if op.factors else "cz")
        + f" {','.join(f'{{{wire}}}' for wire in op.wires)};"
        for key, op in {id(op): op for op in ops}.items()
    }
    return "\n".join(lines[id(op)] for op in ops)


def program_text(
    qubits: Sequence[cirq.Qid],
    definitions: Iterable[str],
    statements: Iterable[str],
    measurement: cirq.Operation,
    version: int,
) -> str:
    """A whole OpenQASM program, with its header and its measurement."""
    names = {qubit: f"q[{index}]" for index, qubit in enumerate(qubits)}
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
        *definitions,
        *registers,
        *statements,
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


def _with_feedback(op: cirq.Operation, names: Mapping[cirq.Qid, str], version: int) -> str:
    """Each outcome on the way has a register of its own."""
    if isinstance(op.gate, cirq.MeasurementGate):
        key, qubit = op.gate.key, names[op.qubits[0]]
        if version == 2:
            return f"creg {key}[1];\nmeasure {qubit} -> {key}[0];"
        return f"bit[1] {key};\n{key}[0] = measure {qubit};"
    tests = "".join(f"if ({condition} == 1) " for condition in op.classical_controls)
    return tests + _statement(op.without_classical_controls() if tests else op, names)


def _statement(op: cirq.Operation, names: Mapping[cirq.Qid, str]) -> str:
    gate = _u3(cirq.unitary(op)) if len(op.qubits) == 1 else _name(op)
    return f"{gate} {','.join(names[qubit] for qubit in op.qubits)};"


def _u3(matrix: np.ndarray) -> str:
    before, tilt, after = euler_angles(matrix)
    return f"u3({tilt:.16e},{after:.16e},{before:.16e})"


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
    **{name: partial(_qasm, version=version) for name, version in QASM_VERSIONS.items()},
    "cirq-json": _json,
}


def to_text(circuit: cirq.AbstractCircuit, format: str) -> str:
    """A compiled circuit in one of `FORMATS`."""
    check_format(format)
    return FORMATS[format](unroll(circuit))
