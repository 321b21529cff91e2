"""The gates that pricing circuits are made of.

Each is a `BlockGate`. It has a decomposition, for any Cirq tool, and an equal `_apply_unitary_`,
for speed. Its native gates may be fewer than its decomposition's.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import cirq
import numpy as np
import sympy

from qamc_compile.base import BlockGate, Invertible
from qamc_compile.clifford_t import synthesis
from qamc_compile.clifford_t.gates import H
from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.clifford_t.rotations import RotationCascade, Turn, joined, on_grid
from qamc_compile.ops import Op, inverse
from qamc_compile.synthesis.loaders import ladder_angles, load_state
from qamc_compile.synthesis.multiplexors import gray_code, multiplexed_ry, spectrum
from qamc_compile.synthesis.reflections import reflection
from qamc_compile.synthesis.reversible import NOT, Gate, fan_out


class _YRotation(BlockGate):
    """Turns its last qubit by an angle that the others choose. All its gates follow from those."""

    @abstractmethod
    def _y_angles_(self) -> np.ndarray:
        """`SupportsYAngles`."""

    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        return multiplexed_ry(self._y_angles_(), range(self.num_qubits()))

    def _tolerant_piece_(self, bits: int) -> Piece:
        return joined([Turn(self._y_angles_(), range(self.num_qubits()))], self.num_qubits(), bits)

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray | None:
        if not self._has_unitary_():
            return None
        return _rotate(args.target_tensor, args.axes, self._y_angles_())

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        *controls, target = qubits
        turns = spectrum(self._y_angles_()).tolist()
        for toggles, mask in gray_code(len(controls)):
            yield from (cirq.CZ(controls[i], target) for i in toggles)
            if mask is not None:
                yield cirq.ry(turns[mask]).on(target)


@dataclass(frozen=True, repr=False)
class Multiplexor(_YRotation):
    """|x>|t> -> |x> Ry(angles[x])|t>, with the target last.

    With n controls it compiles to at most 2^n CZs: see `synthesis.multiplexors`.
    """

    angles: tuple[float, ...]
    """An angle in radians for each value of x."""
    label: str = "Ry"
    """Its name in diagrams."""
    counted_as = "loader"

    def _num_qubits_(self) -> int:
        return len(self.angles).bit_length()

    def _y_angles_(self) -> np.ndarray:
        return np.array(self.angles)

    def _chances_(self) -> np.ndarray:
        """`SupportsChances`."""
        return np.sin(np.array(self.angles) / 2) ** 2

    def __pow__(self, power: Any) -> Multiplexor:
        return Multiplexor(tuple(power * a for a in self.angles), _power(self.label, power))

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return ["@"] * (self.num_qubits() - 1) + [self.label]

    def __repr__(self) -> str:
        return f"<Multiplexor {self.label} on {self.num_qubits()} qubits>"


@dataclass(frozen=True, repr=False)
class PayoffRotation(_YRotation):
    """|x>|0> -> |x>(f|0> + sqrt(1 - f²)|1>), the paper's U_F, raised to `power`.

    f is scale · values[x] + shift · weights[x], or its square root if `root` is set (U_√F).
    The weights default to 1. `scale` and `shift` may be sympy expressions. With `bits`, the
    angles are rounded, once they are numbers, to multiples of 4π/2^bits.
    """

    values: tuple[float, ...]
    """The payoff for each value of x."""
    root: bool = False
    """Whether the amplitude is the square root of f."""
    scale: cirq.TParamVal = 1.0
    """What the values are multiplied by."""
    shift: cirq.TParamVal = 0.0
    """What is added to them."""
    weights: tuple[float, ...] | None = None
    """The share of the shift that each value gets."""
    power: int = 1
    """How many times it is applied; negative for its inverse."""
    bits: int | None = None
    """The bits to which its angles are rounded, if any."""
    counted_as = "payoff"

    @cached_property
    def angles(self) -> np.ndarray:
        """The Y angle for each x: numbers, or sympy expressions."""
        weights = 1.0 if self.weights is None else np.array(self.weights)
        level = np.array(self.values) * self.scale + weights * self.shift
        if self._is_parameterized_():
            amplitudes = map(sympy.sqrt, level) if self.root else level
            return np.array([2 * self.power * sympy.acos(f) for f in amplitudes])
        level = np.sqrt(np.clip(level, 0, 1)) if self.root else np.clip(level, -1, 1)
        angles = 2 * np.arccos(level)
        return self.power * (angles if self.bits is None else on_grid(angles, self.bits))

    def _num_qubits_(self) -> int:
        return len(self.values).bit_length()

    def _is_parameterized_(self) -> bool:
        return isinstance(self.scale, sympy.Basic) or isinstance(self.shift, sympy.Basic)

    def _parameter_names_(self) -> frozenset[str]:
        return frozenset(cirq.parameter_names((self.scale, self.shift)))

    def _resolve_parameters_(self, resolver: cirq.ParamResolver, recursive: bool) -> PayoffRotation:
        scale, shift = cirq.resolve_parameters((self.scale, self.shift), resolver, recursive)
        return replace(self, scale=scale, shift=shift)

    def _has_unitary_(self) -> bool:
        return not self._is_parameterized_()

    def _y_angles_(self) -> np.ndarray:
        return self.angles

    def __pow__(self, power: Any) -> PayoffRotation:
        return replace(self, power=self.power * power)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        label = _power("U_√F" if self.root else "U_F", self.power)
        if self._is_parameterized_():
            label += f"({', '.join(sorted(self._parameter_names_()))})"
        return ["@"] * (self.num_qubits() - 1) + [label]

    def __repr__(self) -> str:
        return f"<PayoffRotation on {self.num_qubits()} qubits, shift {self.shift}>"


@dataclass(frozen=True, repr=False)
class Loader(Invertible):
    """|0...0> -> Σ amplitudes[x] |x>, the paper's U_S, or its inverse.

    Only that column is promised: compile may choose another unitary that shares it, and then
    uses the same one for every copy of the gate and of its inverse.
    """

    amplitudes: tuple[float, ...]
    """A real unit vector, of a power of two entries."""
    label: str = "U_S"
    """Its name in diagrams."""
    inverted: bool = False
    """Whether it runs backwards."""
    counted_as = "loader"

    @cached_property
    def _levels(self) -> list[np.ndarray]:
        """The multiplexors' angles, in the order of application."""
        levels = ladder_angles(np.array(self.amplitudes))
        return [-angles for angles in reversed(levels)] if self.inverted else levels

    def _num_qubits_(self) -> int:
        return len(self.amplitudes).bit_length() - 1

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        for angles in self._levels:
            _rotate(args.target_tensor, args.axes[: len(angles).bit_length()], angles)
        return args.target_tensor

    def _decompose_(self, qubits: Sequence[cirq.Qid]) -> Iterator[cirq.Operation]:
        for angles in self._levels:
            yield Multiplexor(tuple(angles.tolist())).on(*qubits[: len(angles).bit_length()])

    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        ops = load_state(np.array(self.amplitudes), range(self.num_qubits()))
        return inverse(ops) if self.inverted else ops

    def _tolerant_piece_(self, bits: int) -> Piece:
        ladder, width = RotationCascade.of(self.amplitudes), self.num_qubits()
        first, sign = int(ladder.is_mirrored), -1 if self.inverted else 1
        steps: list[Gate | Turn] = [
            Turn(sign * angles, range(first, first + level + 1))
            for level, angles in enumerate(ladder.levels)
        ]
        if ladder.is_mirrored:
            steps += [(H, (0,)), *fan_out(0, range(1, width)), (NOT, (0,))]
        return joined(steps[::sign], width, bits)

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [_power(self.label, -1 if self.inverted else 1)] * self.num_qubits()

    def __repr__(self) -> str:
        return f"<Loader {self.label} on {self.num_qubits()} qubits, inverted={self.inverted}>"


@dataclass(frozen=True)
class Reflection(BlockGate):
    """I - 2|bits><bits|, followed by `scratch` qubits that must be in |0> and are left so.

    With one scratch qubit, n > 3 bits compile to 6n - 12 CZs: see `synthesis.reflections`.
    """

    bits: tuple[int, ...]
    """The basis state whose sign changes."""
    scratch: int = 0
    """How many spare qubits follow it."""
    counted_as = "reflection"

    def _reflected_bits_(self) -> tuple[int, ...]:
        """`SupportsReflection`, by which a backend knows one too wide to look into."""
        return self.bits

    def _num_qubits_(self) -> int:
        return len(self.bits) + self.scratch

    def _apply_unitary_(self, args: cirq.ApplyUnitaryArgs) -> np.ndarray:
        np.moveaxis(args.target_tensor, args.axes, range(len(args.axes)))[self.bits] *= -1
        return args.target_tensor

    def _native_ops_(self, ancillas: int = 0) -> list[Op]:
        size = len(self.bits)
        return reflection(self.bits, range(size), range(size, size + self.scratch + ancillas))

    def _tolerant_piece_(self, bits: int) -> Piece:
        size, width = len(self.bits), self.num_qubits()
        more = max(synthesis.reflect_scratch(size) - self.scratch, 0)
        gates = synthesis.reflect(self.bits, range(size), range(size, width + more))
        return Piece(gates, width, scratch=more)

    def __pow__(self, power: Any) -> Reflection:
        return self if power in (1, -1) else NotImplemented

    def _circuit_diagram_info_(self, args: cirq.CircuitDiagramInfoArgs) -> list[str]:
        return [f"R{bit}" for bit in self.bits] + ["·"] * self.scratch


def _power(label: str, power: float) -> str:
    if power == -1:
        return label.removesuffix("†") if label.endswith("†") else label + "†"
    return label if power == 1 else f"{label}^{power}"


def _rotate(tensor: np.ndarray, axes: Sequence[int], angles: np.ndarray) -> np.ndarray:
    """Apply a multiplexed Y rotation in place."""
    *controls, target = axes
    others = [axis for axis in range(tensor.ndim) if axis not in axes]
    view = tensor.transpose([target, *controls, *others])
    half = angles.reshape([2] * len(controls) + [1] * len(others)) / 2
    cos, sin = np.cos(half), np.sin(half)
    view[0], view[1] = cos * view[0] - sin * view[1], sin * view[0] + cos * view[1]
    return tensor
