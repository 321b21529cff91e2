"""A gate means what Cirq's simulator does with it.

`cirq.unitary`, a gate's decomposition and its inverse can each disagree with the simulator, in
Cirq's own library too. A `SupportsExactDecomposition` answers for the last two itself.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence

import cirq
import numpy as np

from qamc_backends.protocols import decomposes_exactly

_PLAIN = {
    *map(type, (cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.CZ, cirq.CX, cirq.CCX)),
    *(cirq.XPowGate, cirq.YPowGate, cirq.ZPowGate, cirq.Rx, cirq.Ry, cirq.Rz),
    *(cirq.PhasedXZGate, cirq.MatrixGate),
}
"""Their matrix is their definition. Compiled circuits are made of them, so speed matters."""
_ROUNDING = 1e-11


def simulated_matrix(op: cirq.Operation) -> np.ndarray | None:
    """None if the operation is not a numeric unitary."""
    if type(op.gate) in _PLAIN:
        matrix = cirq.unitary(op, None)
        return None if matrix is None else np.asarray(matrix, dtype=complex)
    if not cirq.has_unitary(op):
        return None
    return evolved([op], op.qubits, np.eye(2 ** len(op.qubits)))


def narrow(
    operations: Iterable[cirq.Operation],
    fits: Callable[[cirq.Operation], bool],
    *,
    is_exact: bool = False,
) -> Iterator[cirq.Operation]:
    """The operations, with those that do not fit decomposed until they do, up to a global phase.

    One with no decomposition that agrees with it is left whole.
    """
    for op in operations:
        if not op.qubits:
            continue
        if fits(op):
            yield op
            continue
        exact = is_exact or decomposes_exactly(op.gate)
        parts = cirq.decompose_once(op, default=None) if exact else _checked_parts(op)
        yield from [op] if parts is None else narrow(parts, fits, is_exact=exact)


def on_axes(matrix: np.ndarray, tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    """The tensor, with the matrix applied to these of its axes."""
    front = range(len(axes))
    moved = np.moveaxis(tensor, axes, front)
    return np.moveaxis((matrix @ moved.reshape(len(matrix), -1)).reshape(moved.shape), front, axes)


def are_inverses(a: cirq.Operation, b: cirq.Operation) -> bool:
    """Global phase included, and on the same qubits in the same order."""
    if a.qubits != b.qubits:
        return False
    is_known = decomposes_exactly(b.gate) or type(b.gate) in _PLAIN
    if b.gate is not None and is_known and cirq.inverse(b.gate, None) == a.gate:
        return True
    if len(a.qubits) > 20:
        return False
    start = _probe(len(a.qubits))
    found = evolved([b, a], a.qubits, start)
    return found is not None and np.allclose(found, start, rtol=0, atol=1e-12)


def _checked_parts(op: cirq.Operation) -> list[cirq.Operation] | None:
    """Its decomposition, if that does to a random state what it does, up to a global phase."""
    try:
        parts = cirq.decompose_once(op)
    except Exception:
        # It has no decomposition, or one that fails. Its matrix does not depend on that.
        return None
    if not all(set(op.qubits).issuperset(part.qubits) for part in parts):
        return None
    if not cirq.has_unitary(op):
        # The simulator uses a channel's parts only if it has no operators of its own.
        return None if cirq.kraus(op, None) is not None else parts
    start = _probe(len(op.qubits))
    found, wanted = evolved(parts, op.qubits, start), evolved([op], op.qubits, start)
    if found is None or wanted is None:
        return None
    turned = wanted * np.exp(1j * np.angle(np.vdot(wanted, found)))
    return parts if np.abs(found - turned).max() <= _ROUNDING else None


def _probe(width: int) -> np.ndarray:
    """A random vector with entries near 1. Unequal unitaries agree on it with probability 0."""
    return np.random.default_rng(0).normal(size=2 ** (width + 1)).view(complex)


def evolved(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], states: np.ndarray
) -> np.ndarray | None:
    """The state, or each column of states, after the operations. None if one is not unitary."""
    tensor = states.astype(complex).reshape(*[2] * len(qubits), -1)
    args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(qubits)))
    after = cirq.apply_unitaries(operations, qubits, args, default=None)
    return None if after is None else after.reshape(states.shape)
