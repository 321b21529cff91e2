"""Watching the price at every instant, which a Brownian bridge makes exact under Black-Scholes."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from qamc import checks
from qamc.contracts.base import PAYING, Bridged, Contract, built_in_fields, unless_own
from qamc.contracts.european import European
from qamc.contracts.paths import PathContract
from qamc.errors import InputError
from qamc.models import curves, dividends
from qamc.models.processes import BlackScholes, is_lognormal

MONITORINGS = ("dates", "continuous")


def is_continuous(contract: Contract) -> bool:
    is_ours = "monitoring" in built_in_fields(type(contract))
    return is_ours and unless_own(contract, "monitoring", "dates") == "continuous"


def watched_until(option: PathContract, base: type, model: Any) -> float:
    """When its watch ends, if it can be watched under this model."""
    if not is_lognormal(model):
        raise InputError(
            "--monitoring continuous needs --model black-scholes, where what happens between dates "
            "is known: give many --dates instead"
        )
    if any(getattr(type(option), name) is not getattr(base, name) for name in PAYING):
        raise InputError(
            f"--monitoring continuous would leave out the methods of {type(option).__name__}"
        )
    end = option.times[-1] if option.times else option.maturity
    checks.positive(**{"times" if option.times else "maturity": end})
    if not all(curves.values("volatility", model.volatility)):
        raise InputError("--monitoring continuous needs --volatility greater than 0")
    if dividends.due(model, 0, end):
        raise InputError(
            "--monitoring continuous does not take --cash-dividends: give many --dates instead"
        )
    return end


@dataclass(frozen=True)
class Extreme(European, Bridged):
    """A lookback that is watched at every instant: what it pays on average, given its last price.

    Let y be the log-price's whole move towards a new record, and v its variance. On the way it gets
    further than any m ≥ max(y, 0) with the chance exp(-2m(m - y)/v), whatever its drift.
    """

    side: int
    strike: float | None
    model: BlackScholes
    payment: float
    """When it pays. Its `maturity` is when the watch ends."""
    past: tuple[float, ...] = ()
    elapsed: float = 0.0

    def __post_init__(self) -> None:
        model = self.model
        knots = curves.knots(model.rate, model.dividend, model.volatility)
        if len({model.over(time, 0) for time in [0.0, *knots] if time < self.maturity}) > 1:
            raise InputError(
                "a lookback with --monitoring continuous needs a rate, a dividend and a volatility "
                "that do not change before its maturity: give many --dates instead"
            )

    def under(self, model: Any) -> Extreme:
        return replace(self, model=model)

    def after(self, elapsed: float) -> Extreme:
        return replace(self, elapsed=elapsed)

    def _resumed_(self, levels: list[float], initial: tuple[float, ...]) -> Extreme:
        return replace(self, past=(*initial, *levels))

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        spot, way = self.model.spot, self._way
        variance = self.model.over(0, 0)[1] ** 2 * (self.maturity - self.elapsed)
        move = way * np.log(np.maximum(prices, 1e-300) / spot)
        known = np.maximum(move, way * math.log(self._record / spot))
        # The integral of exp(way · m) times that chance, over all m past what is known.
        beyond = scipy.special.erfcx(
            (known - move / 2 - way * variance / 4) * math.sqrt(2 / variance)
        )
        beyond *= math.sqrt(math.pi * variance / 8) * np.exp(-2 * known * (known - move) / variance)
        record = spot * np.exp(way * known) * (1 + way * beyond)
        gain = prices - record if self.strike is None else record - self.strike
        wait = self.model.discount(self.payment) / self.model.discount(self.maturity)
        return wait * np.maximum(self.side * gain, 0)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        return np.array([self._record])

    @property
    def _way(self) -> int:
        """1 if the record is the highest price, and -1 if it is the lowest."""
        return -self.side if self.strike is None else self.side

    @property
    def _record(self) -> float:
        """So far. Only a price beyond the strike pays, so that counts as one."""
        levels = [self.model.spot, *self.past, *([] if self.strike is None else [self.strike])]
        return max(max(levels) if self._way > 0 else min(levels), 1e-300)
