"""Contracts that look at the price on equally spaced dates, the last of them the maturity."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qamc import checks
from qamc.arithmetic.values import Number, apply, change
from qamc.contracts.european import Contract
from qamc.contracts.legs import Leg, Legs, call, put
from qamc.models.laws import Lognormal
from qamc.models.processes import BlackScholes, Process

AVERAGES = ("arithmetic", "geometric")
KNOCKS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")


class Fixing(NamedTuple):
    """What a contract sees on one date."""

    price: Number
    previous: Number
    """The price on the date before, or today's."""


@dataclass(frozen=True)
class PathContract(Contract):
    """A state, what each date does to it, and what it then pays.

    The three methods are written in NumPy, and run on arrays and on a circuit's registers alike.
    """

    dates: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.counting(dates=self.dates)

    def start(self) -> Any:
        return 0.0

    def observe(self, state: Any, fixing: Fixing) -> Any:
        raise NotImplementedError

    def pay(self, state: Any, last: Fixing) -> Number:
        raise NotImplementedError

    def settle(self, prices: Iterable[Number], spot: Number) -> Number:
        """The payoff, from the price on each date in turn."""
        state, fixing = self.start(), Fixing(spot, spot)
        for price in prices:
            fixing = Fixing(price, fixing.price)
            state = self.observe(state, fixing)
        return self.pay(state, fixing)

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        """The payoff of each row of prices, which has one column for each date.

        A contract may define this in place of the three methods, and then has only tables.
        """
        with np.errstate(divide="ignore"):
            return self.settle(paths.T, np.full(len(paths), float(spot)))


@dataclass(frozen=True)
class _PathOption(PathContract):
    strike: float

    leg: ClassVar[Callable[[float], Leg]]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike)

    @property
    def _vanilla(self) -> Legs:
        return Legs([type(self).leg(self.strike)])


@dataclass(frozen=True)
class _Asian(_PathOption):
    average: str = "arithmetic"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("average", self.average, AVERAGES)

    def observe(self, total: Number, fixing: Fixing) -> Number:
        if self.average == "arithmetic":
            return total + fixing.price
        return total + np.log(np.maximum(fixing.price, 0))

    def pay(self, total: Number, last: Fixing) -> Number:
        mean = total / self.dates
        return apply(self._vanilla.payoff, mean if self.average == "arithmetic" else np.exp(mean))

    def expectation(self, model: Process) -> float | None:
        if self.average != "geometric" or not isinstance(model, BlackScholes):
            return None
        n = self.dates
        midway = model.law(self.maturity * (n + 1) / (2 * n))
        variance = midway.deviation**2 * (2 * n + 1) / (3 * n)
        mean = midway.mean * math.exp((variance - midway.deviation**2) / 2)
        return self._vanilla.expectation(Lognormal(mean, math.sqrt(variance)))


class AsianCall(_Asian):
    """A call on the arithmetic or geometric average over the dates."""

    leg = call


class AsianPut(_Asian):
    """A put on the arithmetic or geometric average over the dates."""

    leg = put


@dataclass(frozen=True)
class _Barrier(_PathOption):
    barrier: float
    knock: str = "up-and-out"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(barrier=self.barrier)
        checks.one_of("knock", self.knock, KNOCKS)

    def start(self) -> bool:
        return False

    def observe(self, knocked: Number, fixing: Fixing) -> Number:
        if self.knock.startswith("up"):
            return knocked | (fixing.price >= self.barrier)
        return knocked | (fixing.price <= self.barrier)

    def pay(self, knocked: Number, last: Fixing) -> Number:
        alive = knocked if self.knock.endswith("in") else ~knocked
        return alive * apply(self._vanilla.payoff, last.price)


class BarrierCall(_Barrier):
    """A call knocked in or out if the price is at or beyond the barrier on a date."""

    leg = call


class BarrierPut(_Barrier):
    """A put knocked in or out if the price is at or beyond the barrier on a date."""

    leg = put


@dataclass(frozen=True)
class Cliquet(PathContract):
    """The sum of the periods' returns, each held between a floor and a cap; can be negative."""

    floor: float
    cap: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(floor=self.floor, cap=self.cap)
        checks.require(self.floor <= self.cap, "floor", "at most --cap", self.floor)

    def observe(self, total: Number, fixing: Fixing) -> Number:
        return total + np.clip(change(fixing.price, fixing.previous), self.floor, self.cap)

    def pay(self, total: Number, last: Fixing) -> Number:
        return total

    def expectation(self, model: Process) -> float | None:
        if not isinstance(model, BlackScholes):
            return None
        spread = Legs(
            [call(model.spot * (1 + self.floor)), call(model.spot * (1 + self.cap)).times(-1)]
        )
        period = model.law(self.maturity / self.dates)
        return self.dates * (self.floor + spread.expectation(period) / model.spot)
