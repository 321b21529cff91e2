"""Compiled circuits as text: OpenQASM 2, OpenQASM 3 and Cirq's JSON.

Only `qasm3-loops` keeps loops.
Cirq's own QASM writer would expand a SYC into several gates and so change the counts; here each
native two-qubit gate stays one statement.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple, cast

import cirq
import numpy as np

from qamc_compile import qasm
from qamc_compile.bodies import Assembly, PlacedBlock
from qamc_compile.errors import CompileError
from qamc_compile.names import CIRCUIT_FORMATS, LOOPS
from qamc_compile.ops import euler_angles

MAX_UNROLLED_GATES = 2_000_000
QASM_VERSIONS = {"qasm2": 2, "qasm3": 3}


def check_unrolled_size(gates: int) -> None:
    if gates > MAX_UNROLLED_GATES:
        raise CompileError(
            f"the unrolled circuit has {gates:,} gates and the limit is {MAX_UNROLLED_GATES:,}: "
            + qasm.TOO_LONG
        )


def check_format(format: str) -> None:
    if format not in CIRCUIT_FORMATS:
        raise CompileError(f"unknown format {format!r}: choose from {', '.join(CIRCUIT_FORMATS)}")


def unroll(circuit: cirq.AbstractCircuit) -> cirq.Circuit:
    """Write out a circuit's loops.

    Args:
        circuit: One of at most `MAX_UNROLLED_GATES` gates, once unrolled.

    Returns:
        The same moments, with no loop.
    """
    runs = [_run(moment) for moment in circuit]
    check_unrolled_size(sum(times * sum(map(len, moments)) for moments, times in runs))
    return cirq.Circuit.from_moments(*(m for moments, times in runs for m in [*moments] * times))


def _run(moment: cirq.Moment) -> tuple[Sequence[cirq.Moment], int]:
    match moment.operations:
        case (cirq.CircuitOperation(repetitions=int(times)) as loop,):
            return loop.circuit.moments, times
    return [moment], 1


class Spelling(NamedTuple):
    """How a gate is written."""

    text: str
    """Its name, with any angles."""
    definition: str = ""
    """Empty if the version's own library has it."""


Spell = Callable[[cirq.Operation], Spelling]


def spelt_qasm(
    circuit: cirq.Circuit, version: int, spell: Spell, hardware: qasm.Hardware | None = None
) -> str:
    """With one statement for each gate. Its wires are its qubits, in order.

    Only version 3 takes a circuit that has loops.
    """
    *operations, measurement = circuit.all_operations()
    qubits = sorted(circuit.all_qubits())
    wires = {qubit: wire for wire, qubit in enumerate(qubits)}
    definitions: dict[str, None] = {}

    def line(op: cirq.Operation) -> str:
        on = [wires[qubit] for qubit in op.qubits]
        if isinstance(op.gate, cirq.MeasurementGate):
            # Each outcome on the way has a register of its own.
            key, qubit = op.gate.key, f"{{q[{on[0]}]}}"
            return f"{qasm.register(key, 1, version)}\n{qasm.measure(qubit, f'{key}[0]', version)}"
        tests = "".join(f"if ({condition} == 1) " for condition in op.classical_controls)
        text, definition = spell(op.without_classical_controls() if tests else op)
        definitions[definition] = None
        return tests + qasm.statement(text, on)

    def calls(ops: Iterable[cirq.Operation]) -> list[qasm.GateCall]:
        gates = list(ops)
        # An unrolled loop repeats the same objects, so each is written once.
        lines = {key: line(op) for key, op in {id(op): op for op in gates}.items()}
        statements = [lines[id(op)] for op in gates]
        return [qasm.GateCall(object(), range(len(qubits)), lambda: statements)]

    runs, steps = list[qasm.Run](), dict[cirq.FrozenCircuit, list[qasm.GateCall]]()
    for is_loop, group in groupby(operations, lambda op: isinstance(op, cirq.CircuitOperation)):
        if not is_loop:
            runs.append((calls(group), 1))
            continue
        for loop in cast(Iterable[cirq.CircuitOperation], group):
            if loop.circuit not in steps:
                steps[loop.circuit] = calls(loop.circuit.all_operations())
            runs.append((steps[loop.circuit], cast(int, loop.repetitions)))
    preamble, step = filter(None, definitions), qasm.as_gate if steps else None
    return qasm.program(runs, qubits, measurement, version, None, preamble, hardware, step)


def _qasm(circuit: cirq.Circuit, version: int) -> str:
    known: list[tuple[object, Spelling]] = [(cirq.CZ, Spelling("cz")), (cirq.CNOT, Spelling("cx"))]

    def spell(op: cirq.Operation) -> Spelling:
        if len(op.qubits) == 1:
            return Spelling(_u3(cirq.unitary(op)))
        if not (found := [each for gate, each in known if gate is op.gate or gate == op.gate]):
            name = "entangler" + f"_{len(known) - 1}" * (len(known) > 2)
            note = qasm.comment(f"{name} is {title(op.gate)}")
            found = [Spelling(name, f"{note}\ngate {name} a,b {{ {body_of(cirq.unitary(op))} }}")]
            known.append((op.gate, found[0]))
        return found[0]

    return spelt_qasm(circuit, version, spell)


def title(gate: object) -> str:
    """A matrix gate prints as its matrix, even if it has a name."""
    if isinstance(gate, cirq.MatrixGate):
        return getattr(gate, "_name", None) or "a gate that was given as a matrix"
    return type(gate).__name__ if " at 0x" in str(gate) else str(gate)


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


def _u3(matrix: np.ndarray) -> str:
    before, tilt, after = euler_angles(matrix)
    return f"u3({tilt:.16e},{after:.16e},{before:.16e})"


def body_of(matrix: np.ndarray) -> str:
    """Statements that make a gate on the qubit a, or on a and b."""
    if len(matrix) == 2:
        return f"{_u3(matrix)} a;"
    qubits = cirq.NamedQubit("a"), cirq.NamedQubit("b")
    parts = cirq.two_qubit_matrix_to_cz_operations(*qubits, matrix, False, atol=1e-12)
    return " ".join(
        f"{_u3(cirq.unitary(op))} {op.qubits[0]};" if len(op.qubits) == 1 else "cz a,b;"
        for op in parts
    )


def _json(circuit: cirq.Circuit) -> str:
    """A gate or a qubit that Cirq could not read back goes as its matrix, or by its name."""
    distinct = {id(op): op for op in circuit.all_operations()}
    parts = {type(each): each for op in distinct.values() for each in (op.gate, *op.qubits)}
    if not (strange := {kind for kind, each in parts.items() if not _survives(each)}):
        return cirq.to_json(circuit, indent=None)

    def plain(op: cirq.Operation) -> cirq.Operation:
        if type(op.gate) in strange:
            op = cirq.MatrixGate(cirq.unitary(op), name=title(op.gate)).on(*op.qubits)
        return op.transform_qubits(lambda q: cirq.NamedQubit(str(q)) if type(q) in strange else q)

    made = {key: plain(op) for key, op in distinct.items()}
    moments = (cirq.Moment(made[id(op)] for op in moment) for moment in circuit)
    return cirq.to_json(cirq.Circuit.from_moments(*moments), indent=None)


def _survives(part: object) -> bool:
    try:
        return type(cirq.read_json(json_text=cirq.to_json(part))) is type(part)
    except (TypeError, ValueError):
        return False


FORMATS: dict[str, Callable[[cirq.Circuit], str]] = {
    **{name: partial(_qasm, version=version) for name, version in QASM_VERSIONS.items()},
    "cirq-json": _json,
}


def to_text(circuit: cirq.AbstractCircuit, format: str) -> str:
    """Write a compiled circuit out.

    Args:
        circuit: A circuit in native gates.
        format: `qasm2`, `qasm3`, `cirq-json` or `qasm3-loops`.

    Returns:
        The text.
    """
    check_format(format)
    if format == LOOPS:
        return _qasm(circuit.unfreeze(copy=False), 3)
    return FORMATS[format](unroll(circuit))
