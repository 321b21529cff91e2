"""How finely a fault-tolerant circuit's angles are rounded, and how far that moves the price."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qamc.budget import ROTATIONS
from qamc.circuits.loading import Loading
from qamc.finance.problem import Computed, Problem
from qamc.finance.tables import weighted_deviation
from qamc_compile.clifford_t.compiler import MAX_ANGLE_BITS
from qamc_compile.clifford_t.rounding import rounded

_FINER_PAYOFF = 2
"""In bits. A method may shrink the payoff to a quarter, which magnifies its rounding."""


class Rounding(NamedTuple):
    loading: Loading
    bits: int
    """Of the payoff's angles, which are the finest."""
    error: float
    """A bound on the price's."""


def round_rotations(problem: Problem, loading: Loading, scale: float, epsilon: float) -> Rounding:
    """The coarsest angles within their share of ε. `scale` turns the estimates into currency.

    If the loaded state ψ moves by δ, the mean of F moves by Σ (2ψδ + δ²)(F - μ). By Cauchy and
    Schwarz that is at most 2‖δ‖σ + ‖δ‖² (max F - min F). A payoff angle of b bits is off by at most
    2π/2^b, and so its amplitude by π/2^b.
    """
    low, high = problem.payoff_range
    span, allowed = problem.discount_factor * (high - low), ROTATIONS * epsilon
    if isinstance(problem.loading, Computed) and problem.loading.seeding:
        # It has only the payoff's rotation, so more bits cost next to nothing.
        allowed /= 3
    # No deviation passes half the range. Only a table that is loaded exactly has a known one.
    deviation = span / 2
    if not loading.error and not isinstance(problem.loading, Computed):
        payoffs = problem.discount_factor * np.clip(problem.payoffs, low, high)
        deviation = weighted_deviation((problem.probabilities, payoffs))
    most = MAX_ANGLE_BITS - _FINER_PAYOFF
    least = math.ceil(math.log2(scale * math.pi) - math.log2(max(allowed, 1e-300)))
    for bits in range(min(max(least, 4), most), most + 1):
        operations, gap = rounded(loading.operations, bits)
        error = 2 * gap * deviation + gap**2 * span + scale * math.pi / 2**bits
        if error <= allowed:
            break
    return Rounding(replace(loading, operations=tuple(operations)), bits + _FINER_PAYOFF, error)
