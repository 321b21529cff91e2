"""Operations as matrices: unitaries, superoperators and Pauli-transfer matrices."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import cache, cached_property, reduce
from typing import Generic, TypeVar

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.gates import simulated_matrix
from qamc_backends.names import WIDEST_GATE
from qamc_backends.standard import definition, rotation_matrix

T = TypeVar("T")

_REMEMBERED = 2**14


class PerGate(Generic[T]):
    """A function of an operation, worked out once for each gate object, or equal standard gates."""

    def __init__(self, function: Callable[[cirq.Operation], T]) -> None:
        self._function = function
        self._known: dict[Hashable, tuple[object, T]] = {}

    def __call__(self, op: cirq.Operation) -> T:
        gate = op.gate
        owner = op if gate is None else gate
        entry = self._known.get(id(owner))
        if entry is None:
            key = None if gate is None else definition(gate)
            entry = self._known.get(key)
            if entry is None:
                if len(self._known) >= _REMEMBERED:
                    self._known.clear()
                # Holding the owner keeps its id from being reused.
                entry = self._known[id(owner)] = owner, self._function(op)
                if key is not None:
                    self._known[key] = entry
        return entry[1]


class TransferChannel(cirq.Gate):
    """A channel given by its Pauli-transfer matrix. Its Kraus operators are found on demand."""

    def __init__(self, transfer: np.ndarray) -> None:
        self.transfer = transfer
        self._shape = (2,) * (len(transfer).bit_length() // 2)

    def _qid_shape_(self) -> tuple[int, ...]:
        return self._shape

    def _has_kraus_(self) -> bool:
        return True

    def _kraus_(self) -> tuple[np.ndarray, ...]:
        return self._operators

    @cached_property
    def _operators(self) -> tuple[np.ndarray, ...]:
        return cirq.kraus(channel_of(self.transfer))


def unitary(op: cirq.Operation) -> np.ndarray:
    matrix = simulated_matrix(op)
    if matrix is None:
        raise BackendError(f"{op} is not a numeric unitary: resolve it, or use a noisy backend")
    return matrix


def kraus(op: cirq.Operation) -> np.ndarray:
    if type(op.gate) is cirq.KrausChannel:
        # A device's noise has hundreds of these, and asking Cirq if one is unitary is slow.
        return np.array(cirq.kraus(op.gate))
    matrix = simulated_matrix(op)
    operators = cirq.kraus(op, None) if matrix is None else [matrix]
    if operators is None:
        raise BackendError(f"{op} is neither a numeric gate nor a channel")
    return np.array(operators)


def check_width(width: int) -> None:
    if width > WIDEST_GATE:
        raise BackendError(
            f"a gate on {width} qubits has no decomposition that agrees with it, and this backend "
            f"takes at most {WIDEST_GATE}: write it as smaller gates, or use statevector"
        )


def superoperator(op: cirq.Operation) -> np.ndarray:
    """The map on density matrices, with each qubit's row and column bit side by side.

    ρ goes to Σ KρK†, which on the flattened ρ is the matrix Σ K ⊗ conj(K).
    """
    check_width(len(op.qubits))
    n, operators = len(op.qubits), kraus(op)
    tensor = np.einsum("kac,kbd->abcd", operators, operators.conj()).reshape([2] * (4 * n))
    order = [start + side * n + i for start in (0, 2 * n) for i in range(n) for side in (0, 1)]
    return tensor.transpose(order).reshape(4**n, 4**n)


def pauli_transfer(op: cirq.Operation) -> np.ndarray:
    """The map on expectations of I, Z, X and Y, which is real.

    Entry (i, j) is Tr(Pᵢ Λ(Pⱼ))/d, for the channel Λ and the Pauli strings P.
    """
    if (matrix := rotation_matrix(op.gate)) is not None:
        return rotation_transfers(matrix)
    if isinstance(op.gate, TransferChannel):
        return op.gate.transfer
    if type(op.gate) is cirq.DepolarizingChannel:
        strings = 4 ** len(op.qubits)
        return np.diag([1, *[1 - op.gate.p * strings / (strings - 1)] * (strings - 1)])
    basis = _pauli_basis(len(op.qubits))
    return np.ascontiguousarray((basis @ superoperator(op) @ basis.conj().T).real)


def rotation_transfers(unitaries: np.ndarray) -> np.ndarray:
    """`pauli_transfer` of a one-qubit unitary, or of each in a stack."""
    stack, unitaries = unitaries.shape[:-2], np.asarray(unitaries, complex, order="C")
    products = unitaries.reshape(*stack, 4, 1) * unitaries.conj().reshape(*stack, 1, 4)
    return products.reshape(*stack, 16).view(float).dot(_from_products()).reshape(*stack, 4, 4)


@cache
def _from_products() -> np.ndarray:
    """Tr(Pᵢ U Pⱼ U†)/2, as a map on the real and imaginary parts of each U[a, b] conj(U[c, d])."""
    paulis = np.array([cirq.unitary(pauli) for pauli in (cirq.I, cirq.Z, cirq.X, cirq.Y)])
    weights = np.einsum("ica,jbd->abcdij", paulis, paulis).reshape(16, 16) / 2
    return np.stack([weights.real, -weights.imag], axis=1).reshape(32, 16)


def channel_of(transfer: np.ndarray) -> cirq.Gate:
    """The inverse of `pauli_transfer`: Kraus operators are the eigenvectors of the Choi matrix."""
    n = (len(transfer).bit_length() - 1) // 2
    basis = _pauli_basis(n)
    tensor = (basis.conj().T @ transfer @ basis).reshape([2] * 4 * n)
    order = [start + 2 * i + side for side in (0, 1) for start in (0, 2 * n) for i in range(n)]
    weights, vectors = np.linalg.eigh(tensor.transpose(order).reshape(4**n, 4**n))
    operators = (vectors * np.sqrt(np.maximum(weights, 0))).T[weights > 1e-15]
    return cirq.KrausChannel(list(operators.reshape(-1, 2**n, 2**n)[::-1]))


def entanglement_fidelity(op: cirq.Operation) -> float:
    """How close an operation is to doing nothing: 1 less its Pauli error.

    It is Σ |Tr K|²/d² over the Kraus operators K, on d levels.
    """
    if isinstance(op.gate, TransferChannel):
        return float(op.gate.transfer.trace()) / 4 ** len(op.qubits)
    traces = np.trace(kraus(op), axis1=1, axis2=2)
    return float(np.sum(np.abs(traces) ** 2)) / 4 ** len(op.qubits)


@cache
def _pauli_basis(n: int) -> np.ndarray:
    rows = [cirq.unitary(pauli).conj().ravel() for pauli in (cirq.I, cirq.Z, cirq.X, cirq.Y)]
    return reduce(np.kron, [np.array(rows) / np.sqrt(2)] * n)
