"""Contracts that pay on several dates, and can end early."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from qamc import checks
from qamc.contracts.barriers import breached
from qamc.contracts.base import ContractTraits, Fixing, History, unless_own
from qamc.contracts.bonds import DAY
from qamc.contracts.paths import PathContract
from qamc.errors import InputError
from qamc.fixed_point.tracing import Number
from qamc.lineage import amended, initialise

State = tuple[Number, Number, Number]
"""Whether it is alive; whether it is knocked in, or else its gain so far; and what it has paid."""
_LARGEST_LEVEL = 5


@dataclass(frozen=True)
class Autocallable(PathContract):
    """Pays i coupons and ends if the performance is high on the i-th call date; else risks a put.

    It is for one unit of notional, and the performance W is the price over the initial level. If it
    is never called, and W is at or under the barrier on any date, it pays min(W - 1, 0) at
    maturity. The last date is a call date, and so is one in every `call_every` before it; or give
    their number, `call_dates`.
    """

    call_dates: int | None
    """How many of the dates are call dates; None with `call_every`."""
    call_level: float
    """The performance at which it is called, such as 1.1."""
    barrier: float
    """The performance that brings the put alive, such as 0.7."""
    coupon: float
    """Paid for each call date that has passed."""
    call_every: int | None = field(default=None, kw_only=True)
    """The dates from one call date to the next."""

    combine = "worst"
    _traits_ = ContractTraits(
        units="performance",
        reads_initial=True,
        settles_on_last_price=True,
        fractions={"coupon": 0.99},
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.non_negative(call_level=self.call_level, barrier=self.barrier)
        checks.finite(coupon=self.coupon)
        if (self.call_dates is None) == (unless_own(self, "call_every", None) is None):
            raise InputError("an autocallable needs --call-dates or --call-every, and not both")
        if self.call_dates is not None:
            checks.counting(call_dates=self.call_dates)
            if not self.dates:
                raise InputError("with --dates 0, give --call-every in place of --call-dates")
            rule = f"a divisor of the {self.dates} --dates (or else give --call-every)"
            checks.require(self.dates % self.call_dates == 0, "call_dates", rule, self.call_dates)
            initialise(self, _gap=self.dates // self.call_dates)
        checks.counting(call_every=self.gap)

    @property
    def gap(self) -> int:
        """The dates from one call date to the next. Past fixings, which add dates, leave it."""
        if self.call_dates is None:
            return self.call_every or 0
        return getattr(self, "_gap", self.dates // self.call_dates)

    def start(self, today: Fixing) -> State:
        return True, False, 0.0

    def observe(self, state: State, fixing: Fixing) -> State:
        (alive, knocked, paid), performance = state, fixing.price / fixing.spot
        if (self.dates - fixing.number) % self.gap == 0:
            call, is_high = -(-fixing.number // self.gap), performance >= self.call_level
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
                "--call-level and --barrier are fractions of the initial level, such as 1.1 or 70%"
            )
        return found

    def _whole_(self, **terms: Any) -> Self:
        """Its `gap` stays, and so is not worked out again from all the dates."""
        return amended(self, **terms, _gap=self.gap)

    def _seasoned_warnings_(
        self, levels: list[float], initial: float, spot: float
    ) -> Iterator[str]:
        count, total = self.call_dates, self.dates + len(levels)
        if count and levels and total % count == 0:
            yield (
                f"--call-dates {count} is taken to count those that remain, one in every "
                f"{self.gap} dates: if it is of all {total}, give --call-every {total // count}"
            )
        if min([1, *(level / initial for level in levels)]) > self.barrier >= spot / initial:
            yield breached(self.barrier, spot / initial)
        yield from super()._seasoned_warnings_(levels, initial, spot)


@dataclass(frozen=True)
class Tarf(PathContract):
    """A strip of forwards with geared losses, which ends at a target gain or a barrier.

    On each date it ends unpaid if S ≥ barrier. Else it pays S - K if S ≥ K, and gearing · (S - K)
    if S < loss_level. The payment that brings the signed total to the target is cut, and ends it.
    It may have no barrier, and the loss level is by default the strike.
    """

    strike: float
    """The agreed price, K."""
    target: float
    """The total gain at which it ends."""
    barrier: float | None = None
    """The price at which it ends unpaid."""
    loss_level: float | None = None
    """The price below which losses are paid."""
    gearing: float = 1.0
    """What losses are multiplied by."""

    _traits_ = ContractTraits(fractions={"gearing": 20})

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.finite(strike=self.strike, barrier=self.barrier or 0.0, loss_level=self._losing)
        checks.positive(target=self.target)
        checks.non_negative(gearing=self.gearing)
        checks.require(
            self._losing <= self.strike, "loss_level", "at most --strike", self.loss_level
        )

    @property
    def _losing(self) -> float:
        return self.strike if self.loss_level is None else self.loss_level

    def start(self, today: Fixing) -> State:
        return True, 0.0, 0.0

    def observe(self, state: State, fixing: Fixing) -> State:
        (alive, accrued, paid), gain = state, fixing.price - self.strike
        if self.barrier is None:
            profit = np.maximum(gain, 0)
        else:
            alive = alive & (fixing.price < self.barrier)
            # No gain is paid at the barrier. Saying so keeps the registers narrow.
            profit = np.clip(gain, 0, max(self.barrier - self.strike, 0))
        due = alive * (profit + self.gearing * gain * (fixing.price < self._losing))
        paid = paid + fixing.accrual * (alive * np.minimum(due, self.target - accrued))
        accrued = accrued + due
        return alive & (accrued < self.target), accrued, paid

    def pay(self, state: State, last: Fixing) -> Number:
        return state[2]

    def warnings(self, spot: float) -> list[str]:
        if self.barrier is None or spot < self.barrier:
            return []
        return [breached(self.barrier, spot)]

    def _warnings_(self, model: Any, history: History) -> Iterator[str]:
        if self.dates and self.maturity > (last := sum(self.periods)) + DAY:
            yield (
                f"a tarf pays on its dates, of which the last is at {last:g}, so --maturity "
                f"{self.maturity:g} changes nothing: if it is a date too, add it to --times"
            )
