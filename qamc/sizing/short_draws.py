"""The cheapest circuit for seeded draws. A normal made of a few uniform bits costs a few Toffolis,
where one with a lattice's own weights costs a hundred, so those are tried first."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from qamc.errors import LimitError
from qamc.fixed_point.dyadic import exact_spacing
from qamc.fixed_point.precisions import Resolution
from qamc.fixed_point.program import Draw
from qamc.sizing.averaging import FULL_WORK, QUICK_WORK, Average, Measured
from qamc.sizing.candidates import Candidate, Family, built
from qamc.sizing.grids import least_precision, summed_family

_SHORT = [(3, 3, 2, 1.15), (4, 4, 2, 0.85), (4, 4, 2, 0.6), (4, 5, 2, 0.65), (5, 5, 2, 0.5)]
_SHORT += [(5, 6, 3, 0.47), (5, 7, 3, 0.33), (6, 9, 4, 0.17), (7, 11, 5, 0.085)]
"""Noise qubits, uniform bits in a draw and in a coin, and about the spacing in deviations."""
_FINEST = 1e-5
"""Of the payoff's range: no short draw comes nearer than this."""
_POLISHED = 0.25
"""Of the grid's share: an error bar that is worth the work, as sampling gets what it leaves."""


def seeded_precision(family: Family, allowed: float, left: float) -> tuple[Candidate, Measured]:
    """The fewest Toffolis for a whole estimate, which has `left` of ε less the grid's error.

    A short draw has no tail, so a finer one's error says nothing of a rare payment that both miss.
    Each is measured against the formula, or against exact sums on lattices, and never extrapolated.
    """
    if allowed <= _FINEST * family.stepper.discount_factor * family.tails.span:
        return least_precision(family, allowed)
    limit = summed_family(family, allowed / 4, QUICK_WORK).limit
    untried, trials = _trials(family, limit, allowed), list[_Trial]()
    following = next(untried, None)

    def cost(trial: _Trial) -> float:
        outlook = trial.outlook()
        return trial.toffolis / (left - outlook) if outlook <= allowed else math.inf

    # Work always goes to the one that looks cheapest, until that one's error is known.
    while True:
        best = min(trials, key=cost, default=None)
        least = cost(best) if best else math.inf
        if following and following.toffolis / (left - following.polished) < least:
            trials.append(following)
            following = next(untried, None)
        elif best is None or least == math.inf:
            return least_precision(family, allowed)
        elif best.is_settled:
            return best.candidate, best.error
        else:
            best.average.extend()


@dataclass(frozen=True, eq=False)
class _Trial:
    candidate: Candidate
    limit: Measured
    """The price by exact sums on lattices, if they can find it."""
    polished: float

    @cached_property
    def toffolis(self) -> float:
        nodes, bits = self.candidate.lowered.program.nodes, self.candidate.precision.draw_bits or 0
        normals = sum(isinstance(node, Draw) and node.normal is not None for node in nodes)
        return 1 + sum(node.toffolis for node in nodes) + normals * 2 ** (bits / 2)

    @cached_property
    def summed(self) -> Measured | None:
        if (
            self.limit.error > 2 * self.polished
            or (price := self.candidate.price(QUICK_WORK)) is None
        ):
            return None
        return Measured(price - self.limit.value, self.limit.error + self.candidate.runs.error)

    @cached_property
    def average(self) -> Average:
        return self.candidate.paired()

    @property
    def error(self) -> Measured:
        return self.summed or self.average.measured

    @property
    def is_settled(self) -> bool:
        is_known = self.summed is not None or self.error.error <= self.polished
        return is_known or not self.average.can_extend(FULL_WORK)

    def outlook(self) -> float:
        """The bound that its error may well come to."""
        if self.is_settled:
            return self.error.bound
        bar = max(sum(self.average.forecast(FULL_WORK)), self.polished)
        return max(abs(self.average.mean) - self.average.noise / 3, 0) + bar


def _trials(family: Family, limit: Measured, allowed: float) -> Iterator[_Trial]:
    """Ever costlier, until no number of paths could show that one will do."""
    for qubits, bits, coin_bits, near in _SHORT:
        precision = Resolution(
            qubits, exact_spacing(bits, near), draw_bits=bits, coin_bits=coin_bits
        )
        try:
            candidate = built(family.stepper, family.tails, precision, family.simulation)
        except LimitError:
            return
        yield (trial := _Trial(candidate, limit, _POLISHED * allowed))
        if trial.summed is None and trial.average.forecast(FULL_WORK)[1] > allowed / 2:
            return
