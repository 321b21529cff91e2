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

from qamc_compile import qasm
from qamc_compile.bodies import Assembly, PlacedBlock
from qamc_compile.errors import CompileError
from qamc_compile.ops import euler_angles

MAX_UNROLLED_GATES = 2_000_000
QASM_VERSIONS = {"qasm2": 2, "qasm3": 3}


def check_unrolled_size(gates: int) -> None:
    if gates > MAX_UNROLLED_GATES:
        raise CompileError(
            f"the unrolled circuit has {gates:,} gates and the limit is {MAX_UNROLLED_GATES:,}: "
            "lower k, or write a path circuit as qasm2 or qasm3"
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
    wires = {qubit: wire for wire, qubit in enumerate(qubits)}
    # An unrolled loop repeats the same objects, so each is written once.
    distinct = {id(op): op for op in gates}
    lines = {key: _with_feedback(op, wires, version) for key, op in distinct.items()}
    custom = {op.gate for op in distinct.values() if _name(op) == "entangler"}
    definitions = [_definition(gate) for gate in custom if gate is not None]
    whole = qasm.GateCall(None, range(len(qubits)), lambda: (lines[id(op)] for op in gates))
    return qasm.program([([whole], 1)], qubits, measurement, version, preamble=definitions)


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
    is_flat = sum(body.counts.gates * times for body, times in runs) <= MAX_UNROLLED_GATES
    calls = (([_call(part, spectra) for part in body.placed], times) for body, times in runs)
    return qasm.program(calls, qubits, measurement, version, None if is_flat else qasm.as_gate)


def _call(part: PlacedBlock, spectra: Mapping[int, np.ndarray]) -> qasm.GateCall:
    def statements() -> Iterable[str]:
        ops = part.local_ops()
        lines = {
            key: qasm.statement(_u3(op.matrix(spectra)) if op.factors else "cz", op.wires)
            for key, op in {id(op): op for op in ops}.items()
        }
        return (lines[id(op)] for op in ops)

    name = part.block if re.fullmatch("[a-z]+", part.block) else "block"
    return qasm.GateCall((part.piece, part.backwards), part.wires.tolist(), statements, name)


def _name(op: cirq.Operation) -> str:
    if len(op.qubits) == 1:
        return "u3"
    return "cz" if op.gate == cirq.CZ else "cx" if op.gate == cirq.CNOT else "entangler"


def _with_feedback(op: cirq.Operation, wires: Mapping[cirq.Qid, int], version: int) -> str:
    """Each outcome on the way has a register of its own."""
    if isinstance(op.gate, cirq.MeasurementGate):
        key, qubit = op.gate.key, f"{{q[{wires[op.qubits[0]]}]}}"
        return f"{qasm.register(key, 1, version)}\n{qasm.measure(qubit, f'{key}[0]', version)}"
    tests = "".join(f"if ({condition} == 1) " for condition in op.classical_controls)
    return tests + _statement(op.without_classical_controls() if tests else op, wires)


def _statement(op: cirq.Operation, wires: Mapping[cirq.Qid, int]) -> str:
    gate = _u3(cirq.unitary(op)) if len(op.qubits) == 1 else _name(op)
    return qasm.statement(gate, [wires[qubit] for qubit in op.qubits])


def _u3(matrix: np.ndarray) -> str:
    before, tilt, after = euler_angles(matrix)
    return f"u3({tilt:.16e},{after:.16e},{before:.16e})"


def _definition(gate: cirq.Gate) -> str:
    a, b = cirq.LineQubit.range(2)
    parts: Iterable[cirq.Operation] = cirq.two_qubit_matrix_to_cz_operations(
        a, b, cirq.unitary(gate), allow_partial_czs=False, atol=1e-12
    )
    body = " ".join(_statement(op, {a: 0, b: 1}) for op in parts).format(q="ab")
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
