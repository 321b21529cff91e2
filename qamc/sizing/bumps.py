"""How far to nudge the model for a Greek on paths."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qamc.errors import LimitError
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.mistakes import Untraceable
from qamc.sizing.averaging import EXACT, FULL_WORK, QUICK_WORK, Average, Measured, cost_of
from qamc.sizing.clipping import span_of
from qamc.sizing.references import limit_of_sums
from qamc.sizing.steps import fine_stepper

_MOST_HALVINGS = 8


def settle_bump(
    request: Request, allowed: float, gamma: float
) -> tuple[Request, Measured, Measured]:
    """The request with the largest bump that is accurate enough; its error; and the first bump's.

    A smaller bump magnifies the circuit's rounding, and widens the payoff's range. A central
    difference is off by c·h² at the bump h, so halving h changes it by 3c·h²/4, and leaves an error
    of a third of that change.
    """
    if request.greek is None:
        return request, EXACT, EXACT
    stepper, moved, doubt = fine_stepper(request), 0.0, 0.0
    for _ in range(_MOST_HALVINGS):
        request = replace(request, bump=request.bump / 2)
        change = _change(stepper, stepper := fine_stepper(request), 1.2 * allowed, gamma)
        moved, doubt = moved + change.value, doubt + change.error
        error = Measured(change.value / 3, change.error / 3 + abs(change.value) / 6)
        if error.bound <= allowed or abs(change.value) <= change.error:
            break
    return request, error, Measured(moved + error.value, doubt + error.error)


def _change(coarse: TimeStepper, fine: TimeStepper, tolerance: float, gamma: float) -> Measured:
    """On the same paths; or where a jump in the payoff makes those too noisy, by exact sums."""

    def gap(normals: np.ndarray) -> np.ndarray:
        return fine.discount_factor * (coarse.payoffs(normals) - fine.payoffs(normals))

    average = Average(gap, fine, 2 * cost_of(fine), gamma, span_of(fine, tolerance)[0])
    if sum(average.forecast(QUICK_WORK)) > tolerance:
        try:
            a, b = (limit_of_sums(stepper, tolerance / 2, gamma) for stepper in (coarse, fine))
        except (Untraceable, LimitError):
            return average.refine(tolerance, FULL_WORK, share=0.2)
        if a.error + b.error < max(tolerance, sum(average.forecast(FULL_WORK))):
            return Measured(a.value - b.value, a.error + b.error)
    return average.refine(tolerance, FULL_WORK, share=0.2)
