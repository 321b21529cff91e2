"""Bounds on how far a price moves when other probabilities are loaded than the problem's."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from qamc.finance.problem import Problem
from qamc_backends.wide.summing import Summed


def error_on_table(problem: Problem, wanted: np.ndarray, loaded: np.ndarray) -> float:
    """Σ |Δp| · |F - c| bounds the change in the mean for any c; the weighted median is best."""
    payoffs = np.clip(problem.payoffs, *problem.payoff_range)
    gaps = np.abs(loaded - wanted)
    order = np.argsort(payoffs)
    median = payoffs[order][np.searchsorted(np.cumsum(gaps[order]), gaps.sum() / 2)]
    return problem.discount_factor * float(gaps @ np.abs(payoffs - median))


def error_on_paths(problem: Problem, distance: float, sums: tuple[Summed, Summed] | None) -> float:
    """From the `distance` between the draws' joint laws, which holds whatever is computed from
    them. It is far less if the payoff's own two laws could be summed."""
    low, high = problem.payoff_range
    span = problem.discount_factor * (high - low)
    if sums is None:
        return span * distance
    wanted, loaded = sums
    error = error_on_table(problem, wanted.probabilities, loaded.probabilities)
    return min(span * distance, error + span * (wanted.dropped + loaded.dropped))


def joint_distance(draws: Iterable[tuple[np.ndarray, np.ndarray]]) -> float:
    """A bound on the total variation between the joint laws of independent draws, from the
    (wanted, loaded) probabilities of each.

    Coupling the draws one by one gives 1 - Π(1 - dᵢ), for their own distances dᵢ. The overlap of
    the two states gives √(1 - Π overlapᵢ²), which grows only as the root of the number of draws.
    """
    apart = infidelity = 0.0
    for wanted, loaded in draws:
        distance = float(np.abs(loaded - wanted).sum()) / 2
        # This is 1 - overlap, in a form that keeps its digits when it is small.
        gap = float(((np.sqrt(loaded) - np.sqrt(wanted)) ** 2).sum()) / 2
        apart += (1 - apart) * distance
        infidelity += (1 - infidelity) * gap * (2 - gap)
    return min(apart, math.sqrt(infidelity))
