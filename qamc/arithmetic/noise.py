"""A standard normal variable on a register whose values are equally spaced."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np


def natural_spacing(qubits: int) -> float:
    """The spacing, in deviations. Each qubit nearly halves it, and reaches a little further out.

    Cutting the tails and spacing the values then cost about the same accuracy.
    """
    reach = {1: 2.0, 2: 2.4}.get(qubits, 2.6 + 0.3 * qubits)
    return 2 * reach / 2**qubits


@lru_cache(maxsize=256)
def lattice_normal(qubits: int, spacing: float) -> tuple[float, ...]:
    """The probabilities of ±½, ±1½, ... times the spacing: a bell with variance exactly 1.

    They are proportional to exp(-s·x²). On a short lattice s = 1/2 would miss the variance, and the
    error would add up over the steps of a path, so s is solved for.
    """
    squares = ((np.arange(2**qubits) - (2**qubits - 1) / 2) * spacing) ** 2
    steepness = 0.5
    for _ in range(50):
        weights = np.exp(-steepness * (squares - squares.min()))
        weights /= weights.sum()
        variance = weights @ squares
        if abs(variance - 1) < 1e-14:
            break
        # Newton's method: the variance falls with the steepness at the variance of the squares.
        steepness += (variance - 1) / (weights @ (squares - variance) ** 2)
    return tuple(weights.tolist())


def smooth_spacing(qubits: int) -> float:
    """For a variable that only enters smooth functions. Their sums over a lattice converge so fast
    that the qubits are better spent on the tails."""
    return (
        min(math.sqrt(math.tau / 2**qubits), 14 / 2**qubits)
        if qubits > 2
        else natural_spacing(qubits)
    )
