"""Greeks as single signed expectations.

At one date under Black-Scholes, differentiating the density leaves E[payoff · weight(z)]: the
likelihood-ratio method. On paths, the payoffs under nudged models are computed from the same noise
in one circuit, and their central difference is the payoff. Neither subtracts two noisy estimates.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from qamc.contracts.legs import Legs
from qamc.errors import InputError
from qamc.models import Basket, BlackScholes, Process, curves, dividends

GREEKS = ("delta", "gamma", "vega", "rho", "theta")


class Nudge(NamedTuple):
    """A model, and the weight of its undiscounted payoff."""

    weight: float
    model: Process | Basket
    elapsed: float = 0.0
    """For theta: the years that have passed, while the prices have stood still."""


Stencil = tuple[Nudge, ...]


def score(model: BlackScholes, maturity: float, greek: str) -> Callable[[np.ndarray], np.ndarray]:
    """The weight, as a function of the normal variable behind the final price.

    It is the derivative of the density's logarithm, or for gamma the density's second derivative
    over itself. With s = σ√T:

        delta  z/(S·s)                     gamma  (z² - 1 - s·z)/(S·s)²
        rho    T·(z/s - 1)                 vega   (z² - 1 - s·z)/σ
    """
    risky = dividends.risky(model, maturity)
    parts = [(size, _score(risky, maturity, name)) for name, size in _parts(model, maturity, greek)]
    return lambda z: np.sum([size * weight(z) for size, weight in parts], axis=0)


def sensitivity(legs: Legs, model: BlackScholes, maturity: float, greek: str) -> float:
    """A Greek's closed form, over the discount factor."""
    risky = dividends.risky(model, maturity)
    price = legs.expectation(risky.law(maturity))
    return sum(
        size * (legs.sensitivity(risky, maturity, name) if name else price)
        for name, size in _parts(model, maturity, greek)
    )


def _parts(model: BlackScholes, maturity: float, greek: str) -> list[tuple[str | None, float]]:
    """A Greek as a sum of the price (None) and the Greeks of a share that pays no cash.

    Theta is what Black and Scholes' equation leaves. Time and the rate also move the worth of the
    cash dividends, and so the rest of the spot.
    """
    if greek == "theta":
        (carry, volatility), rate = model.over(0, 0), curves.mean(model.rate, 0, 0)
        spot = dividends.risky_spot(model, maturity)
        drift = carry * spot + rate * (model.spot - spot)
        return [(None, rate), ("delta", -drift), ("gamma", -((volatility * spot) ** 2) / 2)]
    if greek == "rho" and (due := dividends.due(model, 0, maturity)):
        return [("rho", 1.0), ("delta", sum(t * cash * model.discount(t) for t, cash in due))]
    return [(greek, 1.0)]


def _score(
    model: BlackScholes, maturity: float, greek: str | None
) -> Callable[[np.ndarray], np.ndarray]:
    if greek is None:
        return np.ones_like
    deviation = model.law(maturity).deviation
    if deviation == 0:
        raise InputError("--greek needs --volatility and --maturity greater than 0")
    if greek == "delta":
        return lambda z: z / (model.spot * deviation)
    if greek == "rho":
        return lambda z: maturity * (z / deviation - 1)
    scale = (
        1 / (model.spot * deviation) ** 2
        if greek == "gamma"
        else model.deviation_slope(maturity) / deviation
    )
    return lambda z: scale * (z * z - 1 - deviation * z)


def stencil(model: Process | Basket, maturity: float, greek: str, bump: float) -> Stencil:
    """The central difference. A `bump` of 1 is the coarsest, and its error goes as the square."""
    if greek == "rho":
        step = bump * 0.005 / max(maturity, 1)
    elif greek == "vega":
        step = bump * 0.1 * min(_volatilities(model))
    else:
        step = bump * (0.02 if greek == "delta" else 0.04) * min(model._inputs_("spot"))
    if step == 0:
        raise InputError("--greek vega needs every volatility to be greater than 0")
    weights = {-1: -0.5 / step, 1: 0.5 / step}
    if greek == "gamma":
        weights = {-1: step**-2, 0: -2 * step**-2, 1: step**-2}
    name = {"rho": "rate", "vega": "volatility"}.get(greek, "spot")
    nudged = [(weight, model._nudged_(name, side * step)) for side, weight in weights.items()]
    return tuple(
        Nudge(w * each.discount(maturity) / model.discount(maturity), each) for w, each in nudged
    )


def passing(model: Process | Basket, first: float, bump: float) -> Stencil:
    """Theta's difference, of second order too. It looks only forward, as a model has no past, and
    stays short of the `first` time at which anything happens."""
    events = [first, *knots_of(model), *(time for time, _ in dividends.cash_of(model))]
    if (step := bump * 0.1 * min(events)) <= 0:
        raise InputError("--greek theta needs --maturity greater than 0")
    return tuple(
        Nudge(weight / step * model.discount(0) / model.discount(i * step), model, i * step)
        for i, weight in enumerate((-1.5, 2.0, -0.5))
    )


def knots_of(model: Process | Basket) -> list[float]:
    """When any of its curves changes. A user's own term of such a name may be any sequence."""
    terms: list[Any] = [getattr(model, name, 0.0) for name in ("rate", "dividend", "volatility")]
    if model._traits_.is_multi_asset:
        terms += [*model._inputs_("volatility"), *model._inputs_("dividend")]
    listed = (term for term in terms if not curves.is_flat(term))
    return curves.knots(*(term for term in listed if all(np.shape(x) == (2,) for x in term)))


def _volatilities(model: Process | Basket) -> list[float]:
    if not len(given := model._inputs_("volatility")):
        raise InputError(f"--greek vega nudges `volatility`, which {type(model).__name__} lacks")
    return [value for curve in given for value in curves.values("volatility", curve)]
