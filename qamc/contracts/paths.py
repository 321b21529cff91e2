"""Contracts that look at the price on equally spaced dates, the last of them the maturity."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from qamc import checks
from qamc.contracts.european import Contract
from qamc.contracts.legs import Leg, Legs, call, put
from qamc.models.laws import Lognormal
from qamc.models.processes import BlackScholes, Process

AVERAGES = ("arithmetic", "geometric")
KNOCKS = ("up-and-out", "up-and-in", "down-and-out", "down-and-in")


@dataclass(frozen=True)
class PathContract(Contract):
    dates: int

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.counting(dates=self.dates)

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        """The payoff of each row of prices, which has one column for each date."""
        raise NotImplementedError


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

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        if self.average == "arithmetic":
            return self._vanilla.payoff(paths.mean(axis=1))
        return self._vanilla.payoff((np.maximum(paths, 0) ** (1 / self.dates)).prod(axis=1))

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

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        beyond = paths >= self.barrier if self.knock.startswith("up") else paths <= self.barrier
        alive = beyond.any(axis=1) == self.knock.endswith("in")
        return alive * self._vanilla.payoff(paths[:, -1])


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

    def payoff(self, paths: np.ndarray, spot: float) -> np.ndarray:
        earlier = np.column_stack([np.full(len(paths), spot), paths[:, :-1]])
        # A price that has reached zero has no return.
        returns = np.divide(paths - earlier, earlier, np.zeros_like(paths), where=earlier != 0)
        return np.clip(returns, self.floor, self.cap).sum(axis=1)

    def expectation(self, model: Process) -> float | None:
        if not isinstance(model, BlackScholes):
            return None
        spread = Legs(
            [call(model.spot * (1 + self.floor)), call(model.spot * (1 + self.cap)).times(-1)]
        )
        period = model.law(self.maturity / self.dates)
        return self.dates * (self.floor + spread.expectation(period) / model.spot)
