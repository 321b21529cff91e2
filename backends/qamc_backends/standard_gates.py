"""The gates that OpenQASM and Qiskit know by name. A matrix has its first qubit most significant,
as Cirq's do, and is right but for a global phase."""

from __future__ import annotations

from collections.abc import Callable
from math import pi
from typing import NamedTuple

import cirq
import numpy as np


class StandardGate(NamedTuple):
    angles: int
    matrix: Callable[..., np.ndarray]
    """From that many angles, in radians."""


def _fixed(gate: cirq.Gate | np.ndarray) -> StandardGate:
    return StandardGate(0, lambda: cirq.unitary(gate))


def _power(gate: cirq.Gate) -> StandardGate:
    return StandardGate(1, lambda angle: cirq.unitary(gate ** (angle / pi)))


def _controlled(rotation: Callable[[float], cirq.Gate]) -> StandardGate:
    return StandardGate(1, lambda angle: cirq.unitary(rotation(angle).controlled()))


def _u(tilt: float, after: float, before: float) -> np.ndarray:
    return cirq.dot(*map(cirq.unitary, (cirq.rz(after), cirq.ry(tilt), cirq.rz(before))))


def _r(angle: float, phase: float) -> np.ndarray:
    return _u(angle, phase - pi / 2, pi / 2 - phase)


def _among(states: list[int], block: np.ndarray) -> np.ndarray:
    matrix = np.eye(4, dtype=complex)
    matrix[np.ix_(states, states)] = block
    return matrix


_I, _X, _Y, _Z = map(cirq.unitary, (cirq.I, cirq.X, cirq.Y, cirq.Z))

STANDARD_GATES: dict[str, StandardGate] = {
    "sx": _fixed(cirq.X**0.5),
    "sxdg": _fixed(cirq.X**-0.5),
    "x": _fixed(cirq.X),
    "y": _fixed(cirq.Y),
    "z": _fixed(cirq.Z),
    "h": _fixed(cirq.H),
    "s": _fixed(cirq.S),
    "sdg": _fixed(cirq.S**-1),
    "t": _fixed(cirq.T),
    "tdg": _fixed(cirq.T**-1),
    **dict.fromkeys(("rz", "p", "u1"), _power(cirq.Z)),
    "rx": _power(cirq.X),
    "ry": _power(cirq.Y),
    "r": StandardGate(2, _r),
    **dict.fromkeys(("u", "u3"), StandardGate(3, _u)),
    "u2": StandardGate(2, lambda after, before: _u(pi / 2, after, before)),
    "cz": _fixed(cirq.CZ),
    "cx": _fixed(cirq.CNOT),
    "ecr": _fixed((np.kron(_X, _I) - np.kron(_Y, _X)) / 2**0.5),
    "iswap": _fixed(cirq.ISWAP),
    "cy": _fixed(cirq.Y.controlled()),
    "ch": _fixed(cirq.H.controlled()),
    "cs": _fixed(cirq.CZ**0.5),
    "csdg": _fixed(cirq.CZ**-0.5),
    "csx": _fixed(cirq.CNOT**0.5),
    "dcx": _fixed(np.eye(4)[[0, 2, 3, 1]]),
    "rxx": _power(cirq.XX),
    "ryy": _power(cirq.YY),
    "rzz": _power(cirq.ZZ),
    "rzx": StandardGate(
        1, lambda t: np.cos(t / 2) * np.eye(4) - 1j * np.sin(t / 2) * np.kron(_Z, _X)
    ),
    **dict.fromkeys(("cp", "cu1"), _power(cirq.CZ)),
    "crx": _controlled(cirq.rx),
    "cry": _controlled(cirq.ry),
    "crz": _controlled(cirq.rz),
    "xx_plus_yy": StandardGate(2, lambda angle, phase: _among([1, 2], _r(angle, -phase))),
    "xx_minus_yy": StandardGate(2, lambda angle, phase: _among([0, 3], _r(angle, phase))),
}
"""Where several can make a gate, the first is the usual one."""
