"""From the gates that a device has to the basis and the entangler that are compiled to."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product

import cirq
import numpy as np

from qamc_compile import natives
from qamc_compile.bases import (
    PHASED_XZ,
    Basis,
    FixedAxes,
    PlanarRotations,
    Rotation,
    Word,
    fixed_gate,
)
from qamc_compile.bloch import Vector
from qamc_compile.natives import GateSet
from qamc_compile.ops import NativeGate

NAMED_CLIFFORDS = (
    *(cirq.X**0.5, cirq.X, cirq.X**-0.5, cirq.Y**0.5, cirq.Y, cirq.Y**-0.5),
    *(cirq.S, cirq.Z, cirq.S**-1, cirq.H),
)
LOWEST_ANGLES = tuple(turns * math.pi / 2 for turns in (-2, 0, -4, -1, -3))
"""Where a rotation's range of a full turn may begin."""
_ROUNDING = 1e-12


def is_same(first: np.ndarray, second: np.ndarray) -> bool:
    """But for a global phase."""
    phase = np.vdot(first, second) / len(first)
    return bool(np.abs(first * phase - second).max() < _ROUNDING)


def clifford_of(matrix: np.ndarray) -> cirq.Gate | None:
    """The one-qubit Clifford gate that has this matrix, unless that is the identity."""
    return next((gate for gate, own in _cliffords() if is_same(own, matrix)), None)


@cache
def _cliffords() -> list[tuple[cirq.Gate, np.ndarray]]:
    rest = cirq.SingleQubitCliffordGate.all_single_qubit_cliffords[1:]
    gates = [*NAMED_CLIFFORDS, *(cirq.MatrixGate(cirq.unitary(each)) for each in rest)]
    return [(gate, cirq.unitary(gate)) for gate in gates]


@dataclass(frozen=True)
class OneQubitGates:
    """Some of a device's. A fixed gate is of use only if it is a Clifford gate."""

    has_any: bool = False
    """Whether one gate makes every rotation."""
    has_planar: bool = False
    """Whether one gate makes every rotation about an axis in the XY plane."""
    rotations: tuple[Rotation, ...] = ()
    cliffords: tuple[cirq.Gate, ...] = ()

    def __or__(self, other: OneQubitGates) -> OneQubitGates:
        rotations = {each.axis: each for each in (*other.rotations, *self.rotations)}
        cliffords: dict[cirq.Gate | None, cirq.Gate] = {}
        for gate in (*self.cliffords, *other.cliffords):
            cliffords.setdefault(clifford_of(cirq.unitary(gate)), gate)
        return OneQubitGates(
            self.has_any or other.has_any,
            self.has_planar or other.has_planar,
            tuple(rotations[axis] for axis in sorted(rotations, reverse=True)),
            tuple(cliffords.values()),
        )

    def basis(self) -> Basis | None:
        """None if they cannot make every rotation."""
        if self.has_any:
            return PHASED_XZ
        if self.has_planar:
            return PlanarRotations(next((each for each in self.rotations if each.axis == 2), None))
        own = (g for g in self.cliffords if not any(_turns_about(g, r) for r in self.rotations))
        return _fixed_axes(self.rotations, tuple(own)) if self.rotations else None


def _turns_about(gate: cirq.Gate, rotation: Rotation) -> bool:
    matrix, axis = cirq.unitary(gate), cirq.unitary((cirq.X, cirq.Y, cirq.Z)[rotation.axis])
    return np.allclose(matrix @ axis, axis @ matrix)


@cache
def _fixed_axes(rotations: tuple[Rotation, ...], cliffords: tuple[cirq.Gate, ...]) -> Basis | None:
    return basis if (basis := FixedAxes(rotations, cliffords)).is_universal else None


@dataclass(frozen=True)
class _Widened(Basis):
    """All of a device's gates, with the `uniform` ones from those that it always used."""

    whole: Basis
    usual: Basis

    def shortest(self, matrix: np.ndarray) -> Word:
        return self.whole.shortest(matrix)

    def uniform(self, matrix: np.ndarray) -> Word:
        return self.usual.uniform(matrix)

    def onto(self, matrix: np.ndarray, axis: int, either_way: bool) -> Word:
        return self.whole.onto(matrix, axis, either_way)

    def turning(self, axis: Vector) -> tuple[Word, NativeGate] | None:
        return self.whole.turning(axis)


def widened(usual: Basis, whole: Basis) -> Basis:
    """The circuits of a journal from qamc 1.3 are in the uniform gates of the `usual` basis."""
    matrix = cirq.testing.random_unitary(2, random_state=0)
    is_alike = uniform_gates(usual, matrix) == uniform_gates(whole, matrix)
    return whole if is_alike else _Widened(whole, usual)


def uniform_gates(basis: Basis, matrix: np.ndarray) -> list[cirq.Gate]:
    return [native.of(part) for native, part in basis.uniform(matrix)]


def strength(matrix: np.ndarray) -> float:
    """Of a two-qubit gate: 1 for a CZ between one-qubit gates, at most ½ for any that must be used
    more than once to make one, and 0 for one that does not entangle."""
    x, y, z = np.abs(cirq.kak_vector(matrix)) * 4 / math.pi
    if x < 1e-9 or z > 1 - 1e-9:
        return 0.0
    return 1.0 if x > 1 - 1e-9 and y < 1e-9 else round(min(x, 0.5), 9)


def entangling(name: str, matrix: np.ndarray) -> GateSet:
    """With Cirq's own gate for this matrix, where it has one."""
    for known in (natives.CZ, natives.CNOT, natives.ECR, natives.MS, natives.RZZ):
        if is_same(cirq.unitary(known.entangler), matrix):
            return known
    same = (gate for gate in _likely(matrix) if is_same(cirq.unitary(gate), matrix))
    return natives.gate_set_of(name, next(same, None) or cirq.MatrixGate(matrix, name=name))


def _likely(matrix: np.ndarray) -> Iterator[cirq.Gate]:
    yield from (cirq.ISWAP**power for power in (1, -1, 0.5, -0.5))
    corner = matrix[0, 0] or 1
    phase = float(np.angle(matrix[3, 3] / corner))
    yield cirq.CZ ** (phase / math.pi)
    yield cirq.FSimGate(
        math.atan2(-(matrix[1, 2] / corner).imag, (matrix[1, 1] / corner).real), -phase
    )
    angle = 4 * float(cirq.kak_vector(matrix)[0]) / math.pi
    for gate, sign in product((cirq.XX, cirq.YY, cirq.ZZ), (1, -1)):
        yield gate ** (sign * angle / 2)


def uniform_ns(basis: Basis, gate_ns: dict[str, float]) -> float:
    """How long any rotation takes."""
    return sum(gate_ns.get(native.name, 0.0) for native, _ in basis.uniform(np.eye(2)))


def native_names(gates: OneQubitGates) -> Sequence[str]:
    return [
        *["PhasedXZ"] * gates.has_any,
        *["PhasedXPow"] * gates.has_planar,
        *(each.native.name for each in gates.rotations),
        *(fixed_gate(each).name for each in gates.cliffords),
    ]
