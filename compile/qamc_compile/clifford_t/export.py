"""A fault-tolerant circuit as OpenQASM or Cirq, gate for gate as it is counted."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial

import cirq

from qamc_compile import qasm
from qamc_compile.clifford_t import gates
from qamc_compile.clifford_t.pieces import Piece, Placed
from qamc_compile.errors import CompileError
from qamc_compile.export import (
    FORMATS,
    MAX_UNROLLED_GATES,
    QASM_VERSIONS,
    check_format,
)
from qamc_compile.names import LOOPS
from qamc_compile.synthesis.reversible import CNOT, NOT, Gate

Run = tuple[Sequence[Placed], int]
"""Pieces, and how many times they run."""

MAX_WRITTEN_GATES = 50_000_000
"""About a gigabyte of text."""
SUBROUTINES = "this circuit is written with subroutines, which qdk reads but Qiskit cannot import"

_QASM_NAMES = {NOT: "x", CNOT: "cx"}
_CONDITIONED = {conditional: kind for kind, conditional in gates.IF.items()}
_CIRQ_GATES: dict[str, cirq.Gate] = {
    NOT: cirq.X,
    CNOT: cirq.CNOT,
    gates.H: cirq.H,
    gates.Z: cirq.Z,
    gates.CZ: cirq.CZ,
    gates.S: cirq.S,
    gates.S_DAGGER: cirq.S**-1,
    gates.T: cirq.T,
    gates.T_DAGGER: cirq.T**-1,
}


def to_text(
    runs: Sequence[Run], width: int, measurement: cirq.Operation, format: str, unroll: bool = False
) -> str:
    """`qasm3-loops` has a subroutine for each distinct piece and step, since a gate cannot measure.

    So does qasm3, past the limit on unrolled gates. With `unroll`, either version is written out
    gate by gate, up to a higher limit.
    """
    check_format(format)
    if format not in (*QASM_VERSIONS, LOOPS):
        return FORMATS[format](to_cirq(runs, measurement))
    version, qubits = QASM_VERSIONS.get(format, 3), cirq.LineQubit.range(width)
    is_long = version == 3 and not unroll and _size(runs) > MAX_UNROLLED_GATES
    if not (has_loops := format == LOOPS or is_long):
        _check_size(runs, unroll)

    def call(piece: Piece, wires: list[int], _: str) -> qasm.GateCall:
        statements = partial(_statements, piece.gates, version)
        return qasm.GateCall(piece, wires, statements, measured=piece.measured)

    bodies = {id(body): body for body, times in runs if times}
    made = {key: [call(*part) for part in body] for key, body in bodies.items()}
    calls = [(made[id(body)], times) for body, times in runs if times]
    if not has_loops:
        return qasm.program(calls, qubits, measurement, version)
    define, preamble = qasm.as_subroutine, [qasm.comment(SUBROUTINES)]
    return qasm.program(calls, qubits, measurement, version, define, preamble, step=define)


def _statements(some: Iterable[Gate], version: int) -> Iterator[str]:
    for kind, wires in gates.unrolled(some):
        if kind == gates.MEASURE:
            bit = f"c{{c[{wires[0]}]}}" + "[0]" * (version == 2)
            yield qasm.measure(f"{{q[{wires[0]}]}}", bit, version)
            continue
        condition = ""
        if kind in _CONDITIONED:
            condition = f"if (c{{c[{wires[0]}]}}{'==1' if version == 2 else ''}) "
            kind, wires = _CONDITIONED[kind], wires[1:]
        angle = gates.angle_of(kind)
        name = _QASM_NAMES.get(kind, kind) if angle is None else f"rz({angle:.16e})"
        yield condition + qasm.statement(name, wires)


def to_cirq(runs: Sequence[Run], measurement: cirq.Operation) -> cirq.Circuit:
    _check_size(runs)
    operations: list[cirq.Operation] = []
    for body, times in runs:
        operations += times * [
            operation(kind, [wires[wire] for wire in on])
            for piece, wires, _ in (body if times else ())
            for kind, on in gates.unrolled(piece.gates)
        ]
    return cirq.Circuit(operations) + cirq.Circuit(measurement)


def operation(kind: str, wires: Sequence[int]) -> cirq.Operation:
    qubits, key = [cirq.LineQubit(wire) for wire in wires], f"c{wires[0]}"
    if kind == gates.MEASURE:
        return cirq.measure(*qubits, key=key)
    if kind in _CONDITIONED:
        return _CIRQ_GATES[_CONDITIONED[kind]].on(*qubits[1:]).with_classical_controls(key)
    angle = gates.angle_of(kind)
    return (_CIRQ_GATES[kind] if angle is None else cirq.rz(angle)).on(*qubits)


def _size(runs: Sequence[Run]) -> int:
    return sum(times * sum(part.piece.counts.gates for part in body) for body, times in runs)


def _check_size(runs: Sequence[Run], unroll: bool = False) -> None:
    limit = MAX_WRITTEN_GATES if unroll else MAX_UNROLLED_GATES
    if (size := _size(runs)) > limit:
        unrolled = ", or as QASM with --unroll" * (size <= MAX_WRITTEN_GATES)
        raise CompileError(
            f"the unrolled circuit has {size:,} gates and the limit is {limit:,}: "
            f"{qasm.TOO_LONG}{unrolled}"
        )
