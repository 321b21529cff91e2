"""The native gates of one segment: as a flat list, or as blocks that were each compiled once."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple
from weakref import WeakKeyDictionary

import cirq
import numpy as np

from qamc_compile.arithmetic import Arithmetic
from qamc_compile.blocks import Loader
from qamc_compile.costs import GateCounts, non_clifford
from qamc_compile.depth import Delay, Periodic, Timing, connected, gate_by_gate, longest_paths
from qamc_compile.lowering import Lowering, block_of, known_operations
from qamc_compile.merging import merge_one_qubit_gates
from qamc_compile.natives import CZ, GateSet
from qamc_compile.ops import Op, inverse

_WIDEST_MATRIX = 128


@dataclass(frozen=True, eq=False)
class Flat:
    """Gates that were merged and routed as a whole."""

    ops: list[Op]
    unrouted: list[Op]
    gate_set: GateSet

    @cached_property
    def counts(self) -> GateCounts:
        return GateCounts.of(self.ops, self.gate_set)

    @cached_property
    def non_clifford(self) -> tuple[int, int]:
        return non_clifford(self.unrouted)

    def timing(self, width: int, one_qubit_weight: int) -> Timing:
        return Delay(longest_paths(self.ops, width, one_qubit_weight))


@dataclass(frozen=True, eq=False)
class NativeBlock:
    """One block as CZs and one-qubit gates, on wires from 0."""

    ops: list[Op]
    width: int
    _paths: dict[int, np.ndarray] = field(default_factory=dict)

    @cached_property
    def sizes(self) -> Counter[int]:
        """How many gates act on one qubit, and how many on two."""
        return Counter(len(op.wires) for op in self.ops)

    @cached_property
    def non_clifford(self) -> tuple[int, int]:
        return non_clifford(self.ops)

    @cached_property
    def parts(self) -> list[list[int]]:
        return connected({op.wires for op in self.ops})

    def after(self, times: np.ndarray, one_qubit_weight: int, backwards: bool) -> np.ndarray:
        if self.width > _WIDEST_MATRIX:
            return gate_by_gate(self.ops[:: -1 if backwards else 1], times, one_qubit_weight)
        if one_qubit_weight not in self._paths:
            self._paths[one_qubit_weight] = longest_paths(self.ops, self.width, one_qubit_weight)
        paths = self._paths[one_qubit_weight]
        return np.maximum.reduce((paths.T if backwards else paths) + times, axis=1)


class PlacedBlock(NamedTuple):
    """A piece, or its inverse, on some of a circuit's wires."""

    piece: NativeBlock
    backwards: bool
    wires: np.ndarray
    block: str

    def local_ops(self) -> list[Op]:
        return inverse(self.piece.ops) if self.backwards else self.piece.ops


@dataclass(frozen=True, eq=False)
class Assembly:
    """Pieces side by side, where any two qubits can interact. No gate is merged across two.

    Counting costs a pass over the pieces, and not over the millions of gates that they stand for.
    """

    placed: Sequence[PlacedBlock]

    @cached_property
    def ops(self) -> list[Op]:
        ops = []
        for part in self.placed:
            wires = part.wires.tolist()
            ops += [
                Op(kind, tuple(wires[wire] for wire in on), factors, part.block)
                for kind, on, factors, *_ in part.local_ops()
            ]
        return ops

    @cached_property
    def counts(self) -> GateCounts:
        counts: Counter[tuple[str, str, int]] = Counter()
        for (piece, block), times in Counter((p.piece, p.block) for p in self.placed).items():
            for size, count in piece.sizes.items():
                name = CZ.basis.uniform_gates[0].name if size == 1 else CZ.name
                counts[block, name, size] += times * count
        return GateCounts(counts)

    @cached_property
    def non_clifford(self) -> tuple[int, int]:
        each = [part.piece.non_clifford for part in self.placed]
        return sum(exact for exact, _ in each), sum(arbitrary for _, arbitrary in each)

    def timing(self, width: int, one_qubit_weight: int) -> Timing:
        placed = ((part.piece, part.wires.tolist()) for part in self.placed)
        return Periodic(partial(self._once, one_qubit_weight), width, placed)

    def _once(self, one_qubit_weight: int, times: np.ndarray) -> np.ndarray:
        times = times.copy()
        for piece, backwards, wires, _ in self.placed:
            times[wires] = piece.after(times[wires], one_qubit_weight, backwards)
        return times


Body = Flat | Assembly
_PIECES: WeakKeyDictionary[cirq.Gate, NativeBlock] = WeakKeyDictionary()
"""An estimate's circuits share their blocks, so a piece is kept for as long as its gate is."""


class Assembler:
    """Compiles each distinct gate of a circuit once, for it and for its inverse."""

    def __init__(self, lowering: Lowering) -> None:
        self._lowering, self._qubits = lowering, list(lowering.wires)
        self._pieces: dict[cirq.Gate, NativeBlock] = {}
        self._done: dict[int, list[PlacedBlock]] = {}

    def assemble(self, operations: Sequence[cirq.Operation]) -> Assembly:
        """A circuit's loops are mostly of the very same operations, which are placed once."""
        for op in operations:
            if id(op) not in self._done:
                self._done[id(op)] = [*map(self._place, known_operations([op]))]
        return Assembly([part for op in operations for part in self._done[id(op)]])

    def _place(self, operation: cirq.Operation) -> PlacedBlock:
        gate = operation.gate
        assert gate is not None
        backwards = isinstance(gate, Arithmetic | Loader) and gate.inverted
        forward = gate**-1 if backwards else gate
        pieces = _PIECES if isinstance(forward, Arithmetic) else self._pieces
        if (piece := pieces.get(forward)) is None:
            piece = pieces[forward] = self._compile(forward)
        wires = np.array([self._lowering.wires[qubit] for qubit in operation.qubits])
        return PlacedBlock(piece, backwards, wires, block_of(operation))

    def _compile(self, gate: cirq.Gate) -> NativeBlock:
        width = gate.num_qubits()
        if isinstance(gate, Arithmetic):
            return NativeBlock(gate._native_ops_(), width)
        ops = CZ.translate(self._lowering.lower([gate.on(*self._qubits[:width])]), None)
        return NativeBlock(merge_one_qubit_gates(ops, diagonal_entangler=True), width)
