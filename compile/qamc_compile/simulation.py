"""What Cirq's simulator does with an operation, which is the meaning of a gate that is not ours.

`cirq.unitary`, a gate's decomposition and its inverse can each disagree with the simulator, in
Cirq's own library too. So none of them is used unless it has been compared with this.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import cirq
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.ops import Kind, Op


def evolved(
    operations: Iterable[cirq.Operation], qubits: Sequence[cirq.Qid], states: np.ndarray
) -> np.ndarray:
    """The state, or each column of states, after the operations."""
    tensor = states.astype(complex).reshape(*[2] * len(qubits), -1)
    buffer, axes = np.empty_like(tensor), {qubit: axis for axis, qubit in enumerate(qubits)}
    for op in operations:
        args = cirq.ApplyUnitaryArgs(tensor, buffer, [axes[qubit] for qubit in op.qubits])
        after = cirq.apply_unitary(op, args, default=None)
        if after is None:
            raise CompileError(f"cannot compile {op}: it is not a numeric unitary")
        tensor, buffer = after, tensor if after is buffer else buffer
    return tensor.reshape(states.shape)


def run(ops: Iterable[Op], states: np.ndarray) -> np.ndarray:
    """As `evolved`, for lowered gates. Wire 0 is the most significant."""
    tensor = states.astype(complex).reshape(*[2] * (len(states).bit_length() - 1), -1)
    for op in ops:
        if op.kind is Kind.ONE_QUBIT:
            tensor = (op.matrix() @ tensor.reshape(2 ** op.wires[0], 2, -1)).reshape(tensor.shape)
        elif op.kind is Kind.CZ:
            np.moveaxis(tensor, op.wires, (0, 1))[1, 1] *= -1
        else:
            assert op.kind is Kind.SWAP
            tensor = tensor.swapaxes(*op.wires)
    return tensor.reshape(states.shape)


def probes(width: int) -> np.ndarray:
    """Two random states as columns. Unequal unitaries agree on them with probability 0."""
    states = np.random.default_rng(0).normal(size=(2**width, 4)).view(complex)
    return states / np.linalg.norm(states, axis=0)


def distance(found: np.ndarray, wanted: np.ndarray) -> float:
    """The largest gap between entries once a global phase is removed, over their typical size."""
    turned = wanted * np.exp(1j * np.angle(np.vdot(wanted, found)))
    return float(np.abs(found - turned).max() / np.sqrt(np.mean(np.abs(wanted) ** 2)))
