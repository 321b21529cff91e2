"""A whole circuit as fault-tolerant pieces, which are counted without being unrolled."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import count, groupby

import cirq
import numpy as np

from qamc_compile.arithmetic import Lookup
from qamc_compile.blocks import PayoffRotation
from qamc_compile.depth import Periodic
from qamc_compile.errors import CompileError
from qamc_compile.foreign import rewritten
from qamc_compile.lowering import block_of, is_known
from qamc_compile.segments import Segment, merge_multiplexors, split
from qamc_compile.synthesis.reversible import Gate
from qamc_compile.tolerant import export, gates
from qamc_compile.tolerant.gates import LogicalCounts
from qamc_compile.tolerant.pieces import Piece, Placed, look_ups, piece_of
from qamc_compile.tolerant.synthesis import gradient_state

Params = cirq.ParamResolverOrSimilarType
MAX_ANGLE_BITS = 52
_QUBITS_FOR_A_LANE, _MOST_LANES = 400, 4
"""Rotations queue for their gradient register. A wide circuit can afford a few, with scratch."""


def compile_fault_tolerant(circuit: cirq.AbstractCircuit, angle_bits: int) -> TolerantCircuit:
    """Clifford and T gates and measurements, for a circuit that starts in |0...0>.

    Every angle is rounded to a multiple of 4π/2^angle_bits. Only loop counts may be symbols.
    """
    if not 4 <= angle_bits <= MAX_ANGLE_BITS:
        raise CompileError(f"angles take 4 to {MAX_ANGLE_BITS} bits, not {angle_bits}")
    logical, measurement = split(circuit)
    if any(segment.condition for segment in logical):
        raise CompileError("a fault-tolerant circuit must not depend on its own outcomes")
    wires = {qubit: wire for wire, qubit in enumerate(sorted(circuit.all_qubits()))}
    placer = _Placer(wires, angle_bits)
    bodies = [
        Segment(list(placer.place(segment.ops)), segment.repetitions)
        for segment in merge_multiplexors(logical)
    ]
    segments, width = _with_spare_wires(bodies, len(wires))
    measured = measurement.with_qubits(*(cirq.LineQubit(wires[q]) for q in measurement.qubits))
    return TolerantCircuit(tuple(cirq.LineQubit.range(width)), angle_bits, measured, segments)


class _Placer:
    """Makes a piece for each distinct gate, once."""

    def __init__(self, wires: dict[cirq.Qid, int], bits: int) -> None:
        self._wires, self._bits = wires, bits
        self._pieces: dict[object, Piece] = {}

    def place(self, operations: Iterable[cirq.Operation]) -> Iterator[Placed]:
        known = (
            part.with_tags(*op.tags) if part is not op else op
            for op in operations
            for part in ([op] if is_known(op.gate) else rewritten(op))
        )
        for address, group in groupby(known, _address):
            if address is None:
                for op in group:
                    make = partial(piece_of, _numeric(op), self._bits)
                    yield self._placed(op.gate, make, op.qubits, op)
                continue
            ops = list(group)
            tables = tuple(op.gate for op in ops if isinstance(op.gate, Lookup))
            qubits = list(address[0])
            for op, table in zip(ops, tables, strict=True):
                qubits += op.qubits[table.registers[0] : sum(table.registers)]
            yield self._placed(tables, partial(look_ups, tables), qubits, ops[0])

    def _placed(
        self, key: object, make: Callable[[], Piece], qubits: Sequence[cirq.Qid], op: cirq.Operation
    ) -> Placed:
        if (piece := self._pieces.get(key)) is None:
            piece = self._pieces[key] = make()
        return Placed(piece, [self._wires[qubit] for qubit in qubits], block_of(op))


def _numeric(op: cirq.Operation) -> cirq.Gate:
    if op.gate is None or (isinstance(op.gate, PayoffRotation) and cirq.is_parameterized(op)):
        raise CompileError("a fault-tolerant circuit's angles must be numbers")
    return op.gate


def _address(op: cirq.Operation) -> tuple[tuple[cirq.Qid, ...], bool] | None:
    """What look-ups must share to be made in one pass."""
    if isinstance(op.gate, Lookup) and op.gate.fresh:
        return op.qubits[: op.gate.registers[0]], op.gate.inverted
    return None


def _with_spare_wires(
    bodies: list[Segment[Placed]], width: int
) -> tuple[list[Segment[Placed]], int]:
    """Lay out the gradient registers and the scratch after the circuit's own wires.

    Rotations take turns among the lanes, and the other pieces have scratch of their own, so that
    loading goes on beside the arithmetic. A reflection may borrow it all.
    """
    everything = [part for body in bodies for part in body.ops]
    turning = [part.piece for part in everything if part.piece.gradient]
    lanes = min(1 + width // _QUBITS_FOR_A_LANE, _MOST_LANES) if turning else 0
    places = max((piece.gradient for piece in turning), default=0)
    each = max((piece.scratch for piece in turning), default=0)
    plain = [part for part in everything if not part.piece.gradient]
    common = max((part.piece.scratch for part in plain if part.block != "reflection"), default=0)
    start = width + lanes * places
    end = start + max([common + lanes * each, *(part.piece.scratch for part in plain)])
    gradients = [range(width + i * places, width + (i + 1) * places) for i in range(lanes)]

    def completed(part: Placed, turns: Iterator[int]) -> Placed:
        piece, spare = part.piece, list(range(start, start + part.piece.scratch))
        if piece.gradient:
            lane = next(turns) % lanes
            first = start + common + lane * each
            spare = [*gradients[lane][: piece.gradient], *range(first, first + piece.scratch)]
        return part._replace(wires=[*part.wires, *spare])

    state = Piece(gradient_state(range(places)[::-1]), places)
    segments = [Segment([Placed(state, list(wires), "gradient") for wires in gradients])]
    for body in bodies:
        turns = count()
        segments.append(Segment([completed(part, turns) for part in body.ops], body.repetitions))
    return segments, end


@dataclass(frozen=True, eq=False, repr=False)
class TolerantCircuit:
    """A circuit for a fault-tolerant machine. Each method takes values for the loop counts.

    The only rotations left are those that prepare the gradient registers. Counts and depths are
    those of the unrolled gates, without the last measurement.
    """

    qubits: tuple[cirq.Qid, ...]
    angle_bits: int
    measurement: cirq.Operation
    _segments: list[Segment[Placed]]
    _timings: dict[int | None, list[Periodic]] = field(default_factory=dict)

    def counts(self, params: Params = None) -> LogicalCounts:
        return sum(self.counts_by_block(params).values(), LogicalCounts())

    def counts_by_block(self, params: Params = None) -> dict[str, LogicalCounts]:
        blocks: dict[str, LogicalCounts] = defaultdict(LogicalCounts)
        for once, times in zip(self._once, self._repetitions(params), strict=True):
            for block, counts in once.items():
                blocks[block] += counts * times
        return dict(sorted(blocks.items()))

    def t_depth(self, params: Params = None, *, per_rotation: int) -> int:
        """The most T gates on any path, if each rotation is so many in a row."""
        return self._longest_path(params, per_rotation)

    def depth(self, params: Params = None) -> int:
        return self._longest_path(params, None)

    def t_depth_by_block(self, params: Params = None, *, per_rotation: int) -> dict[str, int]:
        """What each block's pieces would take one after another. Side by side they take less."""
        depths: Counter[str] = Counter()
        for segment, times in zip(self._segments, self._repetitions(params), strict=True):
            for piece, _, block in segment.ops:
                depths[block] += times * (per_rotation if piece.counts.rotations else piece.t_depth)
        return dict(sorted(depths.items()))

    def circuit(self, params: Params = None) -> cirq.Circuit:
        """Unrolled, on line qubits. The outcome of qubit i has the key `c<i>`."""
        return export.to_cirq(self._runs(params), self.measurement)

    def to_text(self, format: str, params: Params = None) -> str:
        return export.to_text(self._runs(params), len(self.qubits), self.measurement, format)

    def _runs(self, params: Params) -> list[export.Run]:
        bodies = (segment.ops for segment in self._segments)
        return list(zip(bodies, self._repetitions(params), strict=True))

    def _repetitions(self, params: Params) -> list[int]:
        resolver = cirq.ParamResolver(params)
        return [segment.count(resolver) for segment in self._segments]

    @cached_property
    def _once(self) -> list[dict[str, LogicalCounts]]:
        found = []
        for segment in self._segments:
            blocks: dict[str, LogicalCounts] = defaultdict(LogicalCounts)
            for (piece, block), times in Counter((p.piece, p.block) for p in segment.ops).items():
                blocks[block] += piece.counts * times
            found.append(blocks)
        return found

    def _longest_path(self, params: Params, per_rotation: int | None) -> int:
        if per_rotation not in self._timings:
            walk = (
                gates.times
                if per_rotation is None
                else partial(gates.t_times, per_rotation=per_rotation)
            )
            self._timings[per_rotation] = [
                Periodic(partial(_after, segment.ops, walk), len(self.qubits), _joined(segment))
                for segment in self._segments
            ]
        times = np.zeros(len(self.qubits), dtype=np.int64)
        for timing, n in zip(self._timings[per_rotation], self._repetitions(params), strict=True):
            times = timing.after(times, n)
        return int(times.max())


def _after(
    body: Sequence[Placed], walk: Callable[[list[Gate], list[int]], None], times: np.ndarray
) -> np.ndarray:
    times = times.copy()
    for piece, wires, _ in body:
        walk(piece.gates, free := times[wires].tolist())
        times[wires] = free
    return times


def _joined(segment: Segment[Placed]) -> Iterator[list[int]]:
    for piece, wires, _ in segment.ops if segment.is_loop else ():
        yield from ([wires[wire] for wire in part] for part in piece.parts)
