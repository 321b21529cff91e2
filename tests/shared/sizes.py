"""Contracts whose circuits can be summed exactly, sized as if they could not be."""

from functools import partial

from qamc import contracts as c
from qamc.budget import FULL_WORK
from qamc.circuits.distributions import Simulation
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc.sizing.allocator import Allocator
from qamc.sizing.candidates import Lattices
from qamc.sizing.clipping import far_tails
from qamc.sizing.constants import CHECK_WORK, GRID_MARGIN, REGISTERS
from qamc.sizing.extrapolating import Trend, ratio_of
from qamc.sizing.registers import option_of

UNIT = BlackScholes(1, 0.03, 0.2)
DOWN = {"spot": 1, "rate": 0.03, "volatility": 0.2, "strike": 1, "barrier": 0.85, "dates": 6}
SUMMABLE = {
    "Up-and-out call, 12 dates": (c.BarrierCall(12, 1, 1.26), 0.0313843278),
    "Down-and-in put, 6 dates": (c.BarrierPut(6, 1, 0.85, "down-and-in"), None),
    "Cliquet, 6 dates": (c.Cliquet(6, 0, 0.08), None),
    "Geometric Asian put, 3 dates": (c.AsianPut(3, 1, "geometric"), None),
    "Geometric Asian call, 2 dates": (c.AsianCall(2, 0.95, "geometric"), None),
    "Cliquet, 2 dates": (c.Cliquet(2, 0, 0.06), None),
    "Digital call, 3 steps": (c.DigitalCall(1.13), None),
}


def blind(contract, epsilon: float) -> tuple[int, str, float, float]:
    """(noise qubits, how its error is known, that error, its exact mean payoff), for a circuit that
    is sized by paired paths alone, as it would be if it could not be summed."""
    stepper = Request(
        UNIT, contract, steps=None if isinstance(contract, c.PathContract) else 3
    ).stepper()
    lattices = Lattices(
        stepper, tails := far_tails(stepper, epsilon), Simulation(epsilon / 10, 1e-3)
    )

    def options(share: float):
        coarse = [lattices.at(qubits) for qubits in lattices.sizes[1:3]]
        ratio, differences = (
            ratio_of(coarse[0].lowered.order),
            [each.against_formula() for each in coarse],
        )
        trend = Trend(lattices.sizes[1], ratio, GRID_MARGIN, share, differences)
        for qubits in lattices.sizes[1:]:
            each = lattices.at(qubits)
            yield option_of(
                each,
                partial(
                    trend.forecast,
                    qubits,
                    each.against_formula(),
                    CHECK_WORK,
                    each.slopes_error(coarse[0]),
                ),
            )

    allocator = Allocator(epsilon, 1)
    found, (decision,) = allocator.choose(REGISTERS, options), allocator.decisions
    stated = decision.error + tails.error
    return found.resolution.qubits, decision.known, stated, found.price(4 * FULL_WORK)
