"""What to run instead, when noise has taken a price's guarantee or its ε."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import itemgetter

from qamc.finance.problem import Problem
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.search import Way, cheapest, ways
from qamc.pipeline.setup import Setup
from qamc.pipeline.trust import ALWAYS_COVERS

_INSTEAD = "in place of this method and its options"
_NO_PROOF = ". noise-aware has no proof: `qamc plan` can search among the proved options alone"
_CLEARLY = 1.1
"""How much better a way must be, to be advised before an earlier one."""


@one_thread()
def advice(estimates: Sequence[tuple[Problem, Setup]], bias: float | None) -> str:
    """For a price that is the sum of these estimates, and that noise may have moved by `bias`."""
    setup = estimates[0][1]
    epsilon = setup.precision.whole_epsilon or setup.precision.epsilon
    allowed = ", which the interval allows for" * setup.choices.robust
    moved = f"Noise may have moved the price by up to {bias:.2g}{allowed}. " if bias else ""
    best = _best(ways(estimates), epsilon, setup)
    loses_proof = setup.choices.robust and "noise-aware" in best
    return moved + best + _NO_PROOF * loses_proof


def _best(candidates: list[Way], epsilon: float, setup: Setup) -> str:
    if best := cheapest(candidates):
        return f"For ±{epsilon:g} under this noise, use {_flags(best, setup)} {_INSTEAD}"
    candidates.sort(key=lambda way: way.forecast().shortfall * (_CLEARLY if way.max_k else 1))
    finest = candidates[0].finest(epsilon) if candidates else math.inf
    if finest == math.inf:
        return f"No method is forecast to reach ±{epsilon:g} under this noise"
    flags = _flags(candidates[0], setup, coarser=finest / epsilon)
    return (
        f"No method is forecast to reach ±{epsilon:g} under this noise. The finest is --epsilon "
        f"{finest:g}, with {flags} {_INSTEAD}{_needed(candidates, epsilon, setup)}"
    )


def _needed(candidates: list[Way], epsilon: float, setup: Setup) -> str:
    """The greatest gate error at which one of the ways would reach ε."""
    noise = setup.machine.assumed or setup.machine.noise
    assert noise is not None
    # A built-in model's own number is what the user would change.
    rates = (getattr(m, "rate", 0.0) or abs(getattr(m, "fraction", 0.0)) for m in noise.models)
    present = max(rates, default=0.0) or candidates[0].gate_error
    best, greatest = candidates[0], 0.0
    for way in candidates:
        if not greatest or way.reaches(noisier=_CLEARLY * greatest / present):
            best, greatest = max((best, greatest), (way, way.tolerated(present)), key=itemgetter(1))
    if not greatest:
        return ""
    flags = _flags(best, setup, noisier=greatest / present)
    return (
        f". ±{epsilon:g} needs a gate error of {greatest:g}, with all the noise "
        f"{present / greatest:,.3g} times weaker, and {flags}"
    )


def _flags(way: Way, setup: Setup, coarser: float = 1.0, noisier: float = 1.0) -> str:
    choices, cap = way.choices, way.with_least_cap(coarser, noisier).max_k
    flags = [
        ALWAYS_COVERS if choices.robust else f"--method {choices.method}",
        f"--encoding {choices.encoding}",
        *["--twirl"] * (choices.twirl and not setup.choices.twirl),
        *[f"--max-k {cap}"] * (cap is not None),
    ]
    return " ".join(flags)
