"""How far to nudge the model for a Greek on paths."""

from __future__ import annotations

from dataclasses import replace

from qamc.finance.request import Request
from qamc.sizing.averaging import Measured
from qamc.sizing.references import Reference

_MOST_HALVINGS = 8


def settle_bump(request: Request, tolerance: float, gamma: float) -> tuple[Request, Reference]:
    """The request with the largest bump that is accurate enough, and its reference.

    A smaller bump magnifies the circuit's rounding, and widens the payoff's range. A central
    difference is off by c·h² at the bump h, so halving h changes it by 3c·h²/4, and leaves an error
    of a third of that change. Adding that third is Richardson's extrapolation to h = 0.
    """
    if request.greek is None:
        return request, Reference(request, gamma)
    first = Reference(request, gamma)
    finer, reference, price = request, first, _at_its_bump(request, first, tolerance)
    for _ in range(_MOST_HALVINGS):
        finer, before = replace(finer, bump=finer.bump / 2), price
        price = _at_its_bump(finer, reference := Reference(finer, gamma), tolerance)
        change, doubt = price.value - before.value, price.error + before.error
        if abs(change) <= max(2 * tolerance, doubt):
            break
    limit = Measured(price.value + change / 3, price.error + doubt / 3 + abs(change) / 6)
    first.limit = reference.limit = limit
    # With the user's sizes, the circuit does not depend on ε.
    return (request, first) if request.is_sized else (finer, reference)


def _at_its_bump(request: Request, reference: Reference, tolerance: float) -> Measured:
    exact = request.closed_form_at(request.bump)
    return reference.model_price(tolerance) if exact is None else Measured(exact)
