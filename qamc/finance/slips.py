"""Inputs that can be priced, but look like a slip of units."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from qamc.checks import flag
from qamc.contracts import (
    AsianCall,
    AsianPut,
    Autocallable,
    BarrierCall,
    BarrierPut,
    Bond,
    BondCall,
    BondPut,
    Cliquet,
    Expression,
    Forward,
    LookbackCall,
    LookbackPut,
    Tarf,
)
from qamc.contracts.barriers import Barrier, breached
from qamc.contracts.base import Contract
from qamc.contracts.bonds import DAY, coupon_periods
from qamc.contracts.caps import RateStrip
from qamc.contracts.monitoring import is_continuous
from qamc.contracts.paths import PathContract
from qamc.contracts.seasoned import Seasoned, terms_of
from qamc.finance.levels import matched, origin_of
from qamc.finance.samples import reach, reads_origin
from qamc.lineage import added_term, is_built_in
from qamc.models import (
    CEV,
    Basket,
    BlackScholes,
    Distribution,
    Heston,
    HullWhite,
    Merton,
    Model,
    OrnsteinUhlenbeck,
    Process,
    Vasicek,
    curves,
    dividends,
)
from qamc.models.short_rates import ShortRate
from qamc.values import Percent, Unstated, UnstatedCount

SUSPICIOUS_VOLATILITY = 3
_RATES = {"rate": 0.35, "dividend": 0.35}
_MOST_LIKELY: dict[type, dict[str, float]] = {
    BlackScholes: {**_RATES, "volatility": SUSPICIOUS_VOLATILITY},
    Basket: {**_RATES, "volatilities": SUSPICIOUS_VOLATILITY, "dividends": 0.35},
    CEV: _RATES,
    Heston: {**_RATES, "variance": 2.0, "long_run_variance": 2.0, "vol_of_vol": 5.0},
    Merton: {**_RATES, "volatility": SUSPICIOUS_VOLATILITY, "jump_mean": 2, "jump_deviation": 2},
    HullWhite: {"rate": 0.35, "volatility": 0.15},
    Vasicek: {"rate": 0.35, "long_run_mean": 0.35, "volatility": 0.15},
    **{kind: {"rate": 0.35} for kind in (OrnsteinUhlenbeck, Distribution)},
    **{kind: {"coupon": 0.99} for kind in (Autocallable, Bond, BondCall, BondPut)},
    Cliquet: {"cap": 2.0, "floor": 1.0, "global_floor": 0.99},
    Tarf: {"gearing": 20},
}
"""By model and contract: the fractions, and the most that each is likely to be."""
_LARGEST_PERFORMANCE, _FAR, _FAR_FOR_A_BOND, _YEARS = 5, 10, 3, 15
_NEAR = 1.5
_SETTLEMENT = 15 / 365
"""The longest usual wait from a last fixing to its payment."""


def slips(model: Model, contract: Contract) -> Iterator[str]:
    """A warning for each term that is seldom meant as it stands."""
    yield from of_model(model)
    yield from of_maturity(model, contract)
    yield from of_contract(model, contract)
    yield from _of_unstated_dates(contract)


def of_model(model: Model) -> Iterator[str]:
    yield from _of_fractions(model)
    if isinstance(model, CEV | OrnsteinUhlenbeck):
        yield from _of_volatility(model)
    if isinstance(model, OrnsteinUhlenbeck):
        yield from _of_level("long_run_mean", model.long_run_mean, model, model.spot)


def of_maturity(model: Model, contract: Contract) -> Iterator[str]:
    if contract.maturity > _YEARS and isinstance(model, Process | Basket):
        yield (
            f"--maturity {contract.maturity:g} is in years: as days it would be "
            f"{contract.maturity / 365:.4g}"
        )


def of_contract(model: Model, trade: Contract) -> Iterator[str]:
    yield from _of_fractions(contract := terms_of(trade))
    if isinstance(contract, Bond):
        yield from _of_accrued(contract)
    if isinstance(model, ShortRate) and isinstance(contract, BondCall | BondPut):
        yield from _of_bond_option(model, contract)
    elif isinstance(model, ShortRate):
        yield from _of_rates(trade)
        if isinstance(contract, RateStrip):
            yield from _of_last_term(contract)
    elif isinstance(model, Distribution):
        low, high = model.table()[0][[0, -1]]
        for name, level in _levels(contract):
            if low > 0 < level and not low / _FAR <= level <= high * _FAR:
                yield f"{flag(name)} {level:g} is far from the values, {low:g} to {high:g}"
    elif isinstance(model, Process | Basket):
        model = matched(model, trade)
        spot = float(model.price(model.today))
        far = [w for name, level in _levels(contract) for w in _of_level(name, level, model, spot)]
        if isinstance(contract, PathContract):
            far += _of_barrier(model, trade, spot)
        # A user's own contract may compare its levels with a performance, which starts at 1.
        if far and not is_built_in(type(contract)) and _takes_fractions(model, trade):
            far = []
        yield from far or _of_performance(model, trade)
        yield from _of_cash(model, contract)
        yield from _of_certainty(model, contract)
        if isinstance(contract, PathContract):
            yield from _of_late_payment(contract)
            yield from _of_today(trade)
        if isinstance(trade, Seasoned):
            yield from _of_past(model, trade, spot)
        else:
            yield from contract.warnings(spot)


def _of_accrued(bond: Bond) -> Iterator[str]:
    if (times := added_term(bond, "times", None)) is None:
        return
    period = float(coupon_periods(times)[0])
    if (accrued := bond.coupon * (period - times[0])) > 1e-12:
        yield (
            f"the price is dirty: it includes {accrued:.6g} of accrued interest, as the next "
            f"coupon is taken to be a whole one, of {bond.coupon * period:.6g}. Take that interest "
            "off for the clean price"
        )


def _of_cash(model: Process | Basket, contract: Contract) -> Iterator[str]:
    if dividends.cash_of(model) and not dividends.due(model, 0, last := sum(contract.periods)):
        yield (
            f"--cash-dividends has none by the last date, {last:g}, and so changes nothing: is "
            "each a time in years, and then an amount?"
        )


def _of_today(trade: Contract) -> Iterator[str]:
    contract = terms_of(trade)
    is_first = not isinstance(trade, Seasoned) or trade.initial is None
    is_asian = isinstance(contract, AsianCall | AsianPut)
    if is_asian and is_first and contract.include_spot and contract.fixes_today:  # type: ignore[attr-defined]
        yield "--include-spot and the 0 in --times each count today's price: is it meant twice?"


def _of_performance(model: Process | Basket, trade: Contract) -> Iterator[str]:
    """A level among the assets' own prices, where S is a performance and so starts at 1."""
    contract = terms_of(trade)
    if not isinstance(model, Basket) or model.combine not in ("worst", "best"):
        return
    is_plain = is_built_in(type(contract)) and not isinstance(contract, Autocallable)
    if not is_plain or model.initial is not None or set(model.spots) == {1}:
        return
    low, high = min(model.spots), max(model.spots)
    levels = [*_levels(contract), ("barrier", getattr(contract, "barrier", None) or 0.0)]
    if isinstance(contract, Expression):
        levels += [("payoff", float(x)) for x in re.findall(r"\d*\.?\d+", contract.text)]
    for name, level in levels:
        near = 1 if level == 1 else _NEAR
        if low / near < level < high * near and not isinstance(level, Percent | Unstated):
            yield (
                f"with --combine {model.combine}, S is a performance, which starts at 1, so "
                f"{level:g} in {flag(name)} means {100 * level:g}% of each asset's own spot. To "
                f"compare their prices with it, give --initial {','.join('1' * len(model.spots))}"
            )
            return


def _takes_fractions(model: Process | Basket, trade: Contract) -> bool:
    barrier = getattr(contract := terms_of(trade), "barrier", None)
    levels = [*(x for _, x in _levels(contract)), *[barrier] * isinstance(barrier, int | float)]
    return max(levels, default=0) <= _LARGEST_PERFORMANCE and reads_origin(model, trade)  # type: ignore[operator, type-var]


def _of_rates(trade: Contract) -> Iterator[str]:
    """Levels of a short rate are rates. A user's own contract may mean anything by its terms."""
    contract, levels = terms_of(trade), list[tuple[str, float]]()
    if is_built_in(type(contract)):
        levels += [*_levels(contract), ("barrier", getattr(contract, "barrier", None) or 0.0)]
    if isinstance(trade, Seasoned):
        levels += [("past_fixings", level) for level in trade.levels]
    for name, level in dict(each for each in levels if abs(each[1]) > _RATES["rate"]).items():
        yield f"{flag(name)} {level:g} is a rate of {level:.0%}: is it in percent? Write {level:g}%"


def _of_last_term(strip: RateStrip) -> Iterator[str]:
    """A maturity just after the last date may be meant as that date, or as a delay in paying."""
    left = 0.0 if strip.times is None else strip.maturity - strip.times[-1]
    if 1e-9 < left < min(_SETTLEMENT, strip.periods[-1] / 4):
        yield (
            f"the last rate runs to --maturity, which is only {365 * left:.2g} days after it is "
            "fixed: for a whole period, give the end of that"
        )


def _of_past(model: Process | Basket, trade: Seasoned, spot: float) -> Iterator[str]:
    contract, origin = trade.contract, _initial(model, trade)
    levels = replace(trade, basket=model if isinstance(model, Basket) else None).levels
    rows = [each for each in trade.past_fixings if isinstance(each, tuple)]
    pairs = [("past_fixings", level, spot) for level in levels]
    if isinstance(model, Basket):
        named = [("past_fixings", row) for row in rows]
        # Initial levels of 1 are how performances are made prices.
        named += [("initial", model.origins)] * (set(model.origins) != {1})
        pairs += [(n, *pair) for n, row in named for pair in zip(row, model.spots, strict=False)]
    else:
        pairs.append(("initial", origin, spot))
    for name, level, today in {
        each[0]: each for each in pairs if _is_far(*each[1:], _FAR / 2)
    }.values():
        yield f"{flag(name)} {level:g} is far from today's {today:g}: are they in the same units?"
    has_initial = trade.initial is not None or getattr(model, "initial", None) is not None
    if levels and not has_initial and not is_continuous(contract):
        if getattr(contract, "include_spot", False) and not isinstance(contract, Barrier):
            yield "--include-spot counts today's price as the trade's first: give --initial"
        elif reads_origin(model, trade):
            yield (
                "the trade has begun, but its performances count from today's price: give --initial"
            )
    if isinstance(contract, Autocallable):
        yield from _of_call_dates(contract, len(levels))
        if min([1, *(level / origin for level in levels)]) > contract.barrier >= spot / origin:
            yield breached(contract.barrier, spot / origin)
    if not isinstance(contract, Barrier) or not any(map(contract.is_beyond, levels)):
        yield from contract.warnings(spot)


def _of_unstated_dates(trade: Contract) -> Iterator[str]:
    if not isinstance(trade, Seasoned) or is_continuous(trade.contract):
        return
    if isinstance(trade.dates, UnstatedCount):
        yield (
            f"--dates is left out, so {trade.dates} more fixings are taken to follow the "
            f"{len(trade.past_fixings)} --past-fixings: give how many remain, or --dates 0 for none"
        )


def idle_initial(model: Model, trade: Contract) -> list[str]:
    """For an initial level that was given, and of which no level is a share."""
    contract = terms_of(trade)
    if "initial" in getattr(contract, "__dataclass_fields__", ()):
        return []
    if isinstance(model, Basket) and matched(model, trade).combine in ("worst", "best"):
        return []
    is_first = getattr(contract, "include_spot", False) or is_continuous(contract)
    has_begun = isinstance(trade, Seasoned) and trade.past_fixings
    if is_first and (has_begun or not isinstance(contract, Barrier)):
        return []
    if is_built_in(type(contract)):
        is_read = isinstance(contract, Autocallable | Cliquet)
    else:
        is_read = not isinstance(model, Process | Basket) or reads_origin(model, trade)
    return [
        "--initial changes nothing here, as the contract counts no performance from it and has no "
        "level in percent"
    ] * (not is_read)


def _initial(model: Process | Basket, trade: Contract) -> float:
    if isinstance(trade, Seasoned) and trade.initial is not None and isinstance(model, Process):
        return float(np.ravel(trade.initial)[0])
    return origin_of(model).spot


def _of_call_dates(note: Autocallable, past: int) -> Iterator[str]:
    count, total = note.call_dates, note.dates + past
    if count and past and total % count == 0:
        yield (
            f"--call-dates {count} is taken to count those that remain, one in every {note.gap} "
            f"dates: if it is of all {total}, give --call-every {total // count}"
        )


def _of_fractions(part: Model | Contract) -> Iterator[str]:
    kind: type = type(part)
    for name, most in _limits(kind).items():
        # An infinite cap or floor is none at all.
        if (given := getattr(part, name)) is None or (isinstance(given, float) and np.isinf(given)):
            continue
        given = given if name in ("volatilities", "dividends") else [given]
        value = max((x for curve in given for x in curves.values(name, curve)), key=abs)
        if abs(value) > most:
            yield f"{flag(name)} {value:g} is {value:.0%}: is it in percent? Then write {value:g}%"


@cache
def _limits(kind: type) -> dict[str, float]:
    return next((found for base, found in _MOST_LIKELY.items() if issubclass(kind, base)), {})


def _levels(contract: Contract) -> Iterator[tuple[str, float]]:
    """A user's own contract may have terms of these names too, of any type."""
    for name in ("strike", "strikes", "loss_level"):
        given = getattr(contract, name, None)
        for level in given if isinstance(given, list | tuple) else [given]:
            if isinstance(level, int | float):
                yield name, level


def _of_level(name: str, level: float, model: Process | Basket, spot: float) -> Iterator[str]:
    if 0.5 * level <= spot <= 2 * level:
        return
    # A spread between assets may be near 0, at any scale, and so may a level that is reverted to.
    if isinstance(model, Basket) and model.weights is not None and min(model.weights) <= 0:
        return
    if isinstance(level, Unstated):
        yield f"{flag(name)} is left at 1, and today's price is {spot:g}: give one to match"
    elif isinstance(model, Basket) and model.combine in ("worst", "best"):
        if level > _LARGEST_PERFORMANCE * max(spot, 1):
            yield (
                f"with --combine {model.combine}, S starts at 1: give levels as fractions, or for "
                f"prices give --initial {','.join('1' * len(model.spots))}"
            )
    elif isinstance(model, BlackScholes | CEV | Heston | Merton | Basket) and _is_far(level, spot):
        today = "today's price" if isinstance(model, Basket) else "--spot"
        yield f"{flag(name)} {level:g} is far from {today} {spot:g}: are they in the same units?"


def _is_far(level: float, spot: float, factor: float = _FAR) -> bool:
    return level > 0 and spot > 0 and not 1 / factor <= level / spot <= factor


def _of_bond_option(model: ShortRate, option: BondCall | BondPut) -> Iterator[str]:
    bond = option.under(model)
    value = sum(a * model.discount(t) for a, t in zip(bond.amounts, bond.times, strict=True))
    if _is_far(option.strike, forward := value / model.discount(option.maturity), _FAR_FOR_A_BOND):
        yield (
            f"--strike {option.strike:g} is far from the bond's forward price, {forward:.4g}. Its "
            "face is 1: for a price of 98 per 100, write 98%"
        )


def _of_certainty(model: Process | Basket, contract: Contract) -> Iterator[str]:
    """A zero may stand for a missing number, and it takes away all of an option's time value."""
    if isinstance(contract, Forward):
        return
    name = "volatilities" if isinstance(model, Basket) else "volatility"
    if isinstance(model, BlackScholes | CEV | OrnsteinUhlenbeck | Basket):
        given = model.volatilities if isinstance(model, Basket) else [model.volatility]
        if not all(any(curves.values(name, curve)) for curve in given):
            yield f"{flag(name)} 0 makes a price certain, with no time value: is it missing?"


def _of_barrier(model: Process | Basket, trade: Contract, spot: float) -> Iterator[str]:
    barrier = getattr(contract := terms_of(trade), "barrier", None)
    if not isinstance(barrier, int | float) or contract.warnings(spot):
        return
    is_performance = isinstance(contract, Autocallable)
    if (is_performance and not barrier) or not any(contract.periods):
        return
    unit = _initial(model, trade) if is_performance else 1
    level, (low, high) = barrier * unit, reach(model, contract)
    # Late in a trade's life, a barrier may well be out of reach.
    is_unreached = not low <= level <= high and not isinstance(trade, Seasoned)
    if is_unreached or (low >= 0 and _is_far(level, spot)):
        yield (
            f"--barrier {barrier:g} is too far from today's {spot / unit:g} to "
            "matter: is it in the same units? For a share of the spot, write it as in 90%"
        )


def _of_late_payment(contract: PathContract) -> Iterator[str]:
    """These settle on their last price, which the user may take to be the maturity's."""
    kinds = BarrierCall | BarrierPut | LookbackCall | LookbackPut | Autocallable
    last = sum(contract.periods)
    if isinstance(contract, Tarf) and contract.dates and contract.maturity > last + DAY:
        yield (
            f"a tarf pays on its dates, of which the last is at {last:g}, so --maturity "
            f"{contract.maturity:g} changes nothing: if it is a date too, add it to --times"
        )
    if isinstance(contract, kinds) and contract.dates and contract.maturity > last + _SETTLEMENT:
        yield (
            f"its last price is that at {last:g}, and it only pays at --maturity "
            f"{contract.maturity:g}: if the price then counts too, add it to --times"
        )


def _of_volatility(model: CEV | OrnsteinUhlenbeck) -> Iterator[str]:
    """Where it is not a fraction of the price, and seems to have been taken for one."""
    if model.spot and model.volatility:
        scale = abs(model.spot) ** (1 - getattr(model, "elasticity", 0))
        relative = model.volatility / scale
        is_low = relative < 0.05 <= model.volatility <= 1.5 and scale > 3
        if is_low or (relative > SUSPICIOUS_VOLATILITY and isinstance(model, CEV)):
            yield (
                f"under this model --volatility {model.volatility:g} is {100 * relative:.3g}% a "
                f"year at --spot {model.spot:g}: for {model.volatility:.0%}, give "
                f"{model.volatility * scale:.4g}"
            )
