"""The smallest noise register that is accurate enough, among those that can be simulated."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from qamc.errors import LimitError
from qamc.finance.walks import Walk
from qamc.sizing.lattice import FULL_WORK, QUICK_WORK, Lattice, Law
from qamc.sizing.references import LEVELS, Reference
from qamc_backends.wide import summing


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


def search(
    reference: Reference, walk: Walk, price: float, allowed: float, simulation: Simulation
) -> Law:
    """The first law whose price is within `allowed` of this one, or else the nearest."""
    tried = []
    for law in _candidates(reference, walk, price, allowed, simulation):
        if abs(law.price - price) <= allowed and law.error <= max(
            simulation.tolerance, allowed / 2
        ):
            return law
        tried.append(law)
    if not tried:
        raise _too_many_states("use --backend sampled or auto")
    # A sample's error counts twice: here, and again when the circuit is run.
    return min(tried, key=lambda law: abs(law.price - price) + 2 * law.error)


def _candidates(
    reference: Reference, walk: Walk, price: float, allowed: float, simulation: Simulation
) -> Iterator[Law]:
    """The cheap ways first: quick sums, short samples, long sums, and one long sample."""
    backend, tolerance, gamma = simulation.backend, simulation.tolerance, simulation.gamma
    first, last_gap, best = LEVELS[0], float("inf"), None
    if backend != "sampled":
        for law in reference.summed_laws(walk, QUICK_WORK):
            first, last_gap = law.lattice.qubits + 1, abs(law.price - price)
            yield law
    forecast = float("inf")
    for lattice in () if backend == "marginal" else reference.lattices(walk, first):
        pilot, before = lattice.sampled(float("inf"), gamma, QUICK_WORK), forecast
        forecast, best = lattice.forecast(gamma, FULL_WORK), lattice
        is_near = abs(pilot.price - price) - pilot.error <= allowed
        # A finer lattice is a smoother function of the noise, which quasi-random points reward.
        improving = forecast < 0.75 * before
        if is_near and forecast <= (tolerance / 3 if improving else tolerance):
            yield lattice.sampled(tolerance, gamma, FULL_WORK)
        elif is_near and not improving:
            break
    if (backend != "sampled" and last_gap < 100 * max(forecast, allowed)) or backend == "marginal":
        for law in reference.summed_laws(walk, simulation.most_summed):
            last_gap = abs(law.price - price)
            yield law
    if best is not None and 2 * forecast < last_gap:
        yield best.sampled(tolerance, gamma, FULL_WORK)


def _too_many_states(cure: str) -> LimitError:
    return LimitError(
        "too many states are live at once for --backend marginal, whose limits are "
        f"{summing.MAX_LIVE_STATES:,} states and {summing.MAX_WORK:,} steps of them: {cure}"
    )
