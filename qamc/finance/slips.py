"""Inputs that can be priced, but look like a slip of units."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from qamc.checks import flag
from qamc.contracts import Autocallable, Bond, BondCall, BondPut, Cliquet
from qamc.contracts.base import Contract
from qamc.models import (
    CEV,
    Basket,
    BlackScholes,
    Distribution,
    Heston,
    Model,
    OrnsteinUhlenbeck,
    Process,
    Vasicek,
    curves,
)

SUSPICIOUS_VOLATILITY = 3
_RATES = {"rate": 0.35, "dividend": 0.35}
_MOST_LIKELY: dict[type, dict[str, float]] = {
    BlackScholes: {**_RATES, "volatility": SUSPICIOUS_VOLATILITY},
    Basket: {**_RATES, "volatilities": SUSPICIOUS_VOLATILITY},
    CEV: _RATES,
    Heston: {**_RATES, "variance": 2.0, "long_run_variance": 2.0, "vol_of_vol": 5.0},
    Vasicek: {"rate": 0.35, "long_run_mean": 0.35, "volatility": 0.15},
    **{kind: {"rate": 0.35} for kind in (OrnsteinUhlenbeck, Distribution)},
    **{kind: {"coupon": 0.99} for kind in (Autocallable, Bond, BondCall, BondPut)},
    Cliquet: {"cap": 2.0, "floor": 1.0},
}
"""By model and contract: the fractions, and the most that each is likely to be."""
_LARGEST_PERFORMANCE, _FAR, _YEARS = 5, 10, 15


def slips(model: Model, contract: Contract) -> Iterator[str]:
    """A warning for each term that is seldom meant as it stands."""
    yield from _of_fractions(model)
    yield from _of_fractions(contract)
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
    if not isinstance(model, Process | Basket):
        return
    # A spread between assets may be near 0, at any scale.
    weights = getattr(model, "weights", None) or [1]
    if min(weights) > 0 and not 0.5 <= (spot := float(model.price(model.today))) <= 2:
        for name in (name for name in ("strike", "long_run_mean") if name in defaults):
            yield f"{flag(name)} is left at 1, and today's price is {spot:g}: give one to match"


def is_far(strike: float, spot: float) -> bool:
    return strike > 0 and spot > 0 and not 1 / _FAR <= strike / spot <= _FAR


def _of_fractions(part: Model | Contract) -> Iterator[str]:
    limits = next((found for kind, found in _MOST_LIKELY.items() if isinstance(part, kind)), {})
    for name, most in limits.items():
        given = getattr(part, name) if name == "volatilities" else [getattr(part, name)]
        value = max((x for curve in given for x in curves.values(name, curve)), key=abs)
        if abs(value) > most:
            yield f"{flag(name)} {value:g} is {value:.0%}: is it in percent? Then write {value:g}%"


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
                f"year at --spot {model.spot:g}: for {model.volatility:.0%}, give "
                f"{model.volatility * scale:.4g}"
            )
