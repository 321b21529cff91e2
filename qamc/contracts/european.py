"""Contracts that pay a function of the price at maturity."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, TypeGuard

import numpy as np

from qamc import checks
from qamc.contracts.base import STEPS, Contract, ContractTraits, Fixing
from qamc.contracts.legs import ABOVE, ALWAYS, BELOW, Leg, Legs, call, put
from qamc.fixed_point.formulas import Knotted, apply
from qamc.fixed_point.tracing import Number
from qamc.lineage import own_names
from qamc.models.processes import Process

_MOST_WRITTEN_OUT = 8


class European(Contract):
    """The base of the contracts on one price. A subclass gives its `payoff` and its `kinks`."""

    def pay(self, state: Any, last: Fixing) -> Number:
        return apply(self.payoff, last.price)

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        """The prices at which the payoff bends or jumps. `mesh` covers those that can occur.

        Any that are left out are searched for, and a narrow window between two may be missed.
        """
        return np.empty(0)


class PiecewiseLinear(European):
    """A sum of calls, puts, digitals and forwards. A subclass gives only its `legs`."""

    def legs(self) -> list[Leg]:
        raise NotImplementedError

    @cached_property
    def netted(self) -> Legs:
        return Legs(self.legs())

    def pay(self, state: Any, last: Fixing) -> Number:
        if not _has_legs(self):
            return super().pay(state, last)
        if len(self.netted.strikes) <= _MOST_WRITTEN_OUT:
            return self.netted.formula(last.price)
        return Knotted(self.netted.payoff, self.netted.strikes)(last.price)

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        return self.netted.payoff(prices)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        return self.netted.strikes

    def expectation(self, model: Process) -> float | None:
        tails = model.tails(self.maturity)
        return None if tails is None else self.netted.expectation(tails)


def pays_its_payoff(contract: Contract) -> TypeGuard[European]:
    """Not if a subclass has a `pay`, `start` or `observe` of its own, which a table would miss."""
    return isinstance(contract, European) and not own_names(type(contract)) & STEPS


def is_sum_of_legs(contract: Contract) -> TypeGuard[PiecewiseLinear]:
    """Not if a subclass pays something else, and only inherits the legs."""
    return _has_legs(contract) and pays_its_payoff(contract)


def _has_legs(contract: Contract) -> bool:
    return isinstance(contract, PiecewiseLinear) and type(contract).payoff is PiecewiseLinear.payoff


@dataclass(frozen=True)
class Struck(PiecewiseLinear):
    strike: float
    """The agreed price, K."""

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

    _traits_ = ContractTraits(is_linear=True)

    def legs(self) -> list[Leg]:
        return [Leg(ALWAYS, self.strike, -self.strike, 1)]


class Straddle(Struck):
    """|S - K|."""

    def legs(self) -> list[Leg]:
        return [call(self.strike), put(self.strike)]


@dataclass(frozen=True)
class _Strategy(PiecewiseLinear):
    strikes: Sequence[float]
    """The strikes, rising."""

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
