"""The least precision whose error is within the grid's share, among a family of circuits."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qamc.sizing.averaging import FULL_WORK, QUICK_WORK, Measured
from qamc.sizing.candidates import Candidate, Family
from qamc.sizing.ladders import Ladder, Rung, ratio_of, unsettled
from qamc.sizing.laws import too_many_states
from qamc_backends.wide import quasi, sampled

_MANY_NODES = 2000
"""With more, counting a finer circuit's gates takes longer than measuring a coarser one well."""
_CHEAP_SHARE = 0.6
"""Of the grid's share: an exact sum can afford to aim lower, which leaves more to sampling."""


class Sums(NamedTuple):
    """Exact sums of a family's coarsest circuits. Their differences are their errors."""

    candidates: list[Candidate]
    errors: list[Measured]
    limit: Measured
    """The finest one's mean payoff, as an estimate of that with continuous noise."""

    def first_within(self, allowed: float) -> tuple[Candidate, Measured] | None:
        pairs = zip(self.candidates[1:], self.errors[1:], strict=True)
        return next((pair for pair in pairs if pair[1].bound <= allowed), None)


def summed_family(family: Family, tolerance: float, work: float) -> Sums:
    """Ever finer, until the finest is known to the tolerance, or the next is too much work."""
    candidates, prices, error = list[Candidate](), list[float](), math.inf
    for candidate in family:
        price = candidate.price(work)
        if price is None or (candidates and candidate.lowered.is_capped):
            break
        candidates.append(candidate)
        prices.append(price)
        error = unsettled(prices, ratio_of(family.order)) + 2 * candidate.runs.error
        if error <= tolerance:
            break
    limit = Measured(prices[-1] if prices else 0.0, error)
    return Sums(candidates, [Measured(price - limit.value, error) for price in prices], limit)


def least_precision(family: Family, allowed: float) -> tuple[Candidate, Measured]:
    """By exact sums if few enough states are live, since those see the rarest event too. Otherwise
    by paired paths."""
    simulation = family.simulation
    must_sum, work = simulation.must_sum, QUICK_WORK
    sums = summed_family(family, _CHEAP_SHARE * allowed, work)
    is_short = allowed < sums.limit.error < math.inf
    floor = _sampling_floor(sums.candidates[-1]) if is_short else 0.0
    # The full work buys about two more qubits.
    is_worthwhile = sums.limit.error < 16 * max(allowed, floor) and floor > simulation.tolerance
    if must_sum or (sums.limit.error > allowed and is_worthwhile):
        sums = summed_family(family, allowed, work := simulation.most_summed)
    found = sums.first_within(_CHEAP_SHARE * allowed) or sums.first_within(allowed)
    if must_sum and not sums.candidates:
        raise too_many_states("use --backend sampled or auto")
    if not found and must_sum:
        paired = sums.candidates[-1].paired().refine(allowed / 2, FULL_WORK)
        return sums.candidates[-1], min(sums.errors[-1], paired, key=lambda error: error.bound)
    if not found and simulation.will_run and sums.limit.error < floor:
        # A finer circuit could only be sampled, and that would lose more than it gained.
        found = sums.candidates[-1], sums.errors[-1]
    if found and _agrees(*found):
        return found

    def rung(qubits: int) -> Rung[Candidate] | None:
        if (candidate := family.at(qubits)) is None:
            return None
        if not found and (finer := qubits - family.sizes[0] - len(sums.candidates)) >= 0:
            # Each qubit more than the first that failed takes at least thrice the work.
            candidate.runs.give_up_summing(work * 3**finer)
        return Rung(candidate, candidate.paired(), not candidate.lowered.is_capped)

    ladder = Ladder(rung, ratio_of(family.order), allowed)
    if len(family.stepper.analysis.graph.nodes) > _MANY_NODES:
        ladder.patience = FULL_WORK / 2
    if not found and sums.limit.error < math.inf:
        known = zip(sums.candidates[-2:], sums.errors[-2:], strict=True)
        ladder.trend = {candidate.precision.qubits: error.bound for candidate, error in known}
    return ladder.climb(family.sizes[1:])


def _agrees(candidate: Candidate, error: Measured) -> bool:
    """Lattices would share a fault of the compiler's. The formula itself, on a few paths, does
    not."""
    paired = candidate.paired().refine(0, QUICK_WORK / 8)
    return abs(paired.value - error.value) <= error.error + 1.5 * paired.error


def _sampling_floor(candidate: Candidate) -> float:
    """The least error of a backend that samples a circuit like this: for what it might miss, or for
    its noise, though quasi-random paths may beat the forecast of that several times over."""
    runs = candidate.runs
    paths = sampled.most_paths(runs.flow, sampled.MAX_WORK / 2)
    unseen = quasi.unseen(float(np.ptp(runs.values)), candidate.simulation.gamma, paths)
    return max(unseen, runs.forecast() / 8) if candidate.simulation.will_run else unseen
