"""Contracts that pay a function of the price at maturity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from qamc import checks
from qamc.arithmetic.values import Number, apply
from qamc.contracts.legs import ABOVE, ALWAYS, BELOW, Leg, Legs, call, put
from qamc.models.processes import Process


class Fixing(NamedTuple):
    """What a contract sees on one date."""

    price: Number
    previous: Number
    """The price on the date before, or today's."""
    spot: float
    """Today's price."""
    number: int
    """1 on the first date, and 0 today."""
    time: float
    accrual: float
    """What 1 paid on this date grows to by maturity. It makes a payment count from its own date."""

    def then(self, price: Number, period: float, accrual: float) -> Fixing:
        return Fixing(price, self.price, self.spot, self.number + 1, self.time + period, accrual)


@dataclass(frozen=True)
class Contract:
    """The base of all contracts. The maturity is in years."""

    maturity: float = field(default=1.0, kw_only=True)

    combine: ClassVar[str] = "sum"
    """What its price is of several assets, unless the basket says."""

    def __post_init__(self) -> None:
        checks.non_negative(maturity=self.maturity)

    def expectation(self, model: Process) -> float | None:
        """The undiscounted closed form, if there is one."""
        return None

    def warnings(self, spot: float) -> list[str]:
        """What looks like a slip in its terms, given today's price."""
        return []

    @property
    def periods(self) -> list[float]:
        """The time to each date from the one before."""
        return [self.maturity]

    def start(self, today: Fixing) -> Any:
        return None

    def observe(self, state: Any, fixing: Fixing) -> Any:
        return state

    def pay(self, state: Any, last: Fixing) -> Number:
        raise NotImplementedError


class CreditLoss(Contract):
    """Pays minus the loss of a credit portfolio."""


class European(Contract):
    def pay(self, state: Any, last: Fixing) -> Number:
        return apply(self.payoff, last.price)

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        """The prices at which the payoff bends or jumps. `mesh` covers those that can occur."""
        raise NotImplementedError


class PiecewiseLinear(European):
    def legs(self) -> list[Leg]:
        raise NotImplementedError

    @cached_property
    def netted(self) -> Legs:
        return Legs(self.legs())

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        return self.netted.payoff(prices)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        return self.netted.strikes

    def expectation(self, model: Process) -> float | None:
        tails = model.tails(self.maturity)
        return None if tails is None else self.netted.expectation(tails)


@dataclass(frozen=True)
class Struck(PiecewiseLinear):
    strike: float

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike)


class Call(Struck):
    """max(S - K, 0)."""

    def legs(self) -> list[Leg]:
        return [call(self.strike)]


class Put(Struck):
    """max(K - S, 0)."""

    def legs(self) -> list[Leg]:
        return [put(self.strike)]


class DigitalCall(Struck):
    """1 if S > K."""

    def legs(self) -> list[Leg]:
        return [Leg(ABOVE, self.strike, 1, 0)]


class DigitalPut(Struck):
    """1 if S < K."""

    def legs(self) -> list[Leg]:
        return [Leg(BELOW, self.strike, 1, 0)]


class Forward(Struck):
    """S - K, which can be negative."""

    def legs(self) -> list[Leg]:
        return [Leg(ALWAYS, self.strike, -self.strike, 1)]


class Straddle(Struck):
    """|S - K|."""

    def legs(self) -> list[Leg]:
        return [call(self.strike), put(self.strike)]


@dataclass(frozen=True)
class _Strategy(PiecewiseLinear):
    strikes: Sequence[float]

    count: ClassVar[int] = 2

    def __post_init__(self) -> None:
        super().__post_init__()
        for strike in self.strikes:
            checks.finite(strikes=strike)
        rising = len(self.strikes) == self.count and all(a < b for a, b in pairwise(self.strikes))
        checks.require(rising, "strikes", f"{self.count} rising numbers", self.strikes)


class CallSpread(_Strategy):
    """Long a call at the lower of two strikes, short one at the higher."""

    def legs(self) -> list[Leg]:
        return [call(self.strikes[0]), call(self.strikes[1]).times(-1)]


class PutSpread(_Strategy):
    """Long a put at the higher of two strikes, short one at the lower."""

    def legs(self) -> list[Leg]:
        return [put(self.strikes[1]), put(self.strikes[0]).times(-1)]


class Collar(_Strategy):
    """Long a put at the lower of two strikes, short a call at the higher; no underlying."""

    def legs(self) -> list[Leg]:
        return [put(self.strikes[0]), call(self.strikes[1]).times(-1)]


class Butterfly(_Strategy):
    """Long calls at the outer two of three strikes, short two at the middle."""

    count = 3

    def legs(self) -> list[Leg]:
        low, middle, high = self.strikes
        return [call(low), call(middle).times(-2), call(high)]
