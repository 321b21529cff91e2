"""The base of the contracts that have dates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np

from qamc import checks
from qamc.arithmetic.values import Number
from qamc.contracts.base import Contract, Fixing
from qamc.errors import InputError


@dataclass(frozen=True)
class PathContract(Contract):
    """The base of contracts that look at the price on several dates, the last the maturity.

    `dates` is how many there are, equally spaced, or a list of their times in years. A subclass
    defines `observe`, and as it needs `start` and `pay`. They are written in NumPy, and run on
    arrays and on a circuit's registers alike.
    """

    dates: int
    times: Sequence[float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.ndim(self.dates) == 1:
            self.__dict__.update(times=tuple(self.dates), dates=len(self.dates))  # type: ignore[arg-type]
        checks.counting(dates=self.dates)
        if self.times is None:
            return
        for time in self.times:
            checks.finite(times=time)
        rising = all(a < b for a, b in pairwise([0, *self.times]))
        checks.require(rising, "times", "years from today, rising and above 0", self.times)
        checks.require(self.dates == len(self.times), "dates", "the number of --times", self.dates)
        if self.maturity == Contract.maturity:
            self.__dict__.update(maturity=self.times[-1])
        check_maturity(self.maturity, self.times)

    @property
    def periods(self) -> list[float]:
        if self.times is None:
            return [self.maturity / self.dates] * self.dates
        return np.diff([0, *self.times]).tolist()

    def start(self, today: Fixing) -> Any:
        """The state before the first date: a number, a truth value, or a tuple of them."""
        return 0.0

    def observe(self, state: Any, fixing: Fixing) -> Any:
        raise InputError(f"{type(self).__name__} must define observe(self, state, fixing)")

    def pay(self, state: Any, last: Fixing) -> Number:
        """At maturity. By default, the state itself."""
        return state

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        """The payoff of each row of prices, which has a column for each date, with no interest.

        A contract may define this in place of the three methods, and then has only tables.
        """
        today = np.full(len(paths), float(spot))
        state = self.start(fixing := Fixing(today, today, float(spot), 0, 0.0, 1.0))
        with np.errstate(divide="ignore"):
            for price, period in zip(paths.T, self.periods, strict=True):
                state = self.observe(state, fixing := fixing.then(price, period, 1.0))
            return self.pay(state, fixing)


def check_maturity(maturity: float, times: Sequence[float]) -> None:
    checks.require(math.isclose(maturity, times[-1]), "maturity", "the last of --times", maturity)
