"""The options for how far the model is nudged, for a Greek on paths.

A smaller bump magnifies the circuit's rounding, and may widen the payoff's range. A central
difference is off by c·h² at the bump h, so halving h changes it by 3c·h²/4. The error that is left
is a third of that change, and that before was four thirds.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from qamc.finance.decisions import Bias
from qamc.finance.request import Request
from qamc.sizing import constants as c
from qamc.sizing.allocator import Forecast, Option
from qamc.sizing.clipping import payoff_ends
from qamc.sizing.measuring import Difference, cost_of
from qamc.sizing.references import by_paths_or_sums, limit_of_sums
from qamc.sizing.steps import fine_stepper

_HIGHER_ORDERS = 0.5
"""Of the error that is left: what the terms past h² may add."""


def bump_options(request: Request, gamma: float, share: float) -> Iterator[Option[Request]]:
    """Half as far each time, until the change is lost in its own error bar."""
    for _ in range(c.MOST_HALVINGS):
        find = partial(_change, request, 1 / 3, c.BAR * share, gamma)
        request = replace(request, bump=request.bump / 2)
        yield (option := Option(request, f"{request.bump:g} of the usual", 1 / request.bump, find))
        bias = option.forecast.bias
        if bias.bound > share and (1 + _HIGHER_ORDERS) * abs(bias.value) <= bias.half_width:
            return


def given_bump(request: Request, gamma: float, bar: float) -> Option[Request]:
    """With the user's sizes it is left as it is, so that the circuit does not depend on ε."""
    return Option(request, "the usual", 1, partial(_change, request, 4 / 3, bar, gamma))


def _change(request: Request, part: float, bar: float, gamma: float) -> Forecast:
    """This part of the Greek at the request's bump, less that at half of it."""
    coarse, fine = fine_stepper(request), fine_stepper(replace(request, bump=request.bump / 2))

    def gap(normals: np.ndarray) -> np.ndarray:
        return part * fine.discount_factor * (coarse.payoffs(normals) - fine.payoffs(normals))

    def summed(tolerance: float) -> Bias:
        a, b = (limit_of_sums(each, tolerance / part / 2, gamma) for each in (coarse, fine))
        bars = part * (a.half_width + b.half_width)
        return b._replace(value=part * (a.value - b.value), half_width=bars)

    cost, span = 2 * cost_of(fine), part * payoff_ends(fine, bar).cost
    slack, against = _HIGHER_ORDERS / 3 / part, "a bump of another size"
    difference = Difference(gap, fine, cost, span, gamma, against, slack, "extrapolated")
    return by_paths_or_sums(difference, bar, summed)
