"""A device's instructions, and which of them a Cirq gate is, at what angles."""

from __future__ import annotations

import cmath
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache, cached_property, partial
from itertools import product
from numbers import Real
from typing import Any, NamedTuple

import cirq
import numpy as np
from scipy.linalg import schur

from qamc_backends.standard_gates import STANDARD_GATES

Angles = tuple[float, ...]
Place = tuple[int, ...] | None
"""The numbers of some qubits. None stands for any."""

_ROUNDING = 1e-11
_MOST_KEPT = 4096
_QUARTER_TURNS = [turns * math.pi / 2 for turns in (0, 1, 2, -1, 3, -2, -3, 4, -4)]
_KINDS: dict[type, tuple[str, ...]] = {
    cirq.Rx: ("rx",),
    cirq.Ry: ("ry",),
    cirq.Rz: ("rz", "p", "u1"),
    cirq.PhasedXZGate: ("u", "u3"),
    cirq.PhasedXPowGate: ("r",),
}
"""Most of a circuit's gates are of these types, whose angles need no matrix."""


class Rating(NamedTuple):
    """An average infidelity, or for a measurement the chance of a misreading; and a duration."""

    error: float | None = None
    duration: float | None = None
    """In seconds."""


@dataclass(frozen=True, eq=False)
class Instruction:
    name: str
    kind: str | None = None
    """Which of the standard gates it is, if any."""
    angles: tuple[float | None, ...] = ()
    """None for each that is free."""
    places: Mapping[Place, Any] = field(default_factory=lambda: {None: None})
    """Where it can act, and its `Rating` or Qiskit's `InstructionProperties` there, if known."""
    allows: Callable[[list[float]], bool] | None = None
    """Whether angles are within its bounds, if it has any."""
    unitary: np.ndarray | None = None
    """Of a gate that is not standard."""
    operation: Any = None
    """Qiskit's own object for it, if any."""

    def matrix(self, angles: Sequence[float]) -> np.ndarray:
        if self.unitary is not None:
            return self.unitary
        return STANDARD_GATES[str(self.kind)].matrix(*angles)

    def acts_on(self, place: Place) -> bool:
        return place is None or place in self.places or None in self.places

    def rating(self, place: Place) -> tuple[float, float]:
        """(error, seconds), with 0 for what is not known."""
        found = self.places.get(place, self.places.get(None))
        return getattr(found, "error", None) or 0.0, getattr(found, "duration", None) or 0.0

    @cached_property
    def width(self) -> int:
        """0 for what is not a gate."""
        is_gate = self.kind is not None or self.unitary is not None
        return len(self.matrix([0.0] * len(self.angles))) // 2 if is_gate else 0

    def angles_for(self, matrix: np.ndarray) -> Angles | None:
        """At which it is this gate, but for a global phase."""
        for angles in filter(self._is_allowed, self._guesses(matrix)):
            own = self.matrix(angles)
            phase = np.vdot(own, matrix) / len(own)
            if np.abs(own * phase - matrix).max() < _ROUNDING:
                return angles
        return None

    def turned(self, angles: Angles) -> Angles | None:
        """A one-qubit gate's free angles, moved by whole turns to within its bounds."""
        if self.allows is None:
            return angles
        choices = product(*(_equivalents(math.remainder(each, math.tau)) for each in angles))
        return next(filter(self._is_allowed, choices), None)

    def _is_allowed(self, angles: Angles) -> bool:
        return self.allows is None or self.allows(list(angles))

    def _guesses(self, matrix: np.ndarray) -> Iterator[Angles]:
        is_free = all(angle is None for angle in self.angles)
        if is_free and self.kind in ("u", "u3", "r"):
            tilt, after, before = _euler(matrix)
            angles = (tilt, after + math.pi / 2) if self.kind == "r" else (tilt, after, before)
            yield from filter(None, [self.turned(angles)])
        elif self.angles[:1] == (None,) and self.kind != "u2":
            low, high, gap = self._extremes
            phase = cmath.phase(np.vdot(high, matrix @ high) * np.vdot(matrix @ low, low))
            rest = [angle or 0.0 for angle in self.angles[1:]]
            yield from ((first, *rest) for first in _equivalents(phase / gap))
        if not is_free or self.allows or not self.angles or self.kind == "u2":
            yield from product(*(_QUARTER_TURNS if own is None else [own] for own in self.angles))

    @cached_property
    def _extremes(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The states whose phases its first angle turns least and most, and how fast they part."""
        diagonal, states = schur(
            self.matrix([1.0, *(a or 0.0 for a in self.angles[1:])]), "complex"
        )
        phases = np.angle(np.diagonal(diagonal))
        return states[:, phases.argmin()], states[:, phases.argmax()], float(np.ptp(phases))


def _equivalents(angle: float) -> Iterator[float]:
    """It and those a turn away. Rounding must not take one past a bound such as π/2."""
    for each in (angle, angle + math.tau, angle - math.tau):
        share = Fraction(each / math.pi).limit_denominator(128)
        simple = math.pi * share.numerator / share.denominator
        yield from [simple] * (abs(simple - each) < 1e-13)
        yield from (each, each - 1e-13, each + 1e-13)


def _euler(matrix: np.ndarray) -> Angles:
    (a, b), (c, d) = matrix.tolist()
    root = cmath.sqrt(a * d - b * c)
    root *= math.copysign(1, (d / root).real)
    total, difference = cmath.phase(d / root) * (abs(d) > 1e-14), cmath.phase(c / root)
    return 2 * math.atan2(abs(c), abs(d)), total + difference, total - difference


class Call(NamedTuple):
    instruction: Instruction
    angles: Angles


class InstructionSet:
    """Instructions by name. It may hold some that are not gates, such as `measure`."""

    def __init__(self, instructions: Iterable[Instruction]) -> None:
        order = {kind: at for at, kind in enumerate(STANDARD_GATES)}
        ranked = sorted(instructions, key=lambda i: (None in i.angles, order.get(str(i.kind), -1)))
        self.named = {each.name: each for each in ranked}
        free = [each for each in ranked if all(angle is None for angle in each.angles)]
        self._by_type = {t: [i for i in free if i.kind in kinds] for t, kinds in _KINDS.items()}
        self._found: dict[tuple[int, Place], tuple[cirq.Gate, Call | None]] = {}

    def __contains__(self, name: object) -> bool:
        return name in self.named

    def call(self, gate: Any, place: Place = None) -> Call | None:
        """The one instruction that is this gate on these qubits, but for a global phase."""
        for each in self._by_type.get(type(gate), ()):
            if each.acts_on(place) and (angles := each.turned(_angles(gate))):
                return Call(each, angles)
        if (key := (id(gate), place)) not in self._found:
            if len(self._found) > _MOST_KEPT:
                self._found.clear()
            # The gate is kept, so that no other takes its id.
            self._found[key] = gate, self._search(gate, place)
        return self._found[key][1]

    def _search(self, gate: cirq.Gate, place: Place) -> Call | None:
        if (matrix := cirq.unitary(gate, None)) is None:
            return None
        able = (i for i in self.named.values() if 2 * i.width == len(matrix) and i.acts_on(place))
        found = ((each, each.angles_for(matrix)) for each in able)
        return next((Call(each, angles) for each, angles in found if angles is not None), None)


def _angles(gate: Any) -> Angles:
    if type(gate) is cirq.PhasedXZGate:
        tilt, axis, turn = gate.x_exponent, gate.axis_phase_exponent, gate.z_exponent
        return math.pi * tilt, math.pi * (axis + turn - 0.5), math.pi * (0.5 - axis)
    if type(gate) is cirq.PhasedXPowGate:
        return math.pi * gate.exponent, math.pi * gate.phase_exponent
    return (math.pi * gate.exponent,)


@cache
def by_names(names: frozenset[str]) -> InstructionSet:
    """Each standard gate among them is taken to act anywhere, at any angle."""
    return InstructionSet(
        Instruction(name, name, (None,) * STANDARD_GATES[name].angles)
        if name in STANDARD_GATES
        else Instruction(name)
        for name in names
    )


def of_target(target: Any) -> InstructionSet:
    """Those of a Qiskit `Target`, with their own names, fixed angles and bounds."""
    return InstructionSet(_of_target(target, name) for name in sorted(target.operation_names))


def _of_target(target: Any, name: str) -> Instruction:
    from qiskit.circuit import Gate
    from qiskit.exceptions import QiskitError
    from qiskit.quantum_info import Operator

    operation, places = target.operation_from_name(name), target[name]
    if isinstance(operation, Gate) and operation.num_qubits in (1, 2):
        standard = STANDARD_GATES.get(operation.name)
        if standard and standard.angles == len(operation.params):
            fixed = (None if getattr(p, "parameters", ()) else float(p) for p in operation.params)
            is_bounded = hasattr(target, "has_angle_bounds") and target.gate_has_angle_bounds(name)
            allows = partial(target.supported_angle_bound, name) if is_bounded else None
            return Instruction(name, operation.name, tuple(fixed), places, allows)
        # One with free angles, or with no definition, has no matrix.
        with suppress(QiskitError, TypeError):
            unitary = Operator(operation).reverse_qargs().data
            angles = tuple(float(each) for each in operation.params if isinstance(each, Real))
            return Instruction(name, None, angles, places, None, unitary, operation)
    return Instruction(name, places=places)
