"""Any unitary matrix as one-qubit gates and CZs, up to a global phase."""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq
import numpy as np
from scipy.linalg import cossin, schur

from qamc_compile.ops import (
    ZERO,
    Op,
    cx,
    cz,
    from_cirq,
    phase,
    rewired,
    rx,
    single,
    two_qubit_count,
)
from qamc_compile.simulation import distance, run
from qamc_compile.synthesis.multiplexors import multiplexed_ry

_ROUNDING = 1e-12


def synthesise(matrix: np.ndarray, wires: Sequence[int]) -> list[Op]:
    """Cirq's short circuits where they are right, and else the Shannon decomposition."""
    if len(wires) == 1:
        return [single(wires[0], matrix)]
    diagonal = np.diagonal(matrix)
    is_diagonal = np.abs(matrix - np.diag(diagonal)).max() < ZERO
    options = [_diagonal(np.angle(diagonal), wires)] if is_diagonal else []
    if len(wires) <= 3 and (ops := _by_cirq(matrix, len(wires))) is not None:
        options.append(rewired(ops, wires))
    if not options:
        return _shannon(matrix, wires)
    return min(options, key=two_qubit_count)


def _by_cirq(matrix: np.ndarray, width: int) -> list[Op] | None:
    """None where Cirq fails, or loses digits, as it does near degenerate matrices."""
    q = cirq.LineQubit.range(width)
    try:
        if width == 2:
            parts = cirq.two_qubit_matrix_to_cz_operations(q[0], q[1], matrix, False, _ROUNDING)
        else:
            parts = list(cirq.three_qubit_matrix_to_operations(q[0], q[1], q[2], matrix, _ROUNDING))
    except (ValueError, ArithmeticError, IndexError):
        return None
    ops: list[Op] = []
    wires: dict[cirq.Qid, int] = {qubit: qubit.x for qubit in q}
    for part in cirq.flatten_to_ops(parts):
        on = [wires[qubit] for qubit in part.qubits]
        if len(on) == 1:
            ops.append(from_cirq(part, wires))
        elif on:
            ops += cx(*on) if part.gate == cirq.CNOT else [cz(*on)]
    return ops if distance(run(ops, np.eye(len(matrix))), matrix) < 10 * _ROUNDING else None


def _shannon(matrix: np.ndarray, wires: Sequence[int]) -> list[Op]:
    """The Shannon decomposition (Shende, Bullock and Markov, quant-ph/0406176, theorem 13).

    By the cosine-sine decomposition, a unitary is a multiplexed Y rotation of its first wire,
    between two gates in which that wire only chooses a smaller unitary.
    """
    half = len(matrix) // 2
    last, angles, first = cossin(matrix, half, half, separate=True)
    turn = multiplexed_ry(2 * angles, [*wires[1:], wires[0]])
    return [*_chosen(first, wires), *turn, *_chosen(last, wires)]


def _chosen(pair: Sequence[np.ndarray], wires: Sequence[int]) -> list[Op]:
    """The first wire chooses which of two unitaries acts on the rest.

    With ab† = V D² V† and W = D V† b, they are a = V D W and b = V D† W. So only the diagonal D
    needs the control, and that is a multiplexed Z rotation.
    """
    a, b = pair
    # Schur vectors stay orthogonal where eigenvalues repeat, and eigenvectors do not.
    triangle, vectors = schur(a @ b.conj().T, output="complex")
    angles = np.angle(np.diagonal(triangle))
    first = np.exp(0.5j * angles)[:, None] * (vectors.conj().T @ b)
    turn = _multiplexed_rz(-angles, [*wires[1:], wires[0]])
    return [*synthesise(first, wires[1:]), *turn, *synthesise(vectors, wires[1:])]


def _diagonal(phases: np.ndarray, wires: Sequence[int]) -> list[Op]:
    low, high = phases[::2], phases[1::2]
    if len(wires) == 1:
        return [single(wires[0], phase(high[0] - low[0]))]
    return [*_multiplexed_rz(high - low, wires), *_diagonal((low + high) / 2, wires[:-1])]


def _multiplexed_rz(angles: np.ndarray, wires: Sequence[int]) -> list[Op]:
    before, after = (single(wires[-1], rx(sign * math.pi / 2)) for sign in (-1, 1))
    return [before, *multiplexed_ry(angles, wires), after]
