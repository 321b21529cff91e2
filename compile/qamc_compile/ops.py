"""The light gate list that the passes work on.

Cirq operations cost tens of microseconds each, and a step on 12 qubits has tens of thousands.
So the passes use tuples on numbered wires, and Cirq objects are made once, at the end.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum
from typing import NamedTuple

import cirq
import numpy as np

ZERO = 1e-14
"""Angles and singular values below this are rounding error."""

H = np.array([[1, 1], [1, -1]]) / math.sqrt(2)
X = np.array([[0.0, 1.0], [1.0, 0.0]])


class Kind(Enum):
    """What an `Op` does. The swaps come from routing, and `NATIVE` from translation."""

    ONE_QUBIT = "one-qubit"
    CZ = "cz"
    CZ_SWAP = "cz-swap"
    SWAP = "swap"
    NATIVE = "native"


class SymbolicRotation(NamedTuple):
    """A Y rotation whose angle is one entry of a symbolic gate's spectrum, known at run time."""

    table: int
    entry: int


class NativeGate(NamedTuple):
    """A kind of one-qubit gate that a device has."""

    name: str
    of: Callable[[np.ndarray], cirq.Gate]
    """The gate of this kind that has a given matrix."""
    axis: int | None = None
    """For a rotation by any angle about X, Y or Z: 0, 1 or 2."""


class Op(NamedTuple):
    """One gate. A one-qubit gate is its `factors`, applied in order."""

    kind: Kind
    wires: tuple[int, ...]
    factors: tuple[np.ndarray | SymbolicRotation, ...] = ()
    block: str = ""
    native: NativeGate | None = None
    """What a one-qubit gate is on the device, once that is settled."""

    def on(self, *wires: int) -> Op:
        return Op(self.kind, wires, self.factors, self.block)

    @property
    def is_symbolic(self) -> bool:
        return any(isinstance(factor, SymbolicRotation) for factor in self.factors)

    def matrix(self, spectra: Mapping[int, np.ndarray] | None = None) -> np.ndarray:
        """The unitary of a one-qubit gate; `spectra` fills its slots."""
        product = np.eye(2)
        for factor in self.factors:
            if isinstance(factor, SymbolicRotation):
                assert spectra is not None
                factor = ry(spectra[factor.table][factor.entry])
            product = factor @ product
        return product


def single(wire: int, factor: np.ndarray | SymbolicRotation) -> Op:
    return Op(Kind.ONE_QUBIT, (wire,), (factor,))


def cz(a: int, b: int) -> Op:
    return Op(Kind.CZ, (a, b))


def cx(control: int, target: int) -> list[Op]:
    return [single(target, H), cz(control, target), single(target, H)]


def inverse(ops: Iterable[Op]) -> list[Op]:
    """The inverse of a numeric list of one-qubit gates and CZs."""
    ops = list(ops)
    distinct = {id(op): op for op in ops}
    undone = {
        key: single(op.wires[0], op.matrix().conj().T) if op.factors else op
        for key, op in distinct.items()
    }
    return [undone[id(op)] for op in reversed(ops)]


def rewired(ops: Iterable[Op], wires: Sequence[int]) -> list[Op]:
    """Gates on wires 0, 1, ..., moved to these."""
    return [op.on(*(wires[wire] for wire in op.wires)) for op in ops]


def two_qubit_count(ops: Iterable[Op]) -> int:
    return sum(len(op.wires) == 2 for op in ops)


def ry(angle: float) -> np.ndarray:
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cos, -sin], [sin, cos]])


def rx(angle: float) -> np.ndarray:
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[cos, -1j * sin], [-1j * sin, cos]])


def phase(angle: float) -> np.ndarray:
    return np.array([[1, 0], [0, cmath.exp(1j * angle)]])


def euler_angles(matrix: np.ndarray) -> tuple[float, float, float]:
    """(before, tilt, after) with matrix = Rz(after) Ry(tilt) Rz(before), up to a phase.

    Arctangents keep full precision near the poles, where an arccosine loses half its digits.
    """
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    total, difference = 2 * cmath.phase(d / root), 2 * cmath.phase(c / root)
    if abs(c) < ZERO:
        difference = total
    elif abs(d) < ZERO:
        total = difference
    return (total - difference) / 2, 2 * math.atan2(abs(c), abs(d)), (total + difference) / 2


def to_cirq(ops: Iterable[Op], qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
    """Numeric one-qubit gates and CZs, with a qubit for each wire."""
    for op in ops:
        gate = cirq.MatrixGate(op.matrix(), unitary_check=False) if op.factors else cirq.CZ
        yield gate.on(*(qubits[wire] for wire in op.wires))


def from_cirq(operation: cirq.Operation, wires: Mapping[cirq.Qid, int]) -> Op:
    """A one-qubit Cirq gate as an `Op`."""
    return single(wires[operation.qubits[0]], cirq.unitary(operation))
