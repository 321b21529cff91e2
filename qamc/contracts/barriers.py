"""Barrier options, watched on their dates or at every instant."""

from __future__ import annotations

import cmath
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from qamc import checks
from qamc.contracts.base import (
    Bridged,
    Contract,
    ContractTraits,
    Fixing,
    Modelled,
    unless_own,
)
from qamc.contracts.exotics import PathOption
from qamc.contracts.legs import call, put
from qamc.contracts.monitoring import MONITORINGS, is_continuous, watched_until
from qamc.contracts.paths import PathContract
from qamc.fixed_point.formulas import tabled
from qamc.fixed_point.tracing import Number
from qamc.models import curves
from qamc.models.processes import BlackScholes

KNOCKS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")


@dataclass(frozen=True)
class Barrier(PathOption, Modelled):
    """Its state is one flag: whether the barrier has been reached on any date.

    A knock-out's `rebate` is paid at the hit, and what that comes to joins the state. A knock-in's
    is paid at maturity, if there was no hit. `include_spot` makes today a date too.
    """

    barrier: float
    """The level that knocks it."""
    knock: str = "up-and-out"
    """`up-and-out`, `up-and-in`, `down-and-out` or `down-and-in`."""
    rebate: float = field(default=0.0, kw_only=True)
    """Paid by a knock-out at the hit, or by a knock-in at maturity if there was none."""
    monitoring: str = field(default="dates", kw_only=True)
    """`dates`, or `continuous` for every instant."""
    include_spot: bool = field(default=False, kw_only=True)
    """Whether today's price counts too."""

    _traits_ = ContractTraits(watches_today=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(barrier=self.barrier, rebate=self._rebate)
        checks.one_of("knock", self.knock, KNOCKS)
        checks.one_of("monitoring", unless_own(self, "monitoring", "dates"), MONITORINGS)

    def start(self, today: Fixing) -> Any:
        state = (False, 0.0) if self._pays_at_hit else False
        return self.observe(state, today) if self.counts_today else state

    def observe(self, state: Any, fixing: Fixing) -> Any:
        if not self._pays_at_hit:
            return state | self.is_beyond(fixing.price)
        (knocked, paid), is_beyond = state, self.is_beyond(fixing.price)
        is_hit = np.logical_not(knocked) & is_beyond
        return knocked | is_beyond, paid + is_hit * (self._rebate * fixing.accrual)

    def pay(self, state: Any, last: Fixing) -> Number:
        option = self._vanilla.formula(last.price)
        if self._pays_at_hit:
            return ~state[0] * option + state[1]
        if self._rebate:
            return np.where(state, option, self._rebate)
        return (state if self.knock.endswith("in") else ~state) * option

    def under(self, model: Any) -> Contract:
        return Watched.of(self, model) if is_continuous(self) else self

    def warnings(self, spot: float) -> list[str]:
        if not self.is_beyond(spot) or self.counts_today:
            return []
        if not is_continuous(self):
            return [breached(self.barrier, spot)]
        return [
            f"today's {spot:g} is already at or beyond --barrier {self.barrier:g}, so the contract "
            "is priced as knocked: check the barrier and its direction"
        ]

    def is_beyond(self, price: Number) -> Number:
        return price >= self.barrier if self.knock.startswith("up") else price <= self.barrier

    @property
    def counts_today(self) -> bool:
        return unless_own(self, "include_spot", False)

    @property
    def _observes_today_(self) -> bool:
        return self.counts_today

    def _whole_(self, **terms: Any) -> Self:
        """Its `start` then sees the initial level, which is no date of a barrier's."""
        return super()._whole_(**terms, **({"include_spot": False} if self.counts_today else {}))

    def _seasoned_warnings_(
        self, levels: list[float], initial: float, spot: float
    ) -> Iterable[str]:
        is_knocked = any(map(self.is_beyond, levels))
        return () if is_knocked else super()._seasoned_warnings_(levels, initial, spot)

    @property
    def _rebate(self) -> float:
        return unless_own(self, "rebate", 0.0)

    @property
    def _pays_at_hit(self) -> bool:
        return bool(self._rebate) and self.knock.endswith("out")


def breached(barrier: float, spot: float) -> str:
    return (
        f"today's {spot:g} is already at or beyond --barrier {barrier:g}. Only the dates count, so "
        "the contract is priced as not yet knocked: check the barrier and its direction, or give "
        "the breach among --past-fixings"
    )


class BarrierCall(Barrier):
    """A call knocked in or out if the price is at or beyond the barrier on a date."""

    leg = call
    _traits_ = replace(Barrier._traits_, settles_on_last_price=True)


class BarrierPut(Barrier):
    """A put knocked in or out if the price is at or beyond the barrier on a date."""

    leg = put
    _traits_ = replace(Barrier._traits_, settles_on_last_price=True)


@dataclass(frozen=True)
class Watched(PathContract, Bridged):
    """A barrier option that is watched at every instant, under one Black-Scholes model.

    Let a and b be the log-price's distances from the barrier on two dates. Between them it is a
    Brownian bridge, which reaches the barrier with the chance exp(-2ab/σ²Δt). That is exact over
    any span in which the model's terms stand still, so those spans are the only dates.

    The state is the chance of no hit so far, the distance, and what the rebate has come to.
    """

    option: Barrier
    model: BlackScholes
    was_knocked: bool = False
    """By a past fixing, whose rebate has been paid."""
    elapsed: float = 0.0

    @classmethod
    def of(cls, option: Barrier, model: Any) -> Watched:
        end = watched_until(option, Barrier, model)
        checks.positive(barrier=option.barrier)
        knots = curves.knots(model.rate, model.dividend, model.volatility)
        times = [*(time for time in knots if time < end), end]
        return cls(len(times), option, model, times=times, maturity=option.maturity)

    def under(self, model: Any) -> Watched:
        return replace(Watched.of(self.option, model), was_knocked=self.was_knocked)

    def after(self, elapsed: float) -> Watched:
        return replace(self, elapsed=elapsed)

    def _resumed_(self, levels: list[float], initial: tuple[float, ...]) -> Watched:
        return replace(self, was_knocked=any(map(self.option.is_beyond, levels)))

    def start(self, today: Fixing) -> Any:
        distance = float(self._distance(self.model.spot))
        is_alive = distance > 0 and not self.was_knocked
        is_hit_now = not is_alive and not self.was_knocked
        return float(is_alive), distance, is_hit_now * self.option.rebate * today.accrual

    def observe(self, state: Any, fixing: Fixing) -> Any:
        (alive, before, rebate), span = state, self.periods[fixing.number - 1]
        span -= self.elapsed * (fixing.number == 1)
        after, start = self._distance(fixing.price), fixing.time - span
        carry, volatility = self.model.over(start, span)
        survives = alive * -np.expm1(-2 / (volatility**2 * span) * (before * after))
        if self.option.rebate and self.option.knock.endswith("out"):
            # What 1 at the hit is worth falls, over a period, by what is paid in it on average.
            rate = curves.mean(self.model.rate, start, span)
            worth = partial(_one_touch, self._side * (carry - volatility**2 / 2), volatility, rate)
            opening = alive * tabled(worth, before, "touch") * curves.growth(rate, span)
            closing = survives * tabled(worth, after, "touch")
            rebate = rebate + self.option.rebate * fixing.accrual * (opening - closing)
        return survives, after, rebate

    def pay(self, state: Any, last: Fixing) -> Number:
        (alive, _, rebate), option = state, self.option._vanilla.formula(last.price)
        if self.option.knock.endswith("out"):
            return alive * option + rebate
        return (1 - alive) * option + alive * self.option.rebate

    @property
    def _side(self) -> int:
        return 1 if self.option.knock.startswith("down") else -1

    def _distance(self, price: Number) -> Number:
        return np.maximum(self._side * np.log(price / self.option.barrier), 0)


def _one_touch(drift: float, volatility: float, rate: float, distance: Number) -> Number:
    """E[exp(-rate · τ)], for the time τ at which a Brownian motion has come so far back.

    All that is needed of it is to be 1 at the barrier, and a martingale once discounted. Its real
    part is that under a negative rate too.
    """
    decay = (drift + cmath.sqrt(drift**2 + 2 * rate * volatility**2)) / volatility**2
    return np.exp(-decay.real * distance) * np.cos(decay.imag * distance)
