"""Preparing a real state from |0...0>, by the cheaper of two methods.

The ladder of multiplexors (Grover and Rudolph, quant-ph/0208112) takes at most 2^n - n - 1 CZs.
The Schmidt method (Plesch and Brukner, arXiv:1003.5760) loads the Schmidt coefficients, copies
them across the cut, and rotates each half. Smooth densities have few coefficients above rounding
error at any cut, so each half is peeled a qubit at a time, as in a matrix product state.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from qamc_compile.ops import ZERO, Op, cx, two_qubit_count
from qamc_compile.synthesis.multiplexors import multiplexed_ry
from qamc_compile.synthesis.orthogonal import special_orthogonal

_LARGEST_SCHMIDT_RANK = 64
"""Past this rank the Schmidt method saves under 7% and takes seconds."""


def ladder_angles(amplitudes: np.ndarray) -> list[np.ndarray]:
    """For each qubit in turn, its Y angle given each value of the qubits before it.

    That angle is 2 atan(‖one‖/‖zero‖), for the two halves of the state that the qubit chooses
    between.
    """
    levels = []
    while len(amplitudes) > 1:
        zero, one = amplitudes[0::2], amplitudes[1::2]
        levels.append(2 * np.arctan2(one, zero))
        amplitudes = np.hypot(zero, one)
    return levels[::-1]


def load_state(amplitudes: np.ndarray, wires: Sequence[int]) -> list[Op]:
    """Gates that take |0...0> to `amplitudes`, up to a global phase."""
    n = len(wires)
    for cut in range(1, n):
        left, weights, right = np.linalg.svd(amplitudes.reshape(2**cut, -1), full_matrices=False)
        if _rank(weights) == 1:
            return load_state(left[:, 0], wires[:cut]) + load_state(right[0], wires[cut:])
    ladder = [
        op
        for level, angles in enumerate(ladder_angles(amplitudes))
        for op in multiplexed_ry(angles, wires[: level + 1], after_cz=True)
    ]
    schmidt = _schmidt(amplitudes, wires) if n > 2 else None
    return min(ladder, schmidt or ladder, key=two_qubit_count)


def low_rank(amplitudes: np.ndarray, rank: int) -> np.ndarray:
    """Approximate a state by one that is cheaper to load, by a TT-SVD.

    Args:
        amplitudes: A real unit vector, of a power of two entries.
        rank: The most Schmidt terms to keep at each split of the qubits.

    Returns:
        A nearby unit vector.
    """
    basis, rest = np.ones((1, 1)), amplitudes.reshape(1, -1)
    while rest.shape[1] > 1:
        left, weights, right = np.linalg.svd(rest.reshape(2 * len(rest), -1), full_matrices=False)
        left, rest = left[:, :rank], weights[:rank, None] * right[:rank]
        basis = (basis @ left.reshape(basis.shape[1], -1)).reshape(-1, len(rest))
    state = (basis @ rest).ravel()
    return state / np.linalg.norm(state)


def _rank(weights: np.ndarray) -> int:
    return int(np.count_nonzero(weights > ZERO))


def _bits(count: int) -> int:
    return math.ceil(math.log2(count))


def _schmidt(amplitudes: np.ndarray, wires: Sequence[int]) -> list[Op] | None:
    """For the state Σ wᵢ|uᵢ>|vᵢ>: load Σ wᵢ|i>, copy i, and take each |i> to its uᵢ or vᵢ.

    None if the rank is too high to pay.
    """
    cut = len(wires) // 2
    # Both halves list their wires outwards from the cut, which is the order of peeling.
    near, far = list(wires[:cut])[::-1], list(wires[cut:])
    matrix = amplitudes.reshape([2] * cut + [-1]).transpose([*range(cut)[::-1], cut])
    left, weights, right = np.linalg.svd(matrix.reshape(2**cut, -1), full_matrices=False)
    rank = _rank(weights)
    if rank > _LARGEST_SCHMIDT_RANK:
        return None
    near_ops, near_signs = _spread(left[:, :rank], weights[:rank], near)
    far_ops, far_signs = _spread(right[:rank].T, weights[:rank], far)
    bond = _bits(rank)
    coefficients = np.zeros(2**bond)
    coefficients[:rank] = weights[:rank] * near_signs * far_signs
    copies = [op for a, b in zip(near[:bond], far, strict=False) for op in cx(a, b)]
    return load_state(coefficients, near[:bond]) + copies + near_ops + far_ops


def _spread(
    columns: np.ndarray, weights: np.ndarray, wires: list[int]
) -> tuple[list[Op], np.ndarray]:
    """Gates that take |i> on the first wires to signs[i] · columns[:, i], and those signs.

    `weights` says how much each column matters, so that noise in a slight one adds no rank.
    """
    count = columns.shape[1]
    if count == 1:
        return load_state(columns[:, 0], wires), np.ones(1)
    halves = columns.reshape(2, -1, count)
    rest, rest_weights, _ = np.linalg.svd(np.hstack(list(halves * weights)), full_matrices=False)
    rank = max(_rank(rest_weights), math.ceil(count / 2))
    bond = _bits(rank)
    if bond >= len(wires) - 1:
        return _isometry(columns, wires)
    rest_ops, rest_signs = _spread(rest[:, :rank], rest_weights[:rank], wires[1:])
    site = np.zeros((2, 2**bond, count))
    site[:, :rank] = (rest[:, :rank] * rest_signs).T @ halves
    site_ops, signs = _isometry(site.reshape(-1, count), wires[: bond + 1])
    return site_ops + rest_ops, signs


def _isometry(columns: np.ndarray, wires: list[int]) -> tuple[list[Op], np.ndarray]:
    """As `_spread`, in one piece."""
    count = columns.shape[1]
    bond = _bits(count)
    # The wires that start in |0> go first, so that the columns are the matrix's leading ones.
    order = [*range(bond, len(wires)), *range(bond)]
    columns = columns.reshape([2] * len(wires) + [count]).transpose([*order, len(wires)])
    matrix, triangle = np.linalg.qr(columns.reshape(-1, count), mode="complete")
    matrix[:, :count] *= np.where(np.diagonal(triangle) < 0, -1, 1)
    signs = np.ones(len(matrix))
    signs[-1] = np.sign(np.linalg.det(matrix))
    ops = special_orthogonal(
        matrix * signs, [wires[i] for i in order], first_is_zero=bond < len(wires)
    )
    return ops, signs[:count]
