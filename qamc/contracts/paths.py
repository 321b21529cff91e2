"""The base of the contracts that have dates."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, pairwise
from numbers import Integral
from typing import Any, Self

import numpy as np

from qamc import checks
from qamc.contracts.base import Contract, Fixing, settled
from qamc.errors import InputError
from qamc.fixed_point.formulas import Formula, filled
from qamc.fixed_point.tracing import Number
from qamc.lineage import amended, initialise, is_built_in
from qamc.values import Unstated


@dataclass(frozen=True)
class PathContract(Contract):
    """The base of contracts that look at the price on several dates.

    `dates` is how many there are, equally spaced up to the maturity, or a list of their times in
    years. It then pays on the last of those, unless a later `maturity` is given. A
    `Seasoned` trade whose fixings are all made has 0.

    A subclass defines `observe`, and as it needs `start` and `pay`. They are written in NumPy, and
    run on arrays and on a circuit's registers alike.

    It may set `_traits_` to a `qamc.contracts.base.ContractTraits`. For instance,
    `units="performance"` says that its `barrier` is a fraction of the initial level.
    """

    dates: int
    """How many equally spaced dates it looks at, or a list of their times in years."""
    times: Sequence[float] | None = field(default=None, kw_only=True)
    """The dates' times in years, in place of equal spacing."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.dates) == 1:
            initialise(self, times=tuple(self.dates), dates=len(self.dates))  # type: ignore[arg-type]
        if self.dates != 0 or not isinstance(self.dates, Integral):
            checks.counting(dates=self.dates)
        if self.times is not None and not len(self.times) and not self.dates:
            initialise(self, times=None)
        if self.times is None:
            return
        for time in self.times:
            checks.finite(times=time)
        rising = all(a < b for a, b in pairwise(self.times)) and min(self.times, default=0) >= 0
        checks.require(rising, "times", "years from today, rising from 0 or more", self.times)
        checks.require(self.dates == len(self.times), "dates", "the number of --times", self.dates)
        if isinstance(self.maturity, Unstated):
            initialise(self, maturity=Unstated(self.times[-1]))
        is_in_time = self.maturity > self.times[-1] or math.isclose(self.maturity, self.times[-1])
        checks.require(is_in_time, "maturity", "the last of --times, or later", self.maturity)

    @property
    def periods(self) -> list[float]:
        if self.times is None:
            return [self.maturity / (self.dates or 1)] * self.dates
        return np.diff([0, *self.times]).tolist()

    @property
    def fixes_today(self) -> bool:
        return self.times is not None and bool(self.times[0] == 0)

    def start(self, today: Fixing) -> Any:
        """Return the state as of `today`: a number, a truth value or a tuple. By default, 0."""
        return 0.0

    def observe(self, state: Any, fixing: Fixing) -> Any:
        """Return the new state, from the old `state` and one date's `fixing`."""
        raise InputError(f"{type(self).__name__} must define observe(self, state, fixing)")

    def pay(self, state: Any, last: Fixing) -> Number:
        """Return the payoff, from the `state` and the `last` fixing. By default, the state."""
        return state

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        """The payoff of each row of prices, which has a column for each date, with no interest.

        A contract may define this in place of the three methods, and then has only tables.
        """

        def fixings(prices: Iterator[Number]) -> Iterator[list[Fixing]]:
            today = filled(first := next(prices), spot)
            yield [fixing := Fixing(today, today, float(spot), 0, 0.0, 1.0)]
            for period, price in zip(self.periods, chain([first], prices), strict=False):
                yield [fixing := fixing.then(price, period, 1.0)]

        checks.require(paths.shape[1] == self.dates, "paths", "a column for each date", paths.shape)
        return Formula(lambda prices: settled([self], fixings(prices))[0]).run(paths.T)

    @property
    def _dates_(self) -> int:
        return self.dates

    @property
    def _observes_today_(self) -> bool:
        """Whether, once it has begun, it observes today's price after its past fixings."""
        return False

    def _whole_(self, **terms: Any) -> Self:
        """As it was written, given the `dates`, `times` and `maturity` that count its past too."""
        whole = amended(self, **terms)
        # A user's class may have worked something out from the dates that remain.
        if whole.dates != self.dates and not is_built_in(type(self)):
            whole.__post_init__()
        return whole

    def _seasoned_warnings_(
        self, levels: list[float], initial: float, spot: float
    ) -> Iterable[str]:
        """In place of `warnings`, once it has begun and has seen these levels."""
        return self.warnings(spot)


def sees_whole_paths(contract: Contract) -> bool:
    """Whether it defines `payoff`, in place of the three methods."""
    return isinstance(contract, PathContract) and type(contract).payoff is not PathContract.payoff
