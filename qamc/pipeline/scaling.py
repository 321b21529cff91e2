"""Fitting a payoff into an amplitude, and the way back to currency."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qamc.estimators.protocol import AngleMap
from qamc.finance.problem import Problem


@dataclass(frozen=True, eq=False)
class Part:
    """One value x to estimate, which adds offset + scale · x to the price."""

    values: np.ndarray
    """The payoff as the circuit holds it."""
    readout: AngleMap
    offset: float
    scale: float
    hadamard: bool = False

    def exact(self, problem: Problem) -> float:
        """x by the classical sum. Only dry runs use it."""
        mean = float(problem.sketch @ self.values) / (2 if self.hadamard else 1)
        return mean if self.readout.signed else abs(mean)


def signed_parts(problem: Problem, *, hadamard: bool) -> list[Part]:
    """An amplitude in [-1/2, 1/2], so that adding any shift leaves an amplitude."""
    payoffs, low, high = _discounted(problem)
    readout = AngleMap(signed=True)
    if hadamard:
        largest = max(-low, high) or 1.0
        return [Part(payoffs / largest, readout, 0.0, 2 * largest, hadamard=True)]
    middle = (low + high) / 2
    return [Part((payoffs - middle) / (high - low or 1), readout, middle, high - low or 1.0)]


def unsigned_parts(problem: Problem, *, root: bool, sign: str) -> list[Part]:
    """Values in [0, 1], for a method that cannot see a sign."""
    payoffs, low, high = _discounted(problem)
    readout = AngleMap(root=root)
    if sign == "offset" or low == high == 0:
        return [Part((payoffs - low) / (high - low or 1), readout, low, high - low or 1.0)]
    if sign == "absolute":
        largest = max(-low, high)
        return [Part((np.abs(payoffs) if root else payoffs) / largest, readout, 0.0, largest)]
    ends = [end for end, present in ((high, high > 0), (low, low < 0)) if present]
    return [Part(np.maximum(payoffs / end, 0), readout, 0.0, end) for end in ends]


def share_epsilon(epsilon: float, scales: np.ndarray) -> np.ndarray:
    """Half-widths that sum to ε, for the fewest calls in all.

    A part takes about scale/εᵢ calls. By Lagrange's condition, their sum is least at εᵢ ∝ √scale.
    """
    roots = np.sqrt(np.abs(scales)) + 1e-150
    return epsilon * (roots / roots.sum())


def _discounted(problem: Problem) -> tuple[np.ndarray, float, float]:
    """Entries that cannot occur are pulled into the range of those that can."""
    low, high = (problem.discount_factor * end for end in problem.payoff_range)
    return np.clip(problem.discount_factor * problem.payoffs, low, high), low, high
