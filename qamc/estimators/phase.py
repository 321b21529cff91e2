"""Amplitude estimation by phase estimation (Brassard et al., quant-ph/0005055)."""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import count

import numpy as np
import scipy

from qamc.errors import Unsupported
from qamc.estimators.intervals import QUADRANT, Interval, overlap
from qamc.estimators.protocol import (
    Abilities,
    AngleMap,
    Bounds,
    Estimate,
    Estimator,
    Goal,
    Oracle,
    Profile,
)
from qamc.estimators.tapers import kaiser, taper_for, top_bits
from qamc.probes import Probe, Taper, Textbook

_MISS = 1 - 8 / math.pi**2
"""The most that one shot can miss θ by more than π/2^bits."""
_FIRST_STAGE = 0.1
"""Its share of γ."""


@dataclass(frozen=True)
class PhaseEstimation(Estimator):
    """Phase estimation: controlled Grover powers, an inverse QFT, and the median of a few shots.

    With a Kaiser window it takes one shot to bound θ, and so the price's slope in it, and one more
    of just the length that ε then needs.
    """

    window: str | None = None
    variant: str | None = None

    profile = Profile(
        "1/ε",
        230,
        "with --window kaiser, at a cost of 5.1: for few calls with a proof at any ε",
        True,
    )

    def __post_init__(self) -> None:
        if self.variant not in (None, "iterative"):
            raise Unsupported("variant", f"as {self.variant} on qpe, whose variant is iterative")
        if self.variant and self._is_tapered:
            raise Unsupported("window", "with --variant iterative, which has one counting qubit")

    @property
    def abilities(self) -> Abilities:
        return Abilities("proved", honours_cap=False, probes=self._is_tapered, sets_k=True)

    @property
    def _is_tapered(self) -> bool:
        return self.window == "kaiser"

    def form(self, goal: Goal) -> Textbook | None:
        return None if self._is_tapered else Textbook(_bits(goal), self.variant == "iterative")

    def bounds(self, goal: Goal) -> Bounds:
        if self._is_tapered:
            stages = _first_stage(goal)
            gamma = goal.gamma * (1 - _FIRST_STAGE * len(stages))
            # A narrower θ never needs a longer taper, but for the rounding of its size.
            longest = math.ceil(taper_for(_half_width((0, QUADRANT), goal), gamma).size * 1.02 / 2)
            ks = [*(taper_for(*stage).size // 2 for stage in stages), longest]
            return Bounds(max(ks), rounds=len(ks), shots=len(ks), grover_calls=sum(ks))
        k, shots = 2 ** _bits(goal) - 1, _shots(goal.gamma)
        return Bounds(k, rounds=1, shots=shots, grover_calls=k * shots)

    def longest_probes(self, goal: Goal, k: int) -> list[Probe]:
        if k <= 1:
            return []
        gamma = goal.gamma * _FIRST_STAGE
        return [Probe(Taper.at_most(2 * k, kaiser(gamma)[0], top_bits(gamma)), 0.3)]

    def estimate(self, oracle: Oracle, goal: Goal, rng: np.random.Generator) -> Estimate:
        """G's eigenphases are ±2θ, so an outcome y stands for θ = π · min(y, 2^bits - y)/2^bits.

        One shot is within π/2^bits of θ with probability 8/π² or more (Brassard et al., theorem
        11), and the median of a few makes that 1 - γ.
        """
        if self._is_tapered:
            angles, gamma = (0.0, QUADRANT), goal.gamma
            for half_width, share in _first_stage(goal):
                angles = _probed(oracle, angles, half_width, share, goal.readout, rng)
                gamma -= share
            angles = _probed(oracle, angles, _half_width(angles, goal), gamma, goal.readout, rng)
            return Estimate.between(*_values(angles, goal.readout))
        bits = _bits(goal)
        counts = oracle.phases(_shots(goal.gamma), bits)
        folded = np.repeat([min(y, 2**bits - y) for y in counts], list(counts.values()))
        ends = (np.median(folded) + np.array([-1, 1])) * math.pi / 2**bits
        return Estimate.between(*goal.readout.value(np.clip(ends, 0, QUADRANT)))


def _bits(goal: Goal) -> int:
    return math.ceil(math.log2(math.pi / goal.epsilon))


def _shots(gamma: float) -> int:
    """The fewest shots whose median misses with probability at most γ."""
    return next(n for n in count(1, 2) if scipy.special.bdtrc(n // 2, n, _MISS) <= gamma)


def first_half_width(goal: Goal, gamma: float) -> float:
    """For a first shot, with this γ, that bounds the slope for a second.

    A half-width h costs c₁/h calls, and lets the slope be overrated by about 2h, which costs
    2h·c₂/ε.
    """
    return math.sqrt(kaiser(gamma)[1] * goal.epsilon / (2 * kaiser(goal.gamma)[1]))


def _first_stage(goal: Goal) -> list[tuple[float, float]]:
    """Its (half-width, γ), unless ε is too coarse for it to pay."""
    gamma = _FIRST_STAGE * goal.gamma
    first, second = kaiser(gamma)[1], kaiser(goal.gamma)[1]
    half_width = first_half_width(goal, gamma)
    return [(half_width, gamma)] if first / half_width < 0.25 * second / goal.epsilon else []


def steepest_slope(angles: Interval, readout: AngleMap) -> float:
    """Of the value, wherever in `angles` θ is: sin 2θ for a value sin²θ, and cos θ for sin θ."""
    low, high = angles
    steepest = math.sin(2 * min(max(math.pi / 4, low), high)) if readout.root else math.cos(low)
    return max(steepest, 1e-300)


def _half_width(angles: Interval, goal: Goal) -> float:
    """The half-width on θ that gives ε on the value, wherever in `angles` θ is."""
    return min(goal.epsilon / steepest_slope(angles, goal.readout), QUADRANT)


def _values(angles: Interval, readout: AngleMap) -> Interval:
    low, high = readout.value(np.array(angles))
    return float(low), float(high)


def _probed(
    oracle: Oracle,
    angles: Interval,
    half_width: float,
    gamma: float,
    readout: AngleMap,
    rng: np.random.Generator,
) -> Interval:
    """`angles`, narrowed by one tapered shot. It gives 2θ or -2θ, and so θ either way."""
    if angles[1] - angles[0] <= 2 * half_width:
        return angles
    probe = Probe(taper_for(half_width, gamma), rng.random())
    (outcome,) = oracle.probe(1, probe)
    angle = abs(probe.phase(outcome)) / 2
    read = max(angle - half_width, 0), min(angle + half_width, QUADRANT)
    found = overlap(angles, read)
    oracle.narrowed(*_values(found, readout))
    return found
