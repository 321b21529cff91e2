"""A trade that has begun."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import accumulate
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts.base import Contract, Fixing, History, Market, Modelled, Prices, paid, under
from qamc.contracts.paths import PathContract, sees_whole_paths
from qamc.errors import InputError
from qamc.fixed_point.formulas import filled, kept
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED, initialise
from qamc.models import Basket, Process


@dataclass(frozen=True)
class Seasoned(PathContract, Modelled):
    """A path contract with fixings already made, or an initial level that is not today's price.

    The contract's own `dates` and `maturity` count what remains. Its methods see the whole trade:
    they start at the `initial` level, and observe the `past_fixings` first, in order. A past date's
    `accrual` is 0, since what it paid is gone. For several assets, `initial` has a level for each,
    and a past fixing is the one price that the contract sees, or a row of the assets' own.
    """

    contract: PathContract
    """What remains of the trade."""
    past_fixings: Sequence[Prices] = ()
    """The fixings already made, in order."""
    initial: Prices | None = None
    """The level at which it was struck. By default, today's price."""
    dates: int = field(init=False)
    times: Sequence[float] | None = field(init=False, default=None)
    maturity: float = field(init=False, default=1.0)
    basket: Process | Basket | None = field(default=None, kw_only=True, repr=False)
    """The model that combines several assets' past prices. qamc sets it."""
    spacing: float | None = field(default=None, kw_only=True, repr=False, metadata=ADDED)
    """The years between past dates. By default, that between the coming ones."""

    def __post_init__(self) -> None:
        contract = self.contract
        if not isinstance(contract, PathContract) or isinstance(contract, Seasoned):
            raise InputError("--past-fixings needs a contract with dates, such as asian-call")
        if sees_whole_paths(contract):
            raise InputError(
                f"{type(contract).__name__} can have begun only if it defines `start`, `observe` "
                "and `pay`, in place of `payoff`"
            )
        checks.positive(spacing=1 if self.spacing is None else self.spacing)
        initialise(
            self,
            past_fixings=tuple(_checked("past_fixings", each) for each in self.past_fixings),
            initial=None if self.initial is None else _checked("initial", self.initial),
            dates=contract.dates,
            times=contract.times,
            maturity=contract.maturity,
        )

    @property
    def periods(self) -> list[float]:
        return self.contract.periods

    def under(self, model: Any) -> Contract:
        traits, initial = model._traits_, self._history_.initial
        assets = len(model._initial_) if traits.is_multi_asset else 1
        for row in self.past_fixings:
            fits = isinstance(row, float) or len(row) == assets
            checks.require(fits, "past_fixings", f"in rows of {assets}, one for each asset", row)
        fits = initial is None or len(initial) == assets
        checks.require(fits, "initial", f"one for each spot, {assets} in all", self.initial)
        if traits.sign == "positive":
            checks.positive(initial=min(initial or [1]))
            for fixing in self.past_fixings:
                # A basket's own price may be a spread, and so of either sign.
                if not traits.is_multi_asset or not isinstance(fixing, float):
                    checks.positive(past_fixings=float(np.min(fixing)))
        trade = replace(self, basket=model) if traits.is_multi_asset else self
        resumed = under(self.contract, model)._resumed_(trade.levels, initial or ())
        return trade if resumed is None else resumed

    @property
    def _history_(self) -> History:
        initial = None if self.initial is None else tuple(np.ravel(self.initial).tolist())
        return History(self.past_fixings, initial)

    @property
    def levels(self) -> list[float]:
        """The one price that the contract saw on each past date."""
        return [self._level(each) for each in self.past_fixings]

    def start(self, today: Fixing) -> Any:
        constant, (spot, spots) = partial(filled, today.price), self._origin(today)
        first = today._replace(spot=spot, accrual=0.0 if self.past_fixings else today.accrual)
        if self.initial is not None:
            first = first._replace(price=constant(spot), previous=constant(spot))
            first = first.seeing(today._market._replace(prices=tuple(map(constant, spots))))
        first = first.seeing(first._market._replace(spots=spots))
        state, fixing = self._whole.start(first), first._replace(price=constant(spot))
        for given, level in zip(self.past_fixings, self.levels, strict=True):
            row = None if isinstance(given, float) else tuple(map(constant, given))
            fixing = fixing.then(constant(level), self._spacing, 0.0).seeing(Market(row, spots))
            state = self._whole.observe(kept(state, today.price), fixing)
        if not self.dates:
            return paid(self._whole, kept(state, today.price), fixing)
        if self.contract._observes_today_:
            return self._whole.observe(kept(state, today.price), today)
        return state

    def observe(self, state: Any, fixing: Fixing) -> Any:
        return self._whole.observe(state, self._seen(fixing))

    def pay(self, state: Any, last: Fixing) -> Number:
        """With no date to come, `start` has already settled it on its last fixing."""
        return paid(self._whole, state, self._seen(last)) if self.dates else state

    def _seen(self, fixing: Fixing) -> Fixing:
        """A date to come, as one of the whole trade."""
        (spot, spots), previous = self._origin(fixing), fixing.previous
        if fixing.number == 1:
            previous = filled(fixing.price, [spot, *self.levels][-1])
        number, time = fixing.number + len(self.past_fixings), fixing.time + self._age
        seen = fixing._replace(previous=previous, spot=spot, number=number, time=time)
        return seen.seeing(fixing._market._replace(spots=spots))

    def _origin(self, fixing: Fixing) -> tuple[float, tuple[float, ...]]:
        if (spots := self._history_.initial) is None:
            return fixing.spot, fixing.spots
        return self._level(spots), spots

    def _level(self, prices: Prices) -> float:
        if isinstance(prices, float | int):
            return prices
        return prices[0] if self.basket is None else float(self.basket.price(prices))

    @property
    def _spacing(self) -> float:
        if self.spacing is not None:
            return self.spacing
        # With no period to go by, a request checks that the contract does not mind which is taken.
        return max(self.periods[:2]) if self.dates > self.fixes_today else 1.0

    @property
    def _age(self) -> float:
        past = len(self.past_fixings)
        if not self.dates:
            return past * self._spacing
        return (past + 1) * self._spacing - self.periods[0] if past else 0.0

    @cached_property
    def _whole(self) -> PathContract:
        """The contract as it was written, with all its dates."""
        past, age, times = len(self.past_fixings), self._age, self.times
        if times is not None:
            times = (*accumulate([self._spacing] * past), *(age + time for time in times))
        return self.contract._whole_(
            dates=self.dates + past, times=times, maturity=self.maturity + age
        )


def terms_of(contract: Contract) -> Contract:
    """The contract itself, with nothing of its past."""
    return contract.contract if isinstance(contract, Seasoned) else contract


def _checked(name: str, prices: Any) -> float | tuple[float, ...]:
    is_row = isinstance(prices, list | tuple | np.ndarray)
    for price in prices if is_row else [prices]:
        checks.finite(**{name: price})
    return tuple(map(float, prices)) if is_row else float(prices)
