"""A whole circuit as fault-tolerant pieces, which are counted without being unrolled."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial

import cirq
import numpy as np

from qamc_compile.clifford_t import export, gates
from qamc_compile.clifford_t.gates import Layers, LogicalCounts
from qamc_compile.clifford_t.pieces import Piece, Placed, Source
from qamc_compile.clifford_t.surgery import SurgeryCounts, snake
from qamc_compile.clifford_t.wrapped import Wrapped
from qamc_compile.compiled import Params
from qamc_compile.depth import Periodic, depth_of
from qamc_compile.segments import Segment, each_once


@dataclass(frozen=True, eq=False, repr=False)
class TolerantCircuit:
    """A circuit for a fault-tolerant machine. Each method takes values for the loop counts.

    The only rotations left are those that prepare the gradient registers. Counts and depths are
    those of the unrolled gates, without the last measurement.
    """

    qubits: tuple[cirq.Qid, ...]
    """Its logical qubits."""
    angle_bits: int
    """The bits to which each angle is rounded."""
    measurement: cirq.Operation
    _segments: list[Segment[Placed]]
    sources: dict[Piece, Source] = field(default_factory=dict)
    places: dict[cirq.Qid, int] = field(default_factory=dict)
    """The wire of each of the circuit's own qubits."""
    _timings: dict[Layers | None, list[Periodic]] = field(default_factory=dict)

    def counts(self, params: Params = None) -> LogicalCounts:
        """Return its Toffolis, T gates and other gates, with its loop counts set by `params`."""
        return sum(self.counts_by_block(params).values(), LogicalCounts())

    def counts_by_block(self, params: Params = None) -> dict[str, LogicalCounts]:
        blocks: dict[str, LogicalCounts] = defaultdict(LogicalCounts)
        for once, times in zip(self._once, self._repetitions(params), strict=True):
            for block, counts in once.items():
                blocks[block] += counts * times
        return dict(sorted(blocks.items()))

    def surgery_by_block(self, params: Params = None) -> dict[str, SurgeryCounts]:
        """With the qubits in their order on a square grid, as `surgery.snake` lays them out."""
        blocks: dict[str, SurgeryCounts] = defaultdict(SurgeryCounts)
        for once, times in zip(self._surgery, self._repetitions(params), strict=True):
            for block, counts in once.items():
                blocks[block] += counts * times
        return dict(sorted(blocks.items()))

    def t_depth(self, params: Params = None, *, per_rotation: int) -> int:
        """Return the most T gates on any path for `params`, at `per_rotation` a rotation."""
        return self._longest_path(params, Layers(per_rotation))

    def reaction_depth(self, params: Params = None, *, per_rotation: int) -> int:
        """The most outcomes on any path that must each be decoded before it can go on.

        A T gate has one, as it is done by measuring a magic state. So does every measurement.
        """
        return self._longest_path(params, Layers(per_rotation, measurement=1))

    def depth(self, params: Params = None) -> int:
        return self._longest_path(params, None)

    def t_depth_by_block(self, params: Params = None, *, per_rotation: int) -> dict[str, int]:
        """What each block's pieces would take one after another. Side by side they take less."""
        depths: Counter[str] = Counter()
        for blocks, times in zip(self._by_block, self._repetitions(params), strict=True):
            for block, pieces in blocks.items():
                each = [per_rotation if p.counts.rotations else p.t_depth for p in pieces]
                depths[block] += times * sum(each)
        return dict(sorted(depths.items()))

    @property
    def gradients(self) -> list[Placed]:
        """The pieces that prepare the gradient registers, which come first."""
        return self._segments[0].ops

    def parts(self) -> Iterator[Placed]:
        """In order, as if each loop ran once. A loop that is the same as the last is left out."""
        bodies = [segment.ops for segment in self._segments if segment.ops]
        for before, body in zip([None, *bodies], bodies, strict=False):
            yield from () if body is before else body

    def circuit(self, params: Params = None) -> cirq.Circuit:
        """Return it unrolled for `params`, on line qubits. Qubit i's outcome has the key `c<i>`."""
        return export.to_cirq(self._runs(params), self.measurement)

    def wrapped(self, params: Params = None) -> cirq.Circuit:
        """With each piece as one gate, and each loop as a loop."""
        made = {piece: Wrapped(piece, ops[0].gate) for piece, (ops, _) in self.sources.items()}

        def body(parts: list[Placed]) -> cirq.FrozenCircuit:
            return cirq.FrozenCircuit.from_moments(*(moment(*part) for part in parts))

        def moment(piece: Piece, wires: list[int], block: str) -> cirq.Moment:
            op = made.get(piece, Wrapped(piece)).on(*(self.qubits[wire] for wire in wires))
            return cirq.Moment.from_ops(op.with_tags(block))

        moments: list[cirq.OP_TREE] = []
        bodies, times = each_once(body, self._segments), self._repetitions(params)
        for segment, once, n in zip(self._segments, bodies, times, strict=True):
            moments += [cirq.CircuitOperation(once, n)] if segment.is_loop else once.moments
        return cirq.Circuit.from_moments(*moments, self.measurement)

    def to_text(self, format: str, params: Params = None, *, unroll: bool = False) -> str:
        runs = self._runs(params)
        return export.to_text(runs, len(self.qubits), self.measurement, format, unroll)

    def _runs(self, params: Params) -> list[export.Run]:
        bodies = (segment.ops for segment in self._segments)
        return list(zip(bodies, self._repetitions(params), strict=True))

    def _repetitions(self, params: Params) -> list[int]:
        return [segment.count(params) for segment in self._segments]

    @cached_property
    def _by_block(self) -> list[dict[str, list[Piece]]]:
        return list(each_once(_by_block, self._segments))

    @cached_property
    def _once(self) -> list[dict[str, LogicalCounts]]:
        return [
            {block: LogicalCounts.total([p.counts for p in each]) for block, each in blocks.items()}
            for blocks in self._by_block
        ]

    @cached_property
    def _surgery(self) -> list[dict[str, SurgeryCounts]]:
        grid = snake(len(self.qubits))

        @cache
        def counted(piece: Piece, *wires: int) -> SurgeryCounts:
            return piece.surgery.counts(grid.take(wires, axis=1))

        def by_block(body: list[Placed]) -> dict[str, SurgeryCounts]:
            blocks = defaultdict(list)
            for piece, wires, block in body:
                blocks[block].append(counted(piece, *wires))
            return {block: SurgeryCounts.total(each) for block, each in blocks.items()}

        return list(each_once(by_block, self._segments))

    def _longest_path(self, params: Params, layers: Layers | None) -> int:
        if layers not in self._timings:

            def periodic(body: list[Placed]) -> Periodic:
                once = partial(_after, body, layers)
                return Periodic(once, len(self.qubits), (part[:2] for part in body))

            self._timings[layers] = list(each_once(periodic, self._segments))
        return depth_of(self._timings[layers], self._repetitions(params), len(self.qubits))


def _after(body: Sequence[Placed], layers: Layers | None, times: np.ndarray) -> np.ndarray:
    """With no `layers`, a gate of any kind takes one step."""
    times = times.copy()
    for piece, wires, _ in body:
        if layers is None:
            gates.times(piece.gates, free := times[wires].tolist())
            times[wires] = free
        elif piece.gates:
            at = np.array(wires)
            times[at] = piece.t_after(times[at], layers)
    return times


def _by_block(body: Sequence[Placed]) -> dict[str, list[Piece]]:
    blocks = defaultdict(list)
    for piece, _, block in body:
        blocks[block].append(piece)
    return blocks
