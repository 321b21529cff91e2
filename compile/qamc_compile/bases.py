"""A device's one-qubit gates, and how to write any one-qubit unitary in the fewest of them.

A unitary is taken as a rotation of the Bloch sphere, so a global phase is ignored throughout.
"""

from __future__ import annotations

import heapq
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import NamedTuple

import cirq
import numpy as np

from qamc_compile.bloch import AXES, TOLERANCE, Vector, angle_about, image, rotation, signs, sphere
from qamc_compile.ops import NativeGate, euler_angles

Word = list[tuple[NativeGate, np.ndarray]]
"""Native gates in the order that they run, each with its matrix."""


class Basis(ABC):
    """One-qubit gates that can make any rotation."""

    @abstractmethod
    def shortest(self, matrix: np.ndarray) -> Word:
        """The fewest gates that make this unitary."""

    @abstractmethod
    def uniform(self, matrix: np.ndarray) -> Word:
        """Gates that make it, of the same kinds for every unitary. A twirl needs that."""

    @abstractmethod
    def onto(self, matrix: np.ndarray, axis: int, either_way: bool) -> Word:
        """The fewest gates that make it, but for a last rotation about the axis X, Y or Z.

        With `either_way`, they may also leave out a half turn that reverses that axis.
        """

    @cached_property
    def uniform_gates(self) -> list[NativeGate]:
        """Each of the `uniform` gates, as a function of the whole unitary."""
        word = self.uniform(np.eye(2))
        if len(word) == 1:
            return [word[0][0]]

        def gate(at: int, matrix: np.ndarray) -> cirq.Gate:
            native, part = self.uniform(matrix)[at]
            return native.of(part)

        return [NativeGate(each.name, partial(gate, at)) for at, (each, _) in enumerate(word)]

    def turning(self, axis: Vector) -> tuple[Word, NativeGate] | None:
        """Gates that bring an axis to where a native gate turns about it by any angle, and that
        gate. None if the `uniform` gates would do as well."""
        return None


def _phased_xz(matrix: np.ndarray) -> cirq.Gate:
    before, tilt, after = euler_angles(matrix)
    return cirq.PhasedXZGate(
        x_exponent=tilt / math.pi,
        z_exponent=(before + after) / math.pi,
        axis_phase_exponent=0.5 - before / math.pi,
    )


class AnyRotation(Basis):
    """One gate that makes every rotation: Cirq's PhasedXZ, or Qiskit's `u`."""

    _GATE = NativeGate("PhasedXZ", _phased_xz)

    def shortest(self, matrix: np.ndarray) -> Word:
        return [] if _is_identity(matrix) else self.uniform(matrix)

    def uniform(self, matrix: np.ndarray) -> Word:
        return [(self._GATE, matrix)]

    def onto(self, matrix: np.ndarray, axis: int, either_way: bool) -> Word:
        return [] if _is_on(image(matrix, axis), axis, either_way) else self.uniform(matrix)


def _is_identity(matrix: np.ndarray) -> bool:
    (a, b), (_, d) = matrix.tolist()
    return abs(b) < TOLERANCE and abs(a - d) < TOLERANCE


def _is_on(vector: Vector, axis: int, either_way: bool) -> bool:
    pattern = signs(vector)
    return pattern.count(0) == 2 and pattern[axis] in (1, -either_way or 1)


@dataclass(frozen=True)
class Rotation:
    """A native gate that turns about the axis X, Y or Z by any angle."""

    axis: int
    lowest: float = -math.pi
    """Angles are given between this and a full turn more."""

    @cached_property
    def native(self) -> NativeGate:
        def gate(matrix: np.ndarray) -> cirq.Gate:
            angle = _wrapped(angle_about(matrix, self.axis), self.lowest)
            return (cirq.rx, cirq.ry, cirq.rz)[self.axis](angle)

        return NativeGate("R" + "xyz"[self.axis], gate, self.axis)


def _wrapped(angle: float, lowest: float) -> float:
    return lowest + (angle - lowest) % math.tau


RX, RY, RZ = map(Rotation, range(3))


@dataclass(frozen=True)
class PlanarRotations(Basis):
    """Rotations about any axis in the XY plane: Cirq's PhasedX, or Qiskit's `r`."""

    z: Rotation | None = None
    """Z rotations, if the device has those too."""

    @cached_property
    def _gate(self) -> NativeGate:
        def gate(matrix: np.ndarray) -> cirq.Gate:
            # But for a phase, it is cos I - i(x X + y Y), where x² + y² is sin².
            (a, b), (c, d) = (matrix / np.sqrt(complex(np.linalg.det(matrix)))).tolist()
            cos = (a + d).real / 2
            x, y = (math.copysign(0.5, cos) * part for part in (-(b + c).imag, (c - b).real))
            return cirq.PhasedXPowGate(
                exponent=2 * math.atan2(math.hypot(x, y), abs(cos)) / math.pi,
                phase_exponent=math.atan2(y, x) / math.pi,
            )

        return NativeGate("PhasedXPow", gate)

    def shortest(self, matrix: np.ndarray) -> Word:
        (a, b), (_, d) = matrix.tolist()
        if abs(a - d) < TOLERANCE:
            return [] if abs(b) < TOLERANCE else [(self._gate, matrix)]
        if self.z and abs(b) < TOLERANCE:
            return [(self.z.native, matrix)]
        return self.uniform(matrix)

    def uniform(self, matrix: np.ndarray) -> Word:
        before, tilt, after = euler_angles(matrix)
        if self.z:
            first = _planar(math.pi / 2 - before, tilt)
            return [(self._gate, first), (self.z.native, rotation(2, before + after))]
        # Two half turns about planar axes make a Z rotation, and the first can take the tilt too.
        phase = math.pi / 2 - before
        return [
            (self._gate, _planar(phase, tilt - math.pi)),
            (self._gate, _planar(phase + (before + after) / 2, math.pi)),
        ]

    def onto(self, matrix: np.ndarray, axis: int, either_way: bool) -> Word:
        if _is_on(start := image(matrix, axis), axis, either_way):
            return []
        end = np.array(AXES[axis]) * (-1 if either_way and start[axis] < 0 else 1)
        # The pivot is as far from the start as from the end, so a turn about it joins them.
        gap = np.subtract(start, end)
        if start @ end > 0:
            # Subtracting nearly equal numbers would lose this coordinate.
            gap[axis] = -(gap @ gap - gap[axis] ** 2) / (start[axis] + end[axis])
        phase = math.atan2(gap[0], -gap[1])
        across = np.array([-math.sin(phase), math.cos(phase), 0])
        angles = [math.atan2(point[2], float(across @ point)) for point in (start, end)]
        return [(self._gate, _planar(phase, angles[1] - angles[0]))]

    def turning(self, axis: Vector) -> tuple[Word, NativeGate] | None:
        return ([], self._gate) if abs(axis[2]) < TOLERANCE else None


def _planar(phase: float, angle: float) -> np.ndarray:
    return rotation(2, phase) @ rotation(0, angle) @ rotation(2, -phase)


def fixed_gate(gate: cirq.Gate) -> NativeGate:
    """One with no angle to set, such as √X."""
    return NativeGate(
        type(gate).__name__.removesuffix("Gate").removeprefix("_Pauli"), lambda _: gate
    )


class _Spelling(NamedTuple):
    """A sequence of native gates, with its fixed ones moved to the end.

    It makes `fixed` times a rotation about each of `axes` in turn. Those are rows of ±1 and 0.
    """

    gates: tuple[int, ...]
    axes: tuple[np.ndarray, ...]
    fixed: np.ndarray


@dataclass(frozen=True)
class FixedAxes(Basis):
    """Rotations about X, Y or Z, and Clifford gates such as √X: IBM's `rz`, `sx` and `x`, say.

    Three rotations about axes at right angles make anything. Whether fewer will do, with some
    fixed gates, depends only on which entries of a rotation's 3 by 3 matrix are zero. So all the
    spellings are listed once, shortest first, and the best for each pattern of zeros is kept.
    """

    rotations: tuple[Rotation, ...]
    cliffords: tuple[cirq.Gate, ...] = ()

    @property
    def is_universal(self) -> bool:
        return any(len(spelling.axes) == 3 for spelling in self._spellings)

    def shortest(self, matrix: np.ndarray) -> Word:
        wanted = sphere(matrix)
        return self._exactly(self._best_exactly(signs(wanted.ravel().tolist())), wanted)

    def uniform(self, matrix: np.ndarray) -> Word:
        return self._exactly(self._best_exactly((1,) * 9), sphere(matrix))

    def onto(self, matrix: np.ndarray, axis: int, either_way: bool) -> Word:
        return self._onto(image(matrix, axis), axis, either_way)

    def turning(self, axis: Vector) -> tuple[Word, NativeGate]:
        options = ((self._onto(axis, each.axis, True), each.native) for each in self.rotations)
        return min(options, key=lambda option: len(option[0]))

    def _onto(self, start: Vector, axis: int, either_way: bool) -> Word:
        spelling, end = self._best_onto(signs(start), axis, either_way)
        return self._word(spelling, _angles(spelling.axes, start, end) if spelling.axes else [])

    def _exactly(self, spelling: _Spelling, wanted: np.ndarray) -> Word:
        if not spelling.axes:
            return self._word(spelling, [])
        *first, last = spelling.axes
        rest = spelling.fixed.T @ wanted
        angles = _angles(first, last @ rest, last)
        # Any vector at right angles to the last axis shows how far that has still to turn.
        probe = np.roll(last, 1)
        start = probe @ rest
        for axis, angle in zip(first, angles, strict=True):
            start = _turned(start, axis, angle)
        return self._word(spelling, [*angles, *_angles([last], start, probe)])

    def _word(self, spelling: _Spelling, angles: Sequence[float]) -> Word:
        word, remaining = [], iter(angles)
        for at in spelling.gates:
            if at < len(self.rotations):
                turn = self.rotations[at]
                word.append((turn.native, rotation(turn.axis, next(remaining))))
            else:
                word.append(self._fixed[at - len(self.rotations)])
        return word

    @cached_property
    def _fixed(self) -> Word:
        return [(fixed_gate(gate), cirq.unitary(gate)) for gate in self.cliffords]

    @cached_property
    def _spellings(self) -> list[_Spelling]:
        """The shortest of each form, by Dijkstra's search. A tie goes to the one with more Z
        rotations, which on most devices take no time."""
        turns = [sphere(matrix).round().astype(int) for _, matrix in self._fixed]
        found: dict[tuple[bytes, bytes], _Spelling] = {}
        queue = [(0, 0, _Spelling((), (), np.eye(3, dtype=int)))]
        while queue:
            length, pulses, spelling = heapq.heappop(queue)
            gates, axes, fixed = spelling
            if (
                found.setdefault((fixed.tobytes(), np.abs(axes).tobytes()), spelling)
                is not spelling
            ):
                continue
            for at, turn in enumerate(self.rotations):
                if len(axes) < 3 and not (axes and axes[-1] @ fixed[turn.axis]):
                    longer = _Spelling((*gates, at), (*axes, fixed[turn.axis]), fixed)
                    heapq.heappush(queue, (length + 1, pulses + (turn.axis != 2), longer))
            for at, clifford in enumerate(turns, len(self.rotations)):
                longer = _Spelling((*gates, at), axes, clifford @ fixed)
                heapq.heappush(queue, (length + 1, pulses + 1, longer))
        return list(found.values())

    @cached_property
    def _best_exactly(self) -> Callable[[tuple[int, ...]], _Spelling]:
        def can_make(spelling: _Spelling, pattern: np.ndarray) -> bool:
            rest = spelling.fixed.T @ pattern
            match spelling.axes:
                case ():
                    return np.array_equal(rest, np.eye(3))
                case (only,):
                    return np.array_equal(rest @ only, only)
                case (first, second):
                    return not second @ rest @ first
            return True

        return cache(
            lambda pattern: next(
                each for each in self._spellings if can_make(each, np.reshape(pattern, (3, 3)))
            )
        )

    @cached_property
    def _best_onto(self) -> Callable[[tuple[int, ...], int, bool], tuple[_Spelling, np.ndarray]]:
        def can_take(axes: Sequence[np.ndarray], start: np.ndarray, end: np.ndarray) -> bool:
            if not axes:
                return np.array_equal(start, end)
            return not end @ axes[-1] and (len(axes) == 2 or len(axes) == 1 > abs(start @ axes[0]))

        return cache(
            lambda start, axis, either_way: next(
                (each, end)
                for each in self._spellings
                for end in (each.fixed[axis], -each.fixed[axis])[: 1 + either_way]
                if can_take(each.axes, np.array(start), end)
            )
        )


def _angles(axes: Sequence[np.ndarray], start: Vector | np.ndarray, end: np.ndarray) -> list[float]:
    """Of turns about up to two axes that take `start` to `end`, which is square to the last."""
    vector, angles = np.asarray(start), []
    for at, axis in enumerate(axes, 1):
        # The first of two turns brings the vector square to the second axis.
        goal = end if at == len(axes) else _cross(axis, axes[at])
        angles.append(math.atan2(vector @ _cross(goal, axis), vector @ goal))
        vector = _turned(vector, axis, angles[-1]) if at < len(axes) else vector
    return angles


def _turned(vector: np.ndarray, axis: np.ndarray, angle: float) -> np.ndarray:
    along = axis * (axis @ vector)
    return along + (vector - along) * math.cos(angle) + _cross(axis, vector) * math.sin(angle)


def _cross(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """NumPy's own takes twenty times as long."""
    (a, b, c), (x, y, z) = first.tolist(), second.tolist()
    return np.array([b * z - c * y, c * x - a * z, a * y - b * x])


PHASED_XZ = AnyRotation()
ROOT_X_AND_Z = FixedAxes((RZ,), (cirq.X**0.5,))
