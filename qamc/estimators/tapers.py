"""The shortest Kaiser taper that finds a phase to a given error, with a given chance.

If the outcomes' grid is dithered uniformly, one shot's error δ has the density |Σ w_n exp(inδ)|²/2π
whatever the phase. So the chance of a miss is one integral, and a proof needs nothing more.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from qamc.errors import LimitError
from qamc.probes import Taper

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SMALLEST_GAMMA = 1e-9
"""Below this, the taper's loader would be wider than any table."""


def chance_within(taper: Taper, error: float) -> float:
    """That one shot's phase is within ± `error`. The density is even, and smooth on this scale.

    The sum over the powers factors into one over the blocks and a geometric series along a run.
    Gauss-Legendre quadrature then integrates its square from 0 to `error`.
    """
    if error >= math.pi:
        return 1.0
    delta, run = error * (_NODES + 1) / 2, 2**taper.low_bits
    offsets = run * (np.arange(taper.blocks) - (taper.blocks - 1) / 2)
    of_blocks = np.cos(np.outer(delta, offsets)) @ taper.amplitudes
    of_a_run = np.sin(run * delta / 2) / np.sin(delta / 2)
    return float(error / math.tau * _WEIGHTS @ (of_blocks * of_a_run) ** 2 / run)


def top_bits(gamma: float) -> int:
    """A staircase of J blocks puts about 1/J² of its chance far off. Here that is a 50th of γ."""
    return max(math.ceil(math.log2(100 / gamma) / 2) + 1, 7)


@lru_cache(maxsize=256)
def kaiser(gamma: float) -> tuple[float, float]:
    """(β, c): a long taper of that β finds θ, which is half the phase, to c over its size."""

    def reach(beta: float) -> float:
        taper = Taper(512, 0, beta)
        return brentq(lambda c: 1 - chance_within(taper, c / 256) - gamma, 1e-12, 30, xtol=1e-4)

    # Slepian's bound has γ near exp(-2β).
    guess = math.log(2 / gamma) / 2
    best = minimize_scalar(
        lambda beta: (
            reach(beta) if 1 - chance_within(Taper(512, 0, beta), 30 / 256) < gamma else 30
        ),
        bounds=(max(guess - 1.5, 0), guess + 3),
        options={"xatol": 0.02},
    )
    return float(best.x), float(best.fun)


def taper_for(half_width: float, gamma: float) -> Taper:
    """One whose shot misses θ by more than `half_width` with probability at most γ."""
    if gamma < _SMALLEST_GAMMA:
        raise LimitError("a tapered counter cannot reach so high a --confidence: use mrqae")
    beta, reach = kaiser(gamma)
    taper = Taper.at_least(reach / half_width, beta, top_bits(gamma))
    while 1 - chance_within(taper, 2 * half_width) > gamma:
        taper = Taper.at_least(taper.size * 1.002 + 1, beta, top_bits(gamma))
    return taper
