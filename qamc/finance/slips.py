"""Inputs that can be priced, but look like a slip of units."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from qamc.checks import flag
from qamc.contracts.european import Contract
from qamc.models import (
    CEV,
    Basket,
    BlackScholes,
    Heston,
    Model,
    OrnsteinUhlenbeck,
    Process,
    Vasicek,
    curves,
)

SUSPICIOUS_VOLATILITY = 3
_YEARLY = {"rate": 0.35, "dividend": 0.35, "coupon": 0.99, "cap": 2.0, "floor": 1.0}
"""The most that each is likely to be."""
_BY_MODEL: dict[type, dict[str, float]] = {
    BlackScholes: {"volatility": SUSPICIOUS_VOLATILITY},
    Basket: {"volatilities": SUSPICIOUS_VOLATILITY},
    Heston: {"variance": 2.0, "long_run_variance": 2.0, "vol_of_vol": 5.0},
    Vasicek: {"long_run_mean": 0.35, "volatility": 0.15},
}
_LARGEST_PERFORMANCE, _FAR, _YEARS = 5, 10, 15


def slips(model: Model, contract: Contract) -> Iterator[str]:
    for name, most in (_YEARLY | _BY_MODEL.get(type(model), {})).items():
        given = getattr(model, name, getattr(contract, name, None))
        # A user's own class may mean something else by the name.
        if given is not None and (
            hasattr(model, name) or type(contract).__module__.startswith("qamc.")
        ):
            each = given if name == "volatilities" else [given]
            value = max((x for curve in each for x in curves.values(name, curve)), key=abs)
            if abs(value) > most:
                yield (
                    f"{flag(name)} {value:g} is {value:.0%}: is it in percent? If so, write "
                    f"{value:g}%"
                )
    if contract.maturity > _YEARS and isinstance(model, Process | Basket):
        yield (
            f"--maturity {contract.maturity:g} is in years: as days it would be "
            f"{contract.maturity / 365:.4g}"
        )
    if isinstance(model, Process | Basket):
        spot = float(model.price(model.today))
        yield from _of_levels(model, contract, spot)
        yield from _of_volatility(model)
        yield from contract.warnings(spot)


def left_at_one(model: Model, defaults: Collection[str]) -> Iterator[str]:
    """Of the levels that were not given, whose defaults suit a price near 1."""
    if (
        isinstance(model, Process | Basket)
        and not 0.5 <= (spot := float(model.price(model.today))) <= 2
    ):
        # A spread between assets may be near 0, at any scale.
        is_spread = (
            isinstance(model, Basket)
            and min(() if model.weights is None else model.weights, default=1) < 0
        )
        for name in ("strike", "long_run_mean"):
            if name in defaults and not is_spread:
                yield (
                    f"{flag(name)} is left at 1, and today's price is {spot:g}: give one on its "
                    "scale"
                )


def is_far(strike: float, spot: float) -> bool:
    return strike > 0 and spot > 0 and not 1 / _FAR <= strike / spot <= _FAR


def _of_levels(model: Process | Basket, contract: Contract, spot: float) -> Iterator[str]:
    if isinstance(model, Basket) and model.combine in ("worst", "best"):
        levels = (getattr(contract, name, None) or 0 for name in ("strike", "barrier"))
        if max(levels) > _LARGEST_PERFORMANCE:
            yield f"with --combine {model.combine}, S starts at 1: give levels as fractions"
    elif isinstance(model, BlackScholes | CEV | Heston):
        # A strike of 1 is the default, of which `left_at_one` speaks.
        strike = getattr(contract, "strike", None)
        if isinstance(strike, int | float) and strike != 1 and is_far(strike, spot):
            yield f"--strike {strike:g} is far from --spot {spot:g}: are they in the same units?"


def _of_volatility(model: Process | Basket) -> Iterator[str]:
    """Where it is not a fraction of the price, and seems to have been taken for one."""
    if isinstance(model, CEV | OrnsteinUhlenbeck) and model.spot and model.volatility:
        scale = abs(model.spot) ** (1 - getattr(model, "elasticity", 0))
        relative = model.volatility / scale
        is_low = relative < 0.05 <= model.volatility <= 1.5 and scale > 3
        if is_low or (relative > SUSPICIOUS_VOLATILITY and isinstance(model, CEV)):
            yield (
                f"under this model --volatility {model.volatility:g} is {100 * relative:.3g}% a "
                "year at "
                f"--spot {model.spot:g}: for {model.volatility:.0%}, give "
                f"{model.volatility * scale:.4g}"
            )
