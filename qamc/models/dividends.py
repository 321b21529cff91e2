"""Dividends of fixed amounts of cash, by the escrowed model.

The price is the worth of those still to come by a contract's last date, which is certain, plus a
part that follows the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from qamc import checks
from qamc.lineage import added_term
from qamc.models.curves import INSTANT

M = TypeVar("M")
Dividends = Sequence[tuple[float, float]]
"""Pairs (time, amount): the years to each ex-date, and what the price then drops by."""


def cash_of(model: Any) -> Dividends:
    """A user's own term of that name means whatever their class makes of it."""
    return added_term(model, "cash_dividends", ())


def check(model: Any) -> None:
    """Leaves them as a tuple in order of time, so that the model can be hashed."""
    given = cash_of(model)
    if isinstance(given, tuple) and not given:
        return
    is_listed = isinstance(given, list | tuple | np.ndarray)
    is_paired = is_listed and all(np.shape(pair) == (2,) for pair in given)
    checks.require(is_paired, "cash_dividends", "pairs of a time and an amount", given)
    for time, amount in given:
        checks.finite(cash_dividends=time)
        checks.require(time > 0, "cash_dividends", "at times after today, in years", time)
        checks.non_negative(cash_dividends=amount)
    pairs = tuple(sorted((float(time), float(amount)) for time, amount in given))
    object.__setattr__(model, "cash_dividends", pairs)


def due(model: Any, start: float, end: float) -> Dividends:
    """A price on an ex-date is that after the drop."""
    return [pair for pair in cash_of(model) if start + INSTANT < pair[0] <= end + INSTANT]


def escrow(model: Any, start: float, end: float) -> float:
    """What those between two times are worth at the first."""
    worth = sum(amount * model.discount(time) for time, amount in due(model, start, end))
    return worth and worth / model.discount(start)


def risky_spot(model: Any, end: float, start: float = 0.0) -> float:
    """The spot, less the present value of those up to a time."""
    worth = escrow(model, start, end)
    if worth:
        rule = f"worth less today than --spot {model.spot:g}"
        checks.require(worth < model.spot, "cash_dividends", rule, float(f"{worth:.6g}"))
    return model.spot - worth


def risky(model: M, end: float, start: float = 0.0) -> M:
    """The model of the part of the price that moves: all but the dividends between these times."""
    if not cash_of(model):
        return model
    return replace(model, spot=risky_spot(model, end, start), cash_dividends=())  # type: ignore[type-var]
