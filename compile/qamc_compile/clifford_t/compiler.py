"""From a circuit's blocks to fault-tolerant pieces, and the spare wires that they share."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, count, groupby, islice
from weakref import WeakKeyDictionary

import cirq

from qamc_compile.arithmetic import Lookup
from qamc_compile.blocks import PayoffRotation
from qamc_compile.clifford_t.borrowing import with_borrowed_gradients
from qamc_compile.clifford_t.circuit import TolerantCircuit
from qamc_compile.clifford_t.lowering import look_ups, piece_of
from qamc_compile.clifford_t.pieces import Piece, Placed, Source
from qamc_compile.clifford_t.synthesis import gradient_state
from qamc_compile.errors import CompileError
from qamc_compile.lowering import block_of, known_operations
from qamc_compile.seeded import FreshLookup
from qamc_compile.segments import Segment, each_once, merge_multiplexors, split

MAX_ANGLE_BITS = 52
_LOOK_UPS: WeakKeyDictionary[Lookup, dict[object, Piece]] = WeakKeyDictionary()
_QUBITS_FOR_A_LANE, _MOST_LANES = 400, 4
"""Rotations queue for their gradient register. A wide circuit can afford a few, with scratch."""


def compile_fault_tolerant(
    circuit: cirq.AbstractCircuit,
    angle_bits: int,
    *,
    idle: Collection[cirq.Qid] = (),
    borrows: bool = False,
) -> TolerantCircuit:
    """Compile a circuit to Clifford gates, T gates and measurements.

    Args:
        circuit: It starts in |0...0>. Only its loop counts may be symbols.
        angle_bits: Every angle is rounded to a multiple of 4π/2^angle_bits.
        idle: Qubits that are in |0> whenever a gate needs scratch beyond its own qubits, as a
            rotation does. They then serve as that scratch.
        borrows: If rotations come only before and after the loops, whether their gradient register
            takes qubits that are not in use at those times.

    Returns:
        The compiled circuit, with its counts.
    """
    if not 4 <= angle_bits <= MAX_ANGLE_BITS:
        raise CompileError(f"angles take 4 to {MAX_ANGLE_BITS} bits, not {angle_bits}")
    logical, measurement = split(circuit)
    if any(segment.condition for segment in logical):
        raise CompileError("a fault-tolerant circuit must not depend on its own outcomes")
    wires = {qubit: wire for wire, qubit in enumerate(sorted(circuit.all_qubits()))}
    placer = _Placer(wires, angle_bits)
    merged = merge_multiplexors(logical)
    placed = each_once(lambda ops: list(placer.place(ops)), merged)
    bodies = [Segment(ops, each.repetitions) for ops, each in zip(placed, merged, strict=True)]
    spare, read = [wires[q] for q in idle if q in wires], [wires[q] for q in measurement.qubits]
    if borrows:
        bodies = with_borrowed_gradients(bodies, len(wires), spare, read)
    segments, width = _with_spare_wires(bodies, len(wires), spare)
    measured = measurement.with_qubits(*map(cirq.LineQubit, read))
    qubits = tuple(cirq.LineQubit.range(width))
    return TolerantCircuit(qubits, angle_bits, measured, segments, placer.sources, wires)


class _Placer:
    """Makes a piece for each distinct gate, and places each operation, once."""

    def __init__(self, wires: dict[cirq.Qid, int], bits: int) -> None:
        self._wires, self._bits = wires, bits
        self._pieces: dict[object, Piece] = {}
        # By id, and with the operation itself, so that no other can come to have that id.
        self._done: dict[int, tuple[Placed, cirq.Operation]] = {}
        self.sources: dict[Piece, Source] = {}

    def place(self, operations: Iterable[cirq.Operation]) -> Iterator[Placed]:
        """A circuit's loops are mostly of the very same operations."""
        for is_new, run in groupby(operations, lambda op: id(op) not in self._done):
            ops = list(run)
            yield from self._new(ops) if is_new else [self._done[id(op)][0] for op in ops]

    def _new(self, operations: list[cirq.Operation]) -> Iterator[Placed]:
        """Neighbouring look-ups of one address share a piece. Anything else has its own."""
        for address, group in groupby(known_operations(operations), _address):
            if address is None:
                for op in group:
                    make = partial(piece_of, _numeric(op), self._bits)
                    self._done[id(op)] = self._placed(op.gate, make, Source([op], op.qubits)), op
                    yield self._done[id(op)][0]
                continue
            ops = list(group)
            tables = tuple(op.gate for op in ops if isinstance(op.gate, Lookup))
            qubits = list(address[0])
            for op, table in zip(ops, tables, strict=True):
                qubits += op.qubits[table.registers[0] : sum(table.registers)]
            yield self._placed(tables, partial(look_ups, tables), Source(ops, qubits))

    def _placed(self, key: object, make: Callable[[], Piece], source: Source) -> Placed:
        # An estimate's circuits share their tables, so those are kept for as long as the first is.
        pieces = _LOOK_UPS.setdefault(key[0], {}) if isinstance(key, tuple) else self._pieces
        key = key[1:] if isinstance(key, tuple) else key
        if (piece := pieces.get(key)) is None:
            piece = pieces[key] = make()
        self.sources.setdefault(piece, source)
        wires = [self._wires[qubit] for qubit in source.qubits]
        return Placed(piece, wires, block_of(source.operations[0]))


def _numeric(op: cirq.Operation) -> cirq.Gate:
    if op.gate is None or (isinstance(op.gate, PayoffRotation) and cirq.is_parameterized(op)):
        raise CompileError("a fault-tolerant circuit's angles must be numbers")
    return op.gate


def _address(op: cirq.Operation) -> tuple[tuple[cirq.Qid, ...], bool] | None:
    """What look-ups must share to be made in one pass."""
    if isinstance(op.gate, Lookup) and op.gate.fresh and not isinstance(op.gate, FreshLookup):
        return op.qubits[: op.gate.registers[0]], op.gate.inverted
    return None


def _lacks_wires(part: Placed) -> bool:
    return len(part.wires) < part.piece.width


def _with_spare_wires(
    bodies: list[Segment[Placed]], width: int, idle: Sequence[int]
) -> tuple[list[Segment[Placed]], int]:
    """Lay out the gradient registers and the scratch after the circuit's own wires.

    Rotations take turns among the lanes, and the other pieces have scratch of their own, so that
    loading goes on beside the arithmetic. A reflection may borrow it all.
    """
    distinct = chain(*{id(body.ops): body.ops for body in bodies}.values())
    needy = [part for part in distinct if _lacks_wires(part)]
    turning = [part.piece for part in needy if part.piece.gradient]
    lanes = min(1 + width // _QUBITS_FOR_A_LANE, 1 if idle else _MOST_LANES) if turning else 0
    # Only the first lane is as large as the largest piece. The others suit those that recur.
    uses = Counter(turning)
    often = [piece for piece in uses if 4 * uses[piece] >= max(uses.values())] or turning
    sizes = [
        (max(piece.gradient for piece in served), max(piece.scratch for piece in served))
        for served in [turning, *[often] * lanes][:lanes]
    ]
    plain = [part for part in needy if not part.piece.gradient]
    common = max((part.piece.scratch for part in plain if part.block != "reflection"), default=0)
    wires: Iterator[int] = count(width)
    gradients = [list(islice(wires, places)) for places, _ in sizes]
    start = width + sum(map(len, gradients))
    wires = chain(idle, count(start + common))
    scratches = [list(islice(wires, each)) for _, each in sizes]

    used = {width - 1, *chain(*gradients)}

    def completed(part: Placed, turns: Iterator[int]) -> Placed:
        piece, own = part.piece, set(part.wires)
        free = chain((wire for wire in idle if wire not in own), count(start))
        spare = list(islice(free, piece.scratch))
        if piece.gradient:
            fits = piece.gradient <= sizes[-1][0] and piece.scratch <= sizes[-1][1]
            lane = next(turns) % lanes if fits else 0
            spare = gradients[lane][: piece.gradient] + scratches[lane][: piece.scratch]
        used.update(spare)
        return part._replace(wires=[*part.wires, *spare])

    def whole(parts: list[Placed]) -> list[Placed]:
        turns = count()
        return [completed(p, turns) if _lacks_wires(p) else p for p in parts]

    states = (Piece(gradient_state(range(len(each))[::-1]), len(each)) for each in gradients)
    segments = [
        Segment([Placed(*pair, "gradient") for pair in zip(states, gradients, strict=True)])
    ]
    pairs = zip(each_once(whole, bodies), bodies, strict=True)
    segments += [Segment(ops, body.repetitions) for ops, body in pairs]
    return segments, 1 + max(used)
