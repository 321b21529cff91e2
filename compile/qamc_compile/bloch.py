"""One-qubit unitaries as rotations of the Bloch sphere. The axes X, Y and Z are 0, 1 and 2."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterable

import numpy as np

from qamc_compile.ops import rx, ry

Vector = tuple[float, float, float]

AXES: tuple[Vector, ...] = ((1, 0, 0), (0, 1, 0), (0, 0, 1))
PAULIS = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
TOLERANCE = 2e-13
"""A smaller coordinate is the rounding error of a product of gates."""


def rotation(axis: int, angle: float) -> np.ndarray:
    if axis < 2:
        return (rx, ry)[axis](angle)
    cos, sin = math.cos(angle / 2), math.sin(angle / 2)
    return np.array([[complex(cos, -sin), 0], [0, complex(cos, sin)]])


def image(matrix: np.ndarray, axis: int) -> Vector:
    """The direction that the unitary takes to the axis: U†σU as a vector."""
    (a, b), (c, d) = matrix.tolist()
    a, c = a.conjugate(), c.conjugate()
    if axis == 2:
        corner, top = a * b - c * d, abs(a) ** 2 - abs(c) ** 2
    elif axis == 1:
        corner, top = 1j * (c * b - a * d), 2 * (a * c.conjugate()).imag
    else:
        corner, top = a * d + c * b, 2 * (a * c.conjugate()).real
    return corner.real, -corner.imag, top


def sphere(matrix: np.ndarray) -> np.ndarray:
    """The 3 by 3 matrix of the rotation."""
    return np.array([image(matrix, axis) for axis in range(3)])


def angle_about(matrix: np.ndarray, axis: int) -> float:
    """Of a unitary that is a rotation about this axis."""
    (a, b), (c, d) = matrix.tolist()
    turn = (b + c, 1j * (b - c), a - d)[axis]
    return cmath.phase((a + d - turn) / (a + d + turn))


def signs(values: Iterable[float]) -> tuple[int, ...]:
    return tuple([(value > TOLERANCE) - (value < -TOLERANCE) for value in values])
