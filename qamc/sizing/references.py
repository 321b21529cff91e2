"""Classical prices. They check a circuit, and say how far sizes of the user's own are from the
model. They choose nothing but a Greek's bump."""

from __future__ import annotations

from dataclasses import replace

from qamc.budget import TAILS
from qamc.errors import LimitError
from qamc.finance.build import tabulate
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.sizing.averaging import FULL_WORK, QUICK_WORK, Average, Measured, cost_of
from qamc.sizing.candidates import Family
from qamc.sizing.clipping import bounded, span_of
from qamc.sizing.grids import summed_family
from qamc.sizing.laws import Simulation


def known_price(request: Request) -> float | None:
    """The model's price, if a formula or a quadrature gives it to rounding."""
    plain = Request(request.model, request.contract, greek=request.greek)
    return tabulate(plain).grid_price if plain.kind == "cells" else plain.closed_form_price


def distance(price: float, stepper: TimeStepper, tolerance: float, gamma: float) -> Measured:
    """A price less the stepper's own, with continuous noise: to the tolerance, or if it is large,
    to a twentieth of itself. Quasi-Monte Carlo suits smooth payoffs and many assets, and sums a
    barrier."""
    span, cut = span_of(stepper, tolerance)
    average = Average(
        lambda z: price - stepper.discount_factor * stepper.payoffs(z),
        stepper,
        cost_of(stepper),
        gamma,
        span,
    )
    found = average.refine(tolerance, QUICK_WORK / 4, share=0.05)
    if found.error > (wanted := max(tolerance, 0.05 * (abs(found.value) - found.error))):
        try:
            limit = limit_of_sums(stepper, wanted, gamma)
        except (Untraceable, LimitError):
            limit = Measured(0.0, float("inf"))
        if limit.error <= max(wanted, sum(average.forecast(FULL_WORK))):
            return Measured(price - limit.value, limit.error)
        found = average.refine(tolerance, FULL_WORK, share=0.05)
    return found._replace(error=found.error + cut.error)


def limit_of_sums(stepper: TimeStepper, tolerance: float, gamma: float) -> Measured:
    """The stepper's price as the limit of ever finer circuits, as far as those can be summed."""
    stepper = stepper if stepper.sparse else replace(stepper, sparse=True)
    clip = bounded(stepper, tolerance / TAILS / 8)
    family = Family(stepper, tails := clip.tails(stepper), Simulation(tolerance, gamma))
    limit = summed_family(family, 0.8 * tolerance, QUICK_WORK).limit
    return limit._replace(error=limit.error + clip.error.error + tails.chance * clip.span(stepper))
