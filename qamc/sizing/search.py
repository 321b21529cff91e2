"""The smallest noise register that is accurate enough, among those that can be simulated."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

from qamc.errors import LimitError
from qamc.finance.walks import Walk
from qamc.sizing.lattice import FULL_WORK, QUICK_WORK, Lattice, Law
from qamc.sizing.references import LEVELS, Reference
from qamc_backends.wide import summing

_FIRST_SAMPLED = 6
"""A sample costs about the same at any size, and a coarse lattice's error would be in its way."""
_MOST_SAMPLES = 3


@dataclass(frozen=True)
class Simulation:
    """How a circuit's law may be found."""

    backend: str | None
    """marginal, sampled, or None for whichever does better."""
    tolerance: float
    """The error that sampling may have."""
    gamma: float

    @property
    def most_summed(self) -> float:
        return summing.MAX_WORK if self.backend == "marginal" else FULL_WORK


def law_of(lattice: Lattice, simulation: Simulation) -> Law:
    """For a size that is given: summed if that is quick, or if sampling would not do."""
    tolerance, gamma = simulation.tolerance, simulation.gamma
    law = lattice.summed(simulation.most_summed if simulation.backend == "marginal" else QUICK_WORK)
    if law is None and simulation.backend == "marginal":
        raise _too_many_states("use --backend sampled, or lower --qubits")
    if (
        law is None
        and simulation.backend is None
        and lattice.forecast(gamma, FULL_WORK) > tolerance
    ):
        law = lattice.summed(FULL_WORK)
    return law or lattice.sampled(tolerance, gamma, FULL_WORK)


@dataclass(frozen=True)
class Search:
    """For a law of this walk whose price is within `allowed` of `price`."""

    reference: Reference
    walk: Walk
    price: float
    allowed: float
    simulation: Simulation

    def best(self) -> Law:
        """The first that will do, or else the nearest."""
        tried: list[Law] = []
        for law in self._candidates(tried):
            if self._gap(law) <= self.allowed and law.error <= self.simulation.tolerance:
                return law
            tried.append(law)
        if not tried:
            raise _too_many_states("use --backend sampled or auto")
        return min(tried, key=self._total)

    def smallest(self) -> Law:
        """As `best`, but no size is passed over for being slow to sample."""
        simulation, tolerance = self.simulation, self.simulation.tolerance
        if simulation.backend == "marginal":
            return self.best()
        for lattice in islice(self.reference.lattices(self.walk), _FIRST_SAMPLED + 1 - LEVELS[0]):
            law = None if simulation.backend else lattice.summed(QUICK_WORK)
            if law is None and lattice.forecast(simulation.gamma, FULL_WORK) > 2 * tolerance:
                continue
            # A size that will not do is mostly seen to be so long before it is measured in full.
            for fraction in () if law else (8, 4, 2, 1):
                law = lattice.sampled(fraction * tolerance, simulation.gamma, FULL_WORK)
                if self._gap(law) - law.error / 2 > self.allowed:
                    break
            if law and self._gap(law) <= self.allowed and law.error <= tolerance:
                return law
        return self.best()

    def _gap(self, law: Law) -> float:
        return abs(law.price - self.price)

    def _total(self, law: Law) -> float:
        """A sample's error counts twice: here, and again when the circuit is run."""
        return self._gap(law) + 2 * law.error

    def _candidates(self, tried: Sequence[Law]) -> Iterator[Law]:
        """The cheap ways first: quick sums, samples that will be short, long sums, long samples."""
        simulation, sums = self.simulation, partial(self.reference.summed_laws, self.walk)
        if simulation.backend == "marginal":
            yield from sums(simulation.most_summed)
            return
        if simulation.backend is None:
            yield from sums(QUICK_WORK)
        lattices = self._worth_sampling(max([_FIRST_SAMPLED, *(t.lattice.qubits for t in tried)]))
        if (first := next(lattices, None)) is None:
            yield from sums(simulation.most_summed)
            return
        forecast = first.forecast(simulation.gamma, FULL_WORK)
        # The full work buys one or two more qubits, each of which quarters the error.
        is_promising = bool(tried) and self._gap(tried[-1]) < 10 * max(forecast, self.allowed)
        if forecast > simulation.tolerance and is_promising:
            yield from sums(simulation.most_summed)
        for lattice in islice(chain([first], lattices), _MOST_SAMPLES):
            if 2 * forecast < min(map(self._total, tried), default=math.inf):
                yield (law := lattice.sampled(simulation.tolerance, simulation.gamma, FULL_WORK))
                if self._gap(law) - law.error <= self.allowed / 2:
                    return

    def _worth_sampling(self, first: int) -> Iterator[Lattice]:
        """Those that one batch does not rule out, and that a finer one would not sample faster.

        A finer lattice is a smoother function of the noise, which quasi-random points reward.
        """
        tolerance, gamma = self.simulation.tolerance, self.simulation.gamma
        lattices = chain(self.reference.lattices(self.walk, first), [None])
        lattice = next(lattices)
        while lattice is not None:
            pilot, forecast = (
                lattice.sampled(math.inf, gamma, 0),
                lattice.forecast(gamma, FULL_WORK),
            )
            is_near = self._gap(pilot) - pilot.error <= self.allowed
            if is_quick := is_near and forecast <= tolerance / 3:
                yield lattice
            finer = next(lattices)
            if not is_quick and (
                finer is None or (is_near and finer.forecast(gamma, FULL_WORK) > 0.75 * forecast)
            ):
                yield lattice
            lattice = finer


def _too_many_states(cure: str) -> LimitError:
    return LimitError(
        "too many states are live at once for --backend marginal, whose limits are "
        f"{summing.MAX_LIVE_STATES:,} states and {summing.MAX_WORK:,} steps of them: {cure}"
    )
