"""The shortest Kaiser taper that finds a phase to a given error, with a given chance.

If the outcomes' grid is dithered uniformly, one shot's error δ has the density |Σ w_n exp(inδ)|²/2π
whatever the phase. So the chance of a miss is one integral, and a proof needs nothing more.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
import scipy

from qamc.errors import LimitError
from qamc.estimators.protocol import Real
from qamc.probes import Taper

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)
_SMALLEST_GAMMA = 1e-9
"""Below this, the taper's loader would be wider than any table."""
MOST_BIAS = 0.75
"""As a fraction of the half-width. More would take in more sidelobes than the quadrature can."""
_CELLS = 16


@lru_cache(maxsize=256)
def chance_within(taper: Taper, error: float) -> float:
    """That one shot's phase is within ± `error`. The density is even, and smooth on this scale.

    The sum over the powers factors into one over the blocks and a geometric series along a run.
    Gauss-Legendre quadrature then integrates its square from 0 to `error`.
    """
    if error >= math.pi:
        return 1.0
    delta, run = error * (_NODES + 1) / 2, 2**taper.low_bits
    # The cosines are most of the work, and those of the two halves are the same.
    offsets = run * (np.arange((taper.blocks + 1) // 2) - (taper.blocks - 1) / 2)
    half = np.cos(np.outer(delta, offsets))
    of_blocks = np.hstack([half, half[:, : taper.blocks // 2][:, ::-1]]) @ taper.amplitudes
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
        if 1 - chance_within(taper, 30 / 256) >= gamma:
            return 30
        return scipy.optimize.brentq(
            lambda c: 1 - chance_within(taper, c / 256) - gamma, 1e-12, 30, xtol=1e-4
        )

    # Slepian's bound has γ near exp(-2β).
    guess = math.log(2 / gamma) / 2
    best = scipy.optimize.minimize_scalar(
        reach, bounds=(max(guess - 1.5, 0), guess + 3), options={"xatol": 0.02}
    )
    return float(best.x), float(best.fun)


def unbiased_half_width(half_width: Real, bias: Real, gamma: float) -> Real:
    """A forecast of the one that takes as long a taper with no bias.

    A small bias is nearly free. A large one comes off in full, but leaves one tail most of γ.
    The rest is in the far tail's sidelobes.
    """
    saving = 1 - kaiser(1.7 * gamma)[1] / kaiser(gamma)[1]
    return (half_width - bias) / (1 + saving * np.expm1(-bias / (saving * half_width)))


def taper_for(half_width: float, gamma: float, bias: float = 0.0, bits: int | None = None) -> Taper:
    """One whose shot misses θ + b by more than `half_width` with probability at most γ.

    That holds for each b within ± `bias` that is fixed before the shot. It has at most 2^`bits`
    blocks, by default as `top_bits` says.
    """
    if gamma < _SMALLEST_GAMMA:
        raise LimitError("a tapered counter cannot reach so high a --confidence: use mrqae")
    beta, reach = kaiser(gamma)
    size, bits = reach / half_width, bits or top_bits(gamma)
    if bias:
        if bias > MOST_BIAS * half_width:
            raise ValueError(f"a bias of {bias} is too large for a half-width of {half_width}")
        # The search only lengthens, so it starts as if the near tail had all of γ.
        size = max(size, kaiser(2 * gamma)[1] / (half_width - bias))
    taper = Taper.at_least(size, beta, bits)
    while any(miss > gamma for miss in _misses(taper, half_width, bias)):
        taper = Taper.at_least(taper.size * 1.002 + 1, beta, bits)
    return taper


def _misses(taper: Taper, half_width: float, bias: float) -> Iterator[float]:
    """For each cell of |b|, from the largest down, the most that a shot's chance of a miss is.

    The near tail grows with |b| and the far one shrinks, so each is taken at its own worse end.
    """
    if not bias:
        yield 1 - chance_within(taper, 2 * half_width)
        return
    for most, least in pairwise(np.linspace(bias, 0, _CELLS + 1)):
        yield 1 - sum(chance_within(taper, 2 * (half_width + b)) for b in (-most, least)) / 2
