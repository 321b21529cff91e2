"""Noise from a few uniform bits: a normal whose probabilities are multiples of 2^-bits.

Such a law is a short table of the bits. It has no far tail, and only nearly a normal's moments, so
its error must be measured.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
import scipy

from qamc.fixed_point.noise import NormalDraw

_WEIGHTS = np.array([20.0, 0.02])
"""Of the squared errors in the second and fourth moments, beside the squared distance."""


@lru_cache(maxsize=1024)
def dyadic_normal(bits: int, spacing: float, variance: float = 1.0) -> tuple[NormalDraw, float]:
    """A law on ±½, ±1½, ... times the spacing, with about this variance; and its own variance."""
    return _fitted(bits, spacing, variance)[:2]


@lru_cache(maxsize=64)
def exact_spacing(bits: int, near: float) -> float:
    """A spacing near this one, whose law has a variance of exactly 1 and is most like a normal."""

    def option(spacing: float) -> tuple[float, float]:
        exact = spacing / math.sqrt(_fitted(bits, spacing, 1.0)[1])
        _, variance, misfit = _fitted(bits, exact, 1.0)
        return misfit - exact**2 / 12 + (abs(variance - 1) > 1e-9) + abs(
            exact / near - 1
        ) / 100, exact

    # With many bits, any spacing has a good law, and each takes longer to find.
    tried = np.linspace(0.85, 1.15, 16) if bits < 8 else np.array([1.0])
    return min(map(option, (near * tried).tolist()))[1]


def _fitted(bits: int, spacing: float, variance: float) -> tuple[NormalDraw, float, float]:
    """With its variance, and its misfit: the mean square of its distance from the normal at the
    same quantile, and its moments' errors.

    Each of those is a sum over the steps between values, of a term in the number of outcomes beyond
    that step. Those numbers start rounded, and move one or two at a time while that helps.
    """
    outcomes = 2 ** (bits - 1)
    values = spacing * (np.arange(max(math.ceil(4.5 / spacing), 2)) + 0.5)
    rises = np.diff([values**2, values**4]) / outcomes
    wanted = np.array([variance - values[0] ** 2, 3 - values[0] ** 4])
    units = np.eye(len(values) - 1, dtype=int)
    singles = np.vstack([0 * units[0], units, -units])
    moves = np.unique((singles[:, None] + singles).reshape(-1, len(units)), axis=0)
    beyond = np.rint(2 * outcomes * scipy.special.ndtr(-values[1:] + spacing / 2)).astype(int)
    misfit = math.inf
    while True:
        options = beyond + moves
        options = options[(np.diff(options, prepend=outcomes, append=0) <= 0).all(axis=1)]
        errors = options @ rises.T - wanted
        densities = (
            np.exp(-(scipy.special.ndtri(options / outcomes / 2) ** 2) / 2).sum(axis=1) + 0.5
        )
        distances = 1 + variance + errors[:, 0] - 4 * spacing * densities / math.sqrt(math.tau)
        misfits = distances + errors**2 @ _WEIGHTS
        if misfits.min() >= misfit - 1e-12:
            break
        beyond, misfit = options[misfits.argmin()], float(misfits.min())
    weights = np.trim_zeros(-np.diff(beyond, prepend=outcomes, append=0), "b") / outcomes
    found = float(weights @ values[: len(weights)] ** 2)
    weights = np.pad(weights, (0, (1 << (len(weights) - 1).bit_length()) - len(weights)))
    return NormalDraw(tuple((np.r_[weights[::-1], weights] / 2).tolist())), found, misfit
