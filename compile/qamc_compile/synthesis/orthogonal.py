"""Real orthogonal matrices, by the Shannon decomposition kept real throughout.

After Shende, Bullock and Markov (quant-ph/0406176). Every factor has determinant +1, so the
two-qubit leaves take two CZs each (Vatan and Williams, quant-ph/0308006).
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import cirq
import numpy as np
import scipy.linalg

from qamc_compile.ops import ZERO, H, Op, cx, inverse, phase, single
from qamc_compile.synthesis.multiplexors import multiplexed_ry

_S = phase(math.pi / 2)
_MAGIC = np.eye(4)[[0, 3, 2, 1]] @ np.kron(_S, H @ _S)
"""A change of basis in which every real rotation of two qubits is a product of one-qubit gates."""


def special_orthogonal(
    matrix: np.ndarray, wires: Sequence[int], *, first_is_zero: bool = False
) -> list[Op]:
    """Gates for a real matrix of determinant +1; fewer if the first wire starts in |0>."""
    if len(wires) == 1:
        return [single(wires[0], matrix)]
    if len(wires) == 2:
        return _two_qubit(matrix, *wires)
    half = len(matrix) // 2
    (u0, u1), theta, (v0, v1) = scipy.linalg.cossin(matrix, half, half, separate=True)
    # Move each factor's determinant into the first rotation. The four multiply to +1.
    signs = [np.sign(np.linalg.det(factor)) for factor in (u0, u1, v0, v1)]
    for line, sign in zip((u0[:, 0], u1[:, 0], v0[0], v1[0]), signs, strict=True):
        line *= sign
    theta[0] = math.atan2(
        signs[1] * signs[2] * math.sin(theta[0]), signs[0] * signs[2] * math.cos(theta[0])
    )
    # The multiplexor below brings a CZ with it, which v1 undoes.
    v1[half // 2 :] *= -1
    first, *rest = wires
    return [
        *(special_orthogonal(v0, rest) if first_is_zero else _either(v0, v1, wires)),
        *multiplexed_ry(2 * theta, [*rest, first], after_cz=True),
        *_either(u0, u1, wires),
    ]


def _two_qubit(matrix: np.ndarray, a: int, b: int) -> list[Op]:
    realigned = matrix.reshape(2, 2, 2, 2).transpose(0, 2, 1, 3).reshape(4, 4)
    if np.linalg.svd(realigned, compute_uv=False)[1] < ZERO:
        return _product(matrix, a, b)
    magic = [single(a, _S), single(b, H @ _S), *cx(b, a)]
    return [*magic, *_product(_MAGIC @ matrix @ _MAGIC.conj().T, a, b), *inverse(magic)]


def _product(matrix: np.ndarray, a: int, b: int) -> list[Op]:
    _, left, right = cirq.kron_factor_4x4_to_2x2s(matrix.astype(complex))
    return [single(a, left), single(b, right)]


def _either(if_zero: np.ndarray, if_one: np.ndarray, wires: Sequence[int]) -> list[Op]:
    """Apply one of two matrices, as the first wire says: V·D·W or V·Dᵀ·W, with D rotations."""
    basis, angles = _rotation_planes(if_zero @ if_one.T)
    halves = [[[math.cos(a), -math.sin(a)], [math.sin(a), math.cos(a)]] for a in angles / 2]
    return [
        *special_orthogonal(scipy.linalg.block_diag(*halves) @ basis.T @ if_one, wires[1:]),
        *multiplexed_ry(np.concatenate([angles, -angles]), wires),
        *special_orthogonal(basis, wires[1:]),
    ]


def _rotation_planes(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A basis of determinant +1 in which `matrix` rotates consecutive pairs, and the angles."""
    form, basis = scipy.linalg.schur(matrix)
    paired = [j for i in np.flatnonzero(np.diagonal(form, -1)) for j in (i, i + 1)]
    # The real eigenvalues are ±1, an even number of each, so sorting pairs them too.
    unpaired = sorted(set(range(len(form))) - set(paired), key=lambda i: form[i, i])
    basis = basis[:, paired + unpaired]
    basis[:, 0] *= np.sign(np.linalg.det(basis))
    form = basis.T @ matrix @ basis
    return basis, np.arctan2(np.diagonal(form, -1)[::2], np.diagonal(form)[::2])
