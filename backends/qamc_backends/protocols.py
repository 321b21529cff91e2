"""What a gate may tell a backend of itself, beyond Cirq's own protocols.

As in Cirq, a protocol is a method with an underscore at each end, which any gate may have, and a
function that asks for it. So `qamc_compile`'s blocks need not import this package, and a gate of
the user's own can do all that they do. Backends call the functions, and never the methods.

Wires are numbered as the gate's qubits are. A register's first qubit is its most significant.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Protocol

import cirq
import numpy as np

Action = tuple[Sequence[int], Callable[..., np.ndarray]]
"""The registers' sizes, and a function from their values to the last one's new value."""
GateList = list[tuple[str, tuple[int, ...]]]
"""Each gate's kind and wires, with the target last."""

_CIRQ_ACTIONS: list[tuple[cirq.Gate, Action]] = [
    (cirq.X, ((1,), lambda target: target ^ 1)),
    (cirq.CNOT, ((1, 1), lambda control, target: target ^ control)),
    (cirq.TOFFOLI, ((1, 1, 1), lambda a, b, target: target ^ a & b)),
]


class SupportsClassicalAction(Protocol):
    """A gate that permutes basis states, and changes only its last register.

    Any qubits after its registers are scratch, which must be in |0> and is left so.
    """

    def _classical_action_(self) -> Action: ...


class SupportsDisplacement(SupportsClassicalAction, Protocol):
    """One with two registers, that only moves the second, modulo its size: an adder."""

    def _displacement_(self, addend: np.ndarray) -> np.ndarray:
        """How far, for each value of the first."""


class SupportsGateList(Protocol):
    """A gate that lists its parts as tuples, since millions of Cirq operations would be slow."""

    def _gate_list_(self, fault_tolerant: bool) -> GateList:
        """Gates of the kinds "not", "cnot", "toffoli", "h", "z", "s", "sdg", "t", "tdg" and "cz";
        or "sweep", which resets wires that should be 0, and reports any that was not.

        If `fault_tolerant`, they are the gates that are counted for such a machine, which also has:

        - "and", a Toffoli onto a 0, and "unand", which returns that to 0 by measuring it;
        - "measure", and "if not", "if z" and "if cz", which act on their later wires if their
          first was measured as 1. Each wire that is measured must be returned to 0;
        - "rz n", a Z rotation by -π/2^n. It follows a Hadamard on each wire of a phase-gradient
          register, in a list that has nothing else.

        A gate that is made only for such a machine gives those gates either way.
        """


class SupportsYAngles(Protocol):
    """A gate that only turns its last qubit about Y, by an angle that the others choose."""

    def _y_angles_(self) -> np.ndarray:
        """For each value of the others."""


class SupportsChances(Protocol):
    """One such that, on a fresh qubit, may be taken for a random bit that the others bias."""

    def _chances_(self) -> np.ndarray:
        """That it is 1, for each value of the others."""


class SupportsReflection(Protocol):
    """I - 2|bits><bits| on its first qubits. Any others are scratch."""

    def _reflected_bits_(self) -> tuple[int, ...]: ...


class SupportsExactDecomposition(Protocol):
    """A gate whose decomposition and inverse agree with Cirq's simulator, and need no check."""

    _decomposes_exactly_: bool


class SupportsSeed(SupportsGateList, Protocol):
    """A gate that spreads a seed into draws. These then depend on each other, so a preparation
    that has one is run by its gate lists, seed by seed."""

    _spreads_: bool


def classical_action(gate: object) -> Action | None:
    """Of a `SupportsClassicalAction`, or of Cirq's X, CNOT or TOFFOLI."""
    if method := getattr(gate, "_classical_action_", None):
        return method()
    if not isinstance(gate, cirq.EigenGate):
        return None
    return next((action for known, action in _CIRQ_ACTIONS if gate == known), None)


def displacement(gate: object) -> tuple[Sequence[int], Callable[[np.ndarray], np.ndarray]] | None:
    """Of a `SupportsDisplacement`: its registers' sizes, and how far each addend moves the last."""
    moves = getattr(gate, "_displacement_", None)
    return (action[0], moves) if moves and (action := classical_action(gate)) else None


def has_gate_list(gate: object) -> bool:
    """Whether it is a `SupportsGateList`. The list is not made."""
    return hasattr(gate, "_gate_list_")


def gate_list(gate: object, *, fault_tolerant: bool) -> GateList | None:
    """Of a `SupportsGateList`."""
    return method(fault_tolerant) if (method := getattr(gate, "_gate_list_", None)) else None


def y_angles(gate: object) -> np.ndarray | None:
    """Of a `SupportsYAngles`."""
    return method() if (method := getattr(gate, "_y_angles_", None)) else None


def has_chances(gate: object) -> bool:
    """Whether it is a `SupportsChances`. They are not worked out."""
    return hasattr(gate, "_chances_")


def chances(gate: object) -> np.ndarray | None:
    """Of a `SupportsChances`."""
    return method() if (method := getattr(gate, "_chances_", None)) else None


def reflected_bits(gate: object) -> tuple[int, ...]:
    """Of a `SupportsReflection`. Any other gate has none."""
    return getattr(gate, "_reflected_bits_", tuple)()


def decomposes_exactly(gate: object) -> bool:
    """Whether it says so, as a `SupportsExactDecomposition`."""
    return getattr(gate, "_decomposes_exactly_", False)


def spreads_seed(gate: object) -> bool:
    """Whether it says so, as a `SupportsSeed`."""
    return getattr(gate, "_spreads_", False)
