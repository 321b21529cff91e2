"""Each block as fault-tolerant gates, on wires numbered from 0."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import count, islice
from operator import or_
from typing import NamedTuple

import cirq
import numpy as np

from qamc_compile.arithmetic import Arithmetic, Lookup
from qamc_compile.blocks import Loader, Multiplexor, PayoffRotation, Reflection, grid_steps
from qamc_compile.depth import NO_PATH, connected
from qamc_compile.synthesis.reversible import CNOT, NOT, UNAND, Gate, fan_out, look_up
from qamc_compile.tolerant import synthesis
from qamc_compile.tolerant.gates import (
    CZ,
    MEASURE,
    S_DAGGER,
    T_DAGGER,
    H,
    LogicalCounts,
    S,
    T,
    Z,
    t_times,
)
from qamc_compile.tolerant.rounding import Ladder, elementary

_CLIFFORDS = {cirq.X: NOT, cirq.H: H, cirq.CNOT: CNOT, cirq.CZ: CZ}
_EIGHTHS = [[], [T], [S], [S, T], [Z], [Z, T], [S_DAGGER], [T_DAGGER]]
"""The phase gates for a Z rotation by each multiple of π/4."""
_OFTEN, _WIDEST_MATRIX = 4, 160


@dataclass(frozen=True, eq=False)
class Piece:
    """Its wires are its block's, then a gradient register's from the top down, and then scratch."""

    gates: list[Gate]
    own: int
    gradient: int = 0
    scratch: int = 0
    _timed: Counter[int] = field(default_factory=Counter)

    @property
    def width(self) -> int:
        return self.own + self.gradient + self.scratch

    @cached_property
    def counts(self) -> LogicalCounts:
        return LogicalCounts.of(self.gates)

    @cached_property
    def measured(self) -> list[int]:
        return sorted({wires[-1] for kind, wires in self.gates if kind in (MEASURE, UNAND)})

    @cached_property
    def parts(self) -> list[list[int]]:
        return connected({wires for _, wires in self.gates})

    def t_after(self, times: np.ndarray, per_rotation: int) -> np.ndarray:
        """When its wires are free again, if only T gates take time.

        A piece that is timed again and again gets a matrix of its longest paths, which is quicker.
        """
        self._timed[per_rotation] += 1
        if (
            self._timed[per_rotation] < _OFTEN
            or self.width > _WIDEST_MATRIX
            or self.counts.rotations
        ):
            t_times(self.gates, free := times.tolist(), per_rotation)
            return np.array(free)
        return (self._t_paths + times).max(axis=1)

    @cached_property
    def _t_paths(self) -> np.ndarray:
        rows = list(np.where(np.eye(self.width, dtype=bool), 0, NO_PATH))
        t_times(self.gates, rows, 0, np.maximum)
        return np.array(rows)

    @cached_property
    def t_depth(self) -> int:
        """On its own, and with no time for rotations."""
        t_times(self.gates, free := [0] * self.width, per_rotation=0)
        return max(free, default=0)


class Placed(NamedTuple):
    piece: Piece
    wires: list[int]
    block: str


class Source(NamedTuple):
    """What a piece was first made for, and the qubits that were then its own wires."""

    operations: Sequence[cirq.Operation]
    qubits: Sequence[cirq.Qid]


def piece_of(gate: cirq.Gate, bits: int) -> Piece:
    """With every angle rounded to `bits`."""
    width = gate.num_qubits()
    if isinstance(gate, Arithmetic):
        return Piece(gate._gate_list_(fault_tolerant=True), width)
    if isinstance(gate, Reflection):
        size = len(gate.bits)
        more = max(synthesis.reflect_scratch(size) - gate.scratch, 0)
        gates = synthesis.reflect(gate.bits, range(size), range(size, width + more))
        return Piece(gates, width, scratch=more)
    steps: list[Gate | _Turn]
    if isinstance(gate, Loader):
        steps = _loader(gate)
    elif isinstance(gate, Multiplexor | PayoffRotation):
        steps = [_Turn(np.array(gate.angles), range(width))]
    else:
        operations = elementary(gate.on(*cirq.LineQubit.range(width)))
        steps = [step for op in operations for step in _elementary(op, width)]
    return _joined(steps, width, bits)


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


@dataclass(frozen=True, eq=False)
class _Turn:
    """Ry(angles[x]) on the last wire, where x is the value of the others."""

    angles: np.ndarray
    wires: Sequence[int]

    def table(self, bits: int) -> tuple[list[int], int]:
        """Its entries and their width, without the low bits that are 0 in all."""
        entries = (grid_steps(self.angles, bits) % 2**bits).tolist()
        used = reduce(or_, entries) or 1 << bits
        zeros = (used & -used).bit_length() - 1
        return [entry >> zeros for entry in entries], bits - zeros


def _loader(gate: Loader) -> list[Gate | _Turn]:
    ladder, width = Ladder.of(gate.amplitudes), gate.num_qubits()
    first, sign = int(ladder.is_mirrored), -1 if gate.inverted else 1
    steps: list[Gate | _Turn] = [
        _Turn(sign * angles, range(first, first + level + 1))
        for level, angles in enumerate(ladder.levels)
    ]
    if ladder.is_mirrored:
        steps += [(H, (0,)), *fan_out(0, range(1, width)), (NOT, (0,))]
    return steps[::sign]


def _elementary(op: cirq.Operation, width: int) -> list[Gate | _Turn]:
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
    turn = _Turn(np.array([eighths * math.pi / 4]), wires)
    return [turn] if isinstance(gate, cirq.Ry) else [*to_y, turn, *to_z]


def _joined(steps: Sequence[Gate | _Turn], width: int, bits: int) -> Piece:
    """The steps as one piece, with a gradient register and scratch that suffice for each."""
    tables = {step: step.table(bits) for step in steps if isinstance(step, _Turn)}
    places = [max(size - synthesis.DIRECT_PLACES, 0) for _, size in tables.values()]
    needs = [synthesis.turn_scratch(len(t.wires) - 1, size) for t, (_, size) in tables.items()]
    # A Toffoli borrows the wire after the block's own.
    needs += [max(step[1]) + 1 - width for step in steps if not isinstance(step, _Turn)]
    wires = count(width)
    gradient, scratch = (list(islice(wires, max([0, *sizes]))) for sizes in (places, needs))
    gates: list[Gate] = []
    for step in steps:
        if not isinstance(step, _Turn):
            gates.append((step[0], tuple(w if w < width else scratch[0] for w in step[1])))
        elif (table := tables[step])[1]:
            *address, target = step.wires
            used = gradient[: max(table[1] - synthesis.DIRECT_PLACES, 0)][::-1]
            gates += synthesis.turn(address[::-1], *table, target, used, scratch)
    return Piece(gates, width, len(gradient), len(scratch))
