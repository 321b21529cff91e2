"""Contracts that pay on several dates, and can end early."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from qamc import checks
from qamc.compiler.tracing import Number
from qamc.contracts.base import Fixing
from qamc.contracts.exotics import breached
from qamc.contracts.paths import PathContract

State = tuple[Number, Number, Number]
"""Whether it is alive; whether it is knocked in, or else its gain so far; and what it has paid."""
_LARGEST_LEVEL = 5


@dataclass(frozen=True)
class Autocallable(PathContract):
    """Pays i coupons and ends if the performance is high on the i-th call date; else risks a put.

    It is for one unit of notional, and the performance W is the price over today's. If it is never
    called, and W is at or under the barrier on any date, it pays min(W - 1, 0) at maturity.
    """

    call_dates: int
    call_level: float
    barrier: float
    coupon: float

    combine = "worst"

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.counting(call_dates=self.call_dates)
        checks.non_negative(call_level=self.call_level, barrier=self.barrier)
        checks.finite(coupon=self.coupon)
        divides = self.dates % self.call_dates == 0
        checks.require(
            divides, "call_dates", f"a divisor of the {self.dates} --dates", self.call_dates
        )

    def start(self, today: Fixing) -> State:
        return True, False, 0.0

    def observe(self, state: State, fixing: Fixing) -> State:
        (alive, knocked, paid), performance = state, fixing.price / fixing.spot
        call, is_between = divmod(fixing.number, self.dates // self.call_dates)
        if not is_between:
            is_high = performance >= self.call_level
            paid = paid + (alive & is_high) * (call * self.coupon * fixing.accrual)
            alive = alive & ~is_high
        return alive, knocked | (performance <= self.barrier), paid

    def pay(self, state: State, last: Fixing) -> Number:
        alive, knocked, paid = state
        return paid + (alive & knocked) * np.minimum(last.price / last.spot - 1, 0)

    def warnings(self, spot: float) -> list[str]:
        found = [breached(self.barrier, 1)] * (self.barrier >= 1)
        if max(self.call_level, self.barrier) > _LARGEST_LEVEL:
            found.append(
                "--call-level and --barrier are fractions of today's price, such as 1.1 or 70%"
            )
        return found


@dataclass(frozen=True)
class Tarf(PathContract):
    """A strip of forwards with geared losses, which ends at a target gain or a barrier.

    On each date it ends unpaid if S ≥ barrier. Else it pays S - K if S ≥ K, and gearing · (S - K)
    if S < loss_level. The payment that brings the signed total to the target is cut, and ends it.
    """

    strike: float
    target: float
    barrier: float
    loss_level: float
    gearing: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike, barrier=self.barrier, loss_level=self.loss_level)
        checks.positive(target=self.target)
        checks.non_negative(gearing=self.gearing)
        checks.require(
            self.loss_level <= self.strike, "loss_level", "at most --strike", self.loss_level
        )

    def start(self, today: Fixing) -> State:
        return True, 0.0, 0.0

    def observe(self, state: State, fixing: Fixing) -> State:
        (alive, accrued, paid), gain = state, fixing.price - self.strike
        alive = alive & (fixing.price < self.barrier)
        # No gain is paid at the barrier. Saying so keeps the registers no wider than they need be.
        profit = np.clip(gain, 0, max(self.barrier - self.strike, 0))
        due = alive * (profit + self.gearing * gain * (fixing.price < self.loss_level))
        paid = paid + fixing.accrual * (alive * np.minimum(due, self.target - accrued))
        accrued = accrued + due
        return alive & (accrued < self.target), accrued, paid

    def pay(self, state: State, last: Fixing) -> Number:
        return state[2]

    def warnings(self, spot: float) -> list[str]:
        return [breached(self.barrier, spot)] * (spot >= self.barrier)
