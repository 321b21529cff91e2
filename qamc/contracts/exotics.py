"""Asians, lookbacks and the cliquet."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from qamc import checks
from qamc.contracts.base import Contract, ContractTraits, Fixing, History, Modelled, unless_own
from qamc.contracts.legs import Leg, Legs, call, put
from qamc.contracts.monitoring import MONITORINGS, Extreme, is_continuous, watched_until
from qamc.contracts.paths import PathContract
from qamc.fixed_point.formulas import change
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED, added_term
from qamc.models.dividends import cash_of
from qamc.models.laws import Lognormal
from qamc.models.processes import Process, is_lognormal

AVERAGES = ("arithmetic", "geometric")


@dataclass(frozen=True)
class PathOption(PathContract):
    """A call or a put on something that a path decides."""

    strike: float
    """The agreed price, K."""

    leg: ClassVar[Callable[[float], Leg]]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike)

    @property
    def _vanilla(self) -> Legs:
        return Legs([type(self).leg(self.strike)])


@dataclass(frozen=True)
class _Asian(PathOption):
    """Its state is the sum of the prices so far, or of their logarithms."""

    average: str = "arithmetic"
    """`arithmetic` or `geometric`."""
    include_spot: bool = False
    """Whether today's price counts too."""

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.one_of("average", self.average, AVERAGES)

    def start(self, today: Fixing) -> Number:
        return self.observe(0.0, today) if self.include_spot else 0.0

    def observe(self, total: Number, fixing: Fixing) -> Number:
        if self.average == "arithmetic":
            return total + fixing.price
        return total + np.log(np.maximum(fixing.price, 0))

    def pay(self, total: Number, last: Fixing) -> Number:
        mean = total / (self.dates + self.include_spot)
        return self._vanilla.formula(mean if self.average == "arithmetic" else np.exp(mean))

    def _warnings_(self, model: Any, history: History) -> Iterator[str]:
        if history.initial is None and self.include_spot and self.fixes_today:
            yield "--include-spot and the 0 in --times each count today's price: is it meant twice?"

    def expectation(self, model: Process) -> float | None:
        """A geometric average of lognormal prices is lognormal, so Black's formula applies.

        Its logarithm is ln S₀ + Σ wᵢrᵢ over the periods' log-returns, where wᵢ is the share of the
        averaged prices that come after period i. Its variance is therefore Σ wᵢ²σᵢ²Δtᵢ.
        """
        if self.average != "geometric" or not is_lognormal(model) or cash_of(model):
            return None
        growths, deviations = np.array(
            [(r.mean, r.deviation) for r in model.returns(self.periods)]
        ).T
        shares = np.arange(self.dates, 0, -1) / (self.dates + self.include_spot)
        variance = float(shares**2 @ deviations**2)
        mean = model.spot * math.exp(shares @ (np.log(growths) - deviations**2 / 2) + variance / 2)
        return self._vanilla.expectation(Lognormal(mean, math.sqrt(variance)))


class AsianCall(_Asian):
    """A call on the arithmetic or geometric average over the dates."""

    leg = call


class AsianPut(_Asian):
    """A put on the arithmetic or geometric average over the dates."""

    leg = put


@dataclass(frozen=True)
class Lookback(PathContract, Modelled):
    """Its state is the record: the highest price so far, or the lowest."""

    strike: float | None = None
    """The agreed price; or None, for a floating strike."""
    include_spot: bool = False
    """Whether today's price counts too."""
    monitoring: str = field(default="dates", kw_only=True, metadata=ADDED)
    """`dates`, or `continuous` for every instant."""

    side: ClassVar[int]

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike or 0.0)
        checks.one_of("monitoring", added_term(self, "monitoring", "dates"), MONITORINGS)

    def under(self, model: Any) -> Contract:
        if not is_continuous(self):
            return self
        end = watched_until(self, Lookback, model)
        return Extreme(self.side, self.strike, model, self.maturity, maturity=end)

    def start(self, today: Fixing) -> Number:
        return today.price if self.include_spot else None

    def observe(self, record: Number, fixing: Fixing) -> Number:
        better = np.maximum if (self.side > 0) == (self.strike is not None) else np.minimum
        return fixing.price if record is None else better(record, fixing.price)

    def pay(self, record: Number, last: Fixing) -> Number:
        if self.strike is None:
            return self.side * (last.price - record)
        return np.maximum(self.side * (record - self.strike), 0)


class LookbackCall(Lookback):
    """A call on the highest price; with no strike, the last price less the lowest."""

    side = 1
    _traits_ = ContractTraits(settles_on_last_price=True)


class LookbackPut(Lookback):
    """A put on the lowest price; with no strike, the highest price less the last."""

    side = -1
    _traits_ = ContractTraits(settles_on_last_price=True)


@dataclass(frozen=True)
class Cliquet(PathContract):
    """The sum of the periods' returns, each held between a floor and a cap; can be negative."""

    floor: float
    """The least return of a period, or -inf."""
    cap: float
    """The greatest return of a period, or inf."""
    global_floor: float | None = field(default=None, kw_only=True)
    """The least that the sum pays."""

    _traits_ = ContractTraits(
        reads_initial=True, fractions={"cap": 2.0, "floor": 1.0, "global_floor": 0.99}
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(floor=0.0 if self.floor == -math.inf else self.floor)
        checks.finite(cap=0.0 if self.cap == math.inf else self.cap)
        checks.finite(global_floor=self._least or 0.0)
        checks.require(self.floor <= self.cap, "floor", "at most --cap", self.floor)

    def observe(self, total: Number, fixing: Fixing) -> Number:
        if self.floor == self.cap:
            return total + self.floor
        gain = change(fixing.price, fixing.previous)
        if self.cap == math.inf:
            return total + (gain if self.floor == -math.inf else np.maximum(gain, self.floor))
        if self.floor == -math.inf:
            return total + np.minimum(gain, self.cap)
        return total + np.clip(gain, self.floor, self.cap)

    def pay(self, total: Number, last: Fixing) -> Number:
        return total if self._least is None else np.maximum(total, self._least)

    @property
    def _least(self) -> float | None:
        return unless_own(self, "global_floor", None)

    def expectation(self, model: Process) -> float | None:
        """A clipped return is the floor, plus a call spread on the period's ratio of prices."""
        if not is_lognormal(model) or cash_of(model) or self._least is not None:
            return None
        floor = self.floor if self.floor > -math.inf else min(self.cap, -1)
        spread = Legs([call(1 + floor), *[call(1 + self.cap).times(-1)] * (self.cap < math.inf)])
        return math.fsum(floor + spread.expectation(law) for law in model.returns(self.periods))
