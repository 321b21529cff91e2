"""Writing a circuit's one-qubit gates in the fewest native ones.

An entangler lets some rotations pass: a CZ any Z rotation, and an X at the price of a Z on its
other qubit. So before an entangler, a wire needs only the gates that leave such a rotation to be
done. That is moved on, and joins the wire's next gate.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

import numpy as np

from qamc_compile.bases import Basis, Word
from qamc_compile.bloch import PAULIS, TOLERANCE, angle_about, image
from qamc_compile.natives import GateSet, Passage
from qamc_compile.ops import Kind, Op

Owed = dict[int, Op]
"""For each wire, a numeric gate that is still to be done."""
_IDENTITY = np.eye(2)


def in_uniform_gates(ops: Iterable[Op], basis: Basis) -> list[Op]:
    """Each one-qubit gate as the same native ones, whatever its angles."""
    return [
        op._replace(native=native)
        for op in ops
        for native in (basis.uniform_gates if op.factors else [None])
    ]


def undoing(owed: Owed) -> list[Op]:
    return [op._replace(factors=(op.matrix().conj().T,)) for op in owed.values()]


class Shortener:
    """Takes gates in order, and keeps back on each wire what it may yet merge."""

    def __init__(self, gate_set: GateSet, owed: Owed, fresh: Iterable[int] = ()) -> None:
        """The `fresh` wires are in |0>."""
        self.ops: list[Op] = []
        self._gate_set, self._basis = gate_set, gate_set.basis
        self._waiting, self._fresh = dict(owed), set(fresh)
        self._last: dict[int, int] = {}

    def add(self, ops: Iterable[Op]) -> None:
        for op in ops:
            if op.factors:
                self._wait(op)
                continue
            passages = self._gate_set.on(op.wires).passages
            moved = [self._before(*each) for each in zip(op.wires, passages, strict=True)]
            self._emit(op)
            for pair in filter(None, moved):
                for wire, matrix in zip(op.wires, pair, strict=True):
                    if matrix is not _IDENTITY:
                        self._wait(Op(Kind.ONE_QUBIT, (wire,), (matrix,), op.block))

    def owed(self) -> Owed:
        """What is kept back. The gates with open angles are written first."""
        return {wire: self._numeric(wire) for wire in sorted(self._waiting)}

    def finish(self) -> list[Op]:
        for wire, op in self.owed().items():
            is_still_zero = wire in self._fresh and abs(op.matrix()[1, 0]) < TOLERANCE
            self._write([] if is_still_zero else self._basis.shortest(op.matrix()), op)
        return self.ops

    def _wait(self, op: Op) -> None:
        earlier = self._waiting.get(wire := op.wires[0])
        factors = op.factors if earlier is None else earlier.factors + op.factors
        self._waiting[wire] = Op(op.kind, op.wires, factors, op.block)

    def _before(self, wire: int, passage: Passage | None) -> Sequence[np.ndarray] | None:
        """Write what a wire needs before an entangler, and give what that leaves after it."""
        if wire not in self._waiting:
            return None
        op = self._numeric(wire)
        matrix = op.matrix()
        if passage is None:
            self._write(self._basis.shortest(matrix), op)
            return None
        word = self._basis.onto(matrix, passage.axis, either_way=passage.flipped is not None)
        self._write(word, op)
        rest, after = _without(matrix, word), [_IDENTITY, _IDENTITY]
        if image(rest, passage.axis)[passage.axis] < 0:
            assert passage.flipped is not None
            rest, after = rest @ PAULIS[(passage.axis + 1) % 3], list(passage.flipped)
        side, pauli = passage.turned
        if abs(half := angle_about(rest, passage.axis) / 2) > TOLERANCE:
            # Made anew from its angle, as rounding errors in a matrix would grow at each gate.
            after[side] = (math.cos(half) * _IDENTITY - 1j * math.sin(half) * pauli) @ after[side]
        return after

    def _numeric(self, wire: int) -> Op:
        """Write a wire's open rotations, and take off it the gate that they leave."""
        op, matrix = self._waiting.pop(wire), _IDENTITY
        for at, factor in enumerate(op.factors):
            if isinstance(factor, np.ndarray):
                matrix = factor @ matrix
                continue
            turning = self._basis.turning(image(matrix, 1))
            if turning is None:
                whole = op._replace(factors=(matrix, *op.factors[at:]))
                for part in in_uniform_gates([whole], self._basis):
                    self._emit(part)
                return op._replace(factors=(_IDENTITY,))
            word, native = turning
            self._write(word, op)
            matrix = _without(matrix, word)
            self._emit(op._replace(factors=(matrix, factor, matrix.conj().T), native=native))
        return op._replace(factors=(matrix,))

    def _write(self, word: Word, op: Op) -> None:
        (wire,) = op.wires
        for native, matrix in word:
            last = self._last_on(wire)
            if native.axis == 2 and wire in self._fresh:
                continue
            if native.axis is not None and last and last.native is native:
                self.ops[self._last[wire]] = last._replace(factors=(*last.factors, matrix))
            else:
                self._emit(Op(op.kind, op.wires, (matrix,), op.block, native))

    def _emit(self, op: Op) -> None:
        for wire, axis in zip(op.wires, self._gate_set.axes_of(op), strict=True):
            self._fresh.discard(wire)
            if op.native:
                self._last[wire] = len(self.ops)
            elif (last := self._last_on(wire)) and last.native and last.native.axis != axis:
                del self._last[wire]
        self.ops.append(op)

    def _last_on(self, wire: int) -> Op | None:
        """Its last one-qubit gate, unless an entangler that does not commute has come since."""
        return self.ops[self._last[wire]] if wire in self._last else None


def _without(matrix: np.ndarray, word: Word) -> np.ndarray:
    """What is left to do once the word's gates are done."""
    for _, part in word:
        matrix = matrix @ part.conj().T
    return matrix
