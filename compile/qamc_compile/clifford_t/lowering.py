"""From Cirq gates to fault-tolerant pieces."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq
import numpy as np

from qamc_compile.arithmetic import Lookup
from qamc_compile.base import BlockGate
from qamc_compile.clifford_t import synthesis
from qamc_compile.clifford_t.gates import CZ, S_DAGGER, T_DAGGER, H, S, T, Z
from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.clifford_t.rotations import Turn, joined
from qamc_compile.clifford_t.rounding import elementary
from qamc_compile.synthesis.reversible import CNOT, NOT, Gate, look_up

_CLIFFORDS = {cirq.X: NOT, cirq.H: H, cirq.CNOT: CNOT, cirq.CZ: CZ}
_EIGHTHS = [[], [T], [S], [S, T], [Z], [Z, T], [S_DAGGER], [T_DAGGER]]
"""The phase gates for a Z rotation by each multiple of π/4."""


def piece_of(gate: cirq.Gate, bits: int) -> Piece:
    """With every angle rounded to `bits`."""
    if isinstance(gate, BlockGate) and (piece := gate._tolerant_piece_(bits)):
        return piece
    width = gate.num_qubits()
    operations = elementary(gate.on(*cirq.LineQubit.range(width)))
    return joined([step for op in operations for step in _elementary(op, width)], width, bits)


def look_ups(tables: Sequence[Lookup]) -> Piece:
    """Fresh tables of one address, in one pass. The wires are the address's, then each target's."""
    size, entries, width = tables[0].registers[0], [0] * len(tables[0].entries), 0
    for table in tables:
        pairs = zip(entries, table.entries, strict=True)
        entries = [earlier << table.target_qubits | entry for earlier, entry in pairs]
        width += table.target_qubits
    own, backwards = size + width, tables[0].inverted
    scratch = synthesis.unlook_up_scratch(size) if backwards else size - 1
    gates = (synthesis.unlook_up if backwards else look_up)(
        range(size)[::-1], entries, range(size, own)[::-1], range(own, own + scratch)
    )
    return Piece(gates, own, scratch=scratch)


def _elementary(op: cirq.Operation, width: int) -> list[Gate | Turn]:
    wires, gate = tuple(qubit.x for qubit in op.qubits), op.gate  # type: ignore[attr-defined]
    if gate == cirq.TOFFOLI:
        return [*synthesis.toffoli(*wires, width)]  # type: ignore[call-arg]
    if not isinstance(gate, cirq.Ry | cirq.Rz):
        return [(_CLIFFORDS[gate], wires)]  # type: ignore[index]
    eighths = 4 * float(gate.exponent)
    to_z: list[Gate] = [(S_DAGGER, wires), (H, wires)]
    to_y: list[Gate] = [(H, wires), (S, wires)]
    if abs(eighths - round(eighths)) < 1e-13:
        phases = [(kind, wires) for kind in _EIGHTHS[round(eighths) % 8]]
        return [*phases] if isinstance(gate, cirq.Rz) else [*to_z, *phases, *to_y]
    turn = Turn(np.array([eighths * math.pi / 4]), wires)
    return [turn] if isinstance(gate, cirq.Ry) else [*to_y, turn, *to_z]
