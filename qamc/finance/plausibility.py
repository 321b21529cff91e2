"""Inputs that can be priced, but look like a mistake of units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from qamc.checks import flag
from qamc.contracts import (
    Expression,
)
from qamc.contracts.base import Contract
from qamc.contracts.bonds import SETTLEMENT
from qamc.contracts.monitoring import is_continuous
from qamc.contracts.seasoned import Seasoned, terms_of
from qamc.finance.levels import matched, origin_of
from qamc.finance.samples import reach, reads_origin
from qamc.lineage import is_built_in
from qamc.models import (
    Basket,
    Distribution,
    Model,
    Process,
    curves,
    dividends,
    has_spot,
)
from qamc.models.base import LIKELY_RATE
from qamc.values import Percent, Unstated, UnstatedCount

_LARGEST_PERFORMANCE, _FAR, _YEARS = 5, 10, 15
_NEAR = 1.5


def implausible_inputs(model: Model, contract: Contract) -> Iterator[str]:
    """A warning for each term that is seldom meant as it stands."""
    yield from of_model(model)
    yield from of_maturity(model, contract)
    yield from of_contract(model, contract)
    yield from _of_unstated_dates(contract)


def of_model(model: Model) -> Iterator[str]:
    yield from _of_fractions(model)
    yield from model._warnings_()
    if has_spot(model):
        for name in model._traits_.levels:
            yield from _of_level(name, getattr(model, name), model, model._inputs_("spot")[0])


def of_maturity(model: Model, contract: Contract) -> Iterator[str]:
    if contract.maturity > _YEARS and has_spot(model):
        yield (
            f"--maturity {contract.maturity:g} is in years: as days it would be "
            f"{contract.maturity / 365:.4g}"
        )


def of_contract(model: Model, trade: Contract) -> Iterator[str]:
    yield from _of_fractions(contract := terms_of(trade))
    needed = contract._traits_.underlying
    if model._traits_.underlying == "rate":
        yield from _of_rates(trade)
        yield from contract._warnings_(model, trade._history_) if needed == "rate" else ()
    elif isinstance(model, Distribution):
        low, high = model.table()[0][[0, -1]]
        for name, level in _levels(contract):
            if low > 0 < level and not low / _FAR <= level <= high * _FAR:
                yield f"{flag(name)} {level:g} is far from the values, {low:g} to {high:g}"
    elif has_spot(model):
        model = matched(model, trade)
        spot = float(model.price(model.today))
        far = [w for name, level in _levels(contract) for w in _of_level(name, level, model, spot)]
        if contract._dates_ is not None:
            far += _of_barrier(model, trade, spot)
        # A user's own contract may compare its levels with a performance, which starts at 1.
        if far and not is_built_in(type(contract)) and _takes_fractions(model, trade):
            far = []
        yield from far or _of_performance(model, trade)
        yield from _of_cash(model, contract)
        yield from _of_certainty(model, contract)
        yield from _of_late_payment(contract)
        yield from contract._warnings_(model, trade._history_) if needed is None else ()
        if isinstance(trade, Seasoned):
            yield from _of_past(model, trade, spot)
        else:
            yield from contract.warnings(spot)


def _of_cash(model: Process | Basket, contract: Contract) -> Iterator[str]:
    if dividends.cash_of(model) and not dividends.due(model, 0, last := sum(contract.periods)):
        yield (
            f"--cash-dividends has none by the last date, {last:g}, and so changes nothing: is "
            "each a time in years, and then an amount?"
        )


def _of_performance(model: Process | Basket, trade: Contract) -> Iterator[str]:
    """A level among the assets' own prices, where S is a performance and so starts at 1."""
    contract = terms_of(trade)
    rule, spots = model._traits_.performance, model._inputs_("spot")
    is_plain = is_built_in(type(contract)) and contract._traits_.units != "performance"
    if not rule or not is_plain or getattr(model, "initial", None) is not None or set(spots) == {1}:
        return
    low, high = min(spots), max(spots)
    levels = [*_levels(contract), ("barrier", getattr(contract, "barrier", None) or 0.0)]
    if isinstance(contract, Expression):
        levels += [("payoff", float(x)) for x in re.findall(r"\d*\.?\d+", contract.text)]
    for name, level in levels:
        near = 1 if level == 1 else _NEAR
        if low / near < level < high * near and not isinstance(level, Percent | Unstated):
            yield (
                f"with --combine {rule}, S is a performance, which starts at 1, so "
                f"{level:g} in {flag(name)} means {100 * level:g}% of each asset's own spot. To "
                f"compare their prices with it, give --initial {','.join('1' * len(spots))}"
            )
            return


def _takes_fractions(model: Process | Basket, trade: Contract) -> bool:
    barrier = getattr(contract := terms_of(trade), "barrier", None)
    levels = [*(x for _, x in _levels(contract)), *[barrier] * isinstance(barrier, int | float)]
    return max(levels, default=0) <= _LARGEST_PERFORMANCE and reads_origin(model, trade)  # type: ignore[operator, type-var]


def _of_rates(trade: Contract) -> Iterator[str]:
    """Levels of a short rate are rates. A user's own contract may mean anything by its terms."""
    contract, levels = terms_of(trade), list[tuple[str, float]]()
    if is_built_in(type(contract)) and contract._traits_.units != "face":
        levels += [*_levels(contract), ("barrier", getattr(contract, "barrier", None) or 0.0)]
    if isinstance(trade, Seasoned):
        levels += [("past_fixings", level) for level in trade.levels]
    for name, level in dict(each for each in levels if abs(each[1]) > LIKELY_RATE).items():
        yield f"{flag(name)} {level:g} is a rate of {level:.0%}: is it in percent? Write {level:g}%"


def _of_past(model: Process | Basket, trade: Seasoned, spot: float) -> Iterator[str]:
    contract, origin = trade.contract, origin_of(model, trade._history_.initial)
    levels = replace(trade, basket=model if model._traits_.is_multi_asset else None).levels
    rows = [each for each in trade.past_fixings if isinstance(each, tuple)]
    pairs = [("past_fixings", level, spot) for level in levels]
    if model._traits_.is_multi_asset:
        named = [("past_fixings", row) for row in rows]
        # Initial levels of 1 are how performances are made prices.
        named += [("initial", origin.spots)] * (set(origin.spots) != {1})
        spots = model._inputs_("spot")
        pairs += [(n, *pair) for n, row in named for pair in zip(row, spots, strict=False)]
    else:
        pairs.append(("initial", origin.spot, spot))
    for name, level, today in {
        each[0]: each for each in pairs if _is_far(*each[1:], _FAR / 2)
    }.values():
        yield f"{flag(name)} {level:g} is far from today's {today:g}: are they in the same units?"
    has_initial = trade.initial is not None or getattr(model, "initial", None) is not None
    if levels and not has_initial and not is_continuous(contract):
        if getattr(contract, "include_spot", False) and not contract._traits_.watches_today:
            yield "--include-spot counts today's price as the trade's first: give --initial"
        elif reads_origin(model, trade):
            yield (
                "the trade has begun, but its performances count from today's price: give --initial"
            )
    yield from contract._seasoned_warnings_(levels, origin.spot, spot)


def _of_unstated_dates(trade: Contract) -> Iterator[str]:
    contract, past = terms_of(trade), trade._history_.past_fixings
    if trade is contract or is_continuous(contract):
        return
    if isinstance(trade._dates_, UnstatedCount):
        yield (
            f"--dates is left out, so {trade._dates_} more fixings are taken to follow the "
            f"{len(past)} --past-fixings: give how many remain, or --dates 0 for none"
        )


def idle_initial(model: Model, trade: Contract) -> list[str]:
    """For an initial level that was given, and of which no level is a share."""
    contract = terms_of(trade)
    if "initial" in getattr(contract, "__dataclass_fields__", ()):
        return []
    if matched(model, trade)._traits_.performance:
        return []
    is_first = getattr(contract, "include_spot", False) or is_continuous(contract)
    if is_first and (trade._history_.past_fixings or not contract._traits_.watches_today):
        return []
    if is_built_in(type(contract)):
        is_read = contract._traits_.reads_initial
    else:
        is_read = not has_spot(model) or reads_origin(model, trade)
    return [
        "--initial changes nothing here, as the contract counts no performance from it and has no "
        "level in percent"
    ] * (not is_read)


def _of_fractions(part: Model | Contract) -> Iterator[str]:
    for name, most in part._traits_.fractions.items():
        # An infinite cap or floor is none at all.
        if (given := getattr(part, name)) is None or (isinstance(given, float) and np.isinf(given)):
            continue
        given = given if name in ("volatilities", "dividends") else [given]
        value = max((x for curve in given for x in curves.values(name, curve)), key=abs)
        if abs(value) > most:
            yield f"{flag(name)} {value:g} is {value:.0%}: is it in percent? Then write {value:g}%"


def _levels(contract: Contract) -> Iterator[tuple[str, float]]:
    """A user's own contract may have terms of these names too, of any type."""
    for name in ("strike", "strikes", "loss_level"):
        given = getattr(contract, name, None)
        for level in given if isinstance(given, list | tuple) else [given]:
            if isinstance(level, int | float):
                yield name, level


def _of_level(name: str, level: float, model: Process | Basket, spot: float) -> Iterator[str]:
    traits = model._traits_
    # A spread between assets may be near 0, at any scale, and so may a level that is reverted to.
    if traits.is_spread or 0.5 * level <= spot <= 2 * level:
        return
    if isinstance(level, Unstated):
        yield f"{flag(name)} is left at 1, and today's price is {spot:g}: give one to match"
    elif traits.performance:
        if level > _LARGEST_PERFORMANCE * max(spot, 1):
            yield (
                f"with --combine {traits.performance}, S starts at 1: give levels as fractions, or "
                f"for prices give --initial {','.join('1' * len(model._initial_))}"
            )
    elif traits.sign != "any" and _is_far(level, spot):
        today = "today's price" if traits.is_multi_asset else "--spot"
        yield f"{flag(name)} {level:g} is far from {today} {spot:g}: are they in the same units?"


def _is_far(level: float, spot: float, factor: float = _FAR) -> bool:
    return level > 0 and spot > 0 and not 1 / factor <= level / spot <= factor


def _of_certainty(model: Process | Basket, contract: Contract) -> Iterator[str]:
    """A zero may stand for a missing number, and it takes away all of an option's time value."""
    if contract._traits_.is_linear or not model._traits_.needs_volatility:
        return
    name = "volatilities" if model._traits_.is_multi_asset else "volatility"
    if not all(any(curves.values(name, curve)) for curve in model._inputs_("volatility")):
        yield f"{flag(name)} 0 makes a price certain, with no time value: is it missing?"


def _of_barrier(model: Process | Basket, trade: Contract, spot: float) -> Iterator[str]:
    barrier = getattr(contract := terms_of(trade), "barrier", None)
    if not isinstance(barrier, int | float) or contract.warnings(spot):
        return
    is_performance = contract._traits_.units == "performance"
    if (is_performance and not barrier) or not any(contract.periods):
        return
    unit = origin_of(model, trade._history_.initial).spot if is_performance else 1
    level, (low, high) = barrier * unit, reach(model, contract)
    # Late in a trade's life, a barrier may well be out of reach.
    is_unreached = not low <= level <= high and trade is contract
    if is_unreached or (low >= 0 and _is_far(level, spot)):
        yield (
            f"--barrier {barrier:g} is too far from today's {spot / unit:g} to "
            "matter: is it in the same units? For a share of the spot, write it as in 90%"
        )


def _of_late_payment(contract: Contract) -> Iterator[str]:
    """The user may take its last price to be the maturity's."""
    if not (contract._traits_.settles_on_last_price and contract._dates_):
        return
    if contract.maturity > (last := sum(contract.periods)) + SETTLEMENT:
        yield (
            f"its last price is that at {last:g}, and it only pays at --maturity "
            f"{contract.maturity:g}: if the price then counts too, add it to --times"
        )
