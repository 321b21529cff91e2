"""Levels in percent: a barrier at 90% is 90% of the initial level."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import fields
from typing import Any, NamedTuple, TypeVar

from qamc.checks import flag, require
from qamc.contracts.base import Contract, Prices, built_in_fields
from qamc.contracts.seasoned import terms_of
from qamc.errors import InputError
from qamc.models import Basket, Distribution, Model, Process, has_spot
from qamc.values import Percent

OF_SPOT = ("long_run_mean", "grid")
LEVELS = ("strike", "strikes", "barrier", "loss_level", "target", "rebate", *OF_SPOT)
"""The terms that are in the units of the price. The first kind belong to no trade."""
M = TypeVar("M", bound=Model)
_SMALL = 0.5
"""Under this, a price may itself be a rate, and a percentage is an odd share of it."""
_LEAST_LEVEL = 0.3
"""A percentage under this is a coupon or a rate, and no one's barrier."""


class InitialLevels(NamedTuple):
    """The initial level of the price that a contract sees, and of each asset."""

    spot: float
    spots: tuple[float, ...]


def origin_of(model: Process | Basket, initial: tuple[float, ...] | None = None) -> InitialLevels:
    """From a trade's `initial` levels, or else the model's own."""
    if model._traits_.is_multi_asset:
        levels = initial or model._initial_
        return InitialLevels(float(model.price(levels)), tuple(map(float, levels)))
    spot = initial[0] if initial else float(model.price(model._initial_))
    return InitialLevels(spot, (spot,))


def matched(model: M, contract: Contract) -> M:
    """The model as this contract sees it: a basket takes its rule, and its initial levels."""
    initial = contract._history_.initial
    struck: Any = model if initial is None else model._struck_at_(initial)
    return struck._combined_(type(terms_of(contract)).combine)


def has_percent(levels: object) -> bool:
    return (
        any(map(has_percent, levels)) if isinstance(levels, tuple) else isinstance(levels, Percent)
    )


def absolute_terms(
    terms: Mapping[str, Any], model: Model, kind: type[Contract]
) -> tuple[dict[str, Any], dict[str, str]]:
    """Those terms that are in percent, in the price's own units; and for each that could have
    meant something else, a warning."""
    found, doubts = dict[str, Any](), dict[str, str]()
    own = sorted({field.name for field in fields(kind)} - built_in_fields(kind) - set(LEVELS))
    if not any(has_percent(terms.get(name)) for name in (*LEVELS, *own, "initial", "past_fixings")):
        return found, doubts
    today = origin = None
    if has_spot(model) and not isinstance(getattr(model, "spot", 0), Percent):
        model = model._combined_(kind.combine)
        spots = model.today if model._traits_.is_multi_asset else origin_of(model).spots
        initial = _shares("initial", terms.get("initial"), spots)
        if has_percent(terms.get("initial")):
            found["initial"] = initial
        if initial:
            model = model._struck_at_(None)._struck_at_(initial)
        today, origin = float(model.price(model.today)), origin_of(model, initial)
        if has_percent(past := terms.get("past_fixings", ())):
            found["past_fixings"] = tuple(_past(each, origin) for each in past)
    for name in (name for name in LEVELS if has_percent(terms.get(name))):
        spot = today if name in OF_SPOT or origin is None else origin.spot
        is_several = isinstance(given := terms[name], tuple)
        parts = [_absolute(name, x, spot, model, kind) for x in (given if is_several else [given])]
        found[name] = tuple(value for value, _ in parts) if is_several else parts[0][0]
        if doubt := next((doubt for _, doubt in parts if doubt), ""):
            doubts[name] = doubt
    for name in own:
        if origin is not None and (doubt := _may_be_a_level(kind, name, terms.get(name), origin)):
            doubts[name] = doubt
    return found, doubts


def _shares(name: str, levels: Any, wholes: tuple[float, ...]) -> tuple[float, ...] | None:
    if levels is None:
        return None
    levels = levels if isinstance(levels, tuple) else (levels,)
    require(len(levels) == len(wholes), name, f"one for each spot, {len(wholes)} in all", levels)
    return tuple(map(_share, levels, wholes))


def _share(level: float, whole: float) -> float:
    return float(f"{level * whole:.15g}") if isinstance(level, Percent) else level


def _past(prices: Any, origin: InitialLevels) -> Prices | None:
    if isinstance(prices, tuple):
        return _shares("past_fixings", prices, origin.spots)
    return _share(prices, origin.spot)


def _absolute(
    name: str, level: float, spot: float | None, model: Model, kind: type[Contract]
) -> tuple[float, str]:
    if not isinstance(level, Percent):
        return level, ""
    typed, plain = f"{flag(name)} {100 * level:g}%", float(level)
    if isinstance(model, Distribution):
        values = model.table()[0]
        if max(abs(values[0]), abs(values[-1])) > 10 * max(abs(level), 1):
            raise InputError(
                f"{typed} has no spot to be a share of, as a distribution has none: give the amount"
            )
    # A bond's face is 1, and an autocallable's barrier is a performance already.
    if spot is None or (kind._traits_.units == "performance" and name == "barrier"):
        return plain, ""
    if spot <= 0:
        raise InputError(f"{typed} cannot be a share of today's price, {spot:g}: give the amount")
    share = _share(level, spot)
    if model._traits_.performance and share == plain:
        # Its sign shows that it is meant as a performance, and is no price.
        return level, ""
    if name not in OF_SPOT and name not in built_in_fields(kind) and share != plain:
        return _of_own_term(kind, name, typed, plain, share)
    if not 0 < level < _SMALL or spot >= _SMALL or abs(math.log(level / spot)) >= -math.log(level):
        return share, ""
    if model._traits_.may_be_rate:
        return (
            plain,
            f"{typed} is read as the rate {plain:g}: for that share of --spot, give {share:g}",
        )
    return share, f"{typed} is of the spot, and so is {share:g}: if {plain:g} is meant, write that"


def _may_be_a_level(kind: type[Contract], name: str, given: object, origin: InitialLevels) -> str:
    """A user's term of any other name keeps its plain value. Near 100% it may have been meant as a
    price, unless its default is a fraction too."""
    parts = given if isinstance(given, tuple) else (given,)
    level = next((x for x in parts if isinstance(x, Percent) and _LEAST_LEVEL <= x <= 3), None)
    if level is None or origin.spot <= 0 or origin.spot == 1:
        return ""
    plain, share, usual = float(level), _share(level, origin.spot), _default(kind, name)
    if usual and not 1 / 3 < origin.spot < 3 and _nearer(usual, plain, share) == plain:
        return ""
    return (
        f"{flag(name)} {100 * plain:g}% is read as {plain:g}, and not as a share of the spot: if "
        f"{kind.__name__} takes a price, write {share:g}; if not, write {plain:g}"
    )


def _default(kind: type[Contract], name: str) -> float | None:
    """If it is a positive number."""
    usual = next((field.default for field in fields(kind) if field.name == name), None)
    return usual if isinstance(usual, int | float) and usual > 0 else None


def _nearer(usual: float, *readings: float) -> float:
    return min(readings, key=lambda each: abs(math.log(each / usual)))


def _of_own_term(
    kind: type[Contract], name: str, typed: str, plain: float, share: float
) -> tuple[float, str]:
    """A user's barrier may be a price or a performance. Its default shows which, unless the two
    readings are close."""
    if (usual := _default(kind, name)) and plain > 0 and not 1 / 3 < share / plain < 3:
        return _nearer(usual, plain, share), ""
    return share, (
        f"{typed} is read as the price {share:g}: if {kind.__name__} takes a fraction of the "
        f"initial level, write {plain:g}"
    )
