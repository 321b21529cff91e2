"""Contracts that pay a large amount with a tiny chance, and that chance by independent means."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from qamc.contracts import PathContract
from qamc.models import BlackScholes

KINDS = ("one return", "a level", "a run of returns", "a run at a level")


@dataclass(frozen=True)
class Gap(PathContract):
    """Pays if any date's price is less than this fraction of the one before."""

    fraction: float
    amount: float

    def start(self, today):
        return False

    def observe(self, seen, fixing):
        return seen | (fixing.price / fixing.previous < self.fraction)

    def pay(self, seen, last):
        return self.amount * seen


@dataclass(frozen=True)
class Touch(PathContract):
    """Pays if the price is above the level on any date."""

    level: float
    amount: float

    def observe(self, paid, fixing):
        return np.where(fixing.price > self.level, self.amount, paid)


@dataclass(frozen=True)
class Streak(PathContract):
    """Pays if so many dates in a row each rise by more than a factor."""

    factor: float
    length: int
    amount: float

    def start(self, today):
        return 0, False

    def observe(self, state, fixing):
        run = np.where(fixing.price > self.factor * fixing.previous, state[0] + 1, 0)
        return run, state[1] | (run >= self.length)

    def pay(self, state, last):
        return self.amount * state[1]


@dataclass(frozen=True)
class Slump(PathContract):
    """Pays if the price is below the level on every one of its dates."""

    level: float
    amount: float

    def observe(self, count, fixing):
        return count + (fixing.price < self.level)

    def pay(self, count, last):
        return self.amount * (count == self.dates)


def stays_below(level: float, drift: float, deviation: float, dates: int) -> tuple[float, float]:
    """The chances that a random walk from 0 always does, and that it does not, by quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(400)
    low = min(level, 0) - 9 * deviation * math.sqrt(dates)
    x, weights = low + (level - low) * (nodes + 1) / 2, weights * (level - low) / 2
    at, masses, crossed = np.zeros(1), np.ones(1), 0.0
    for _ in range(dates):
        crossed += masses @ ndtr((at + drift - level) / deviation)
        z = (x[:, None] - at - drift) / deviation
        at, masses = x, weights * (np.exp(-z * z / 2) @ masses) / deviation / math.sqrt(math.tau)
    return float(masses.sum()), float(crossed)


def _has_a_run(chance: float, length: int, dates: int) -> float:
    runs, seen = np.eye(1, length)[0], 0.0
    for _ in range(dates):
        seen += chance * runs[-1]
        runs = np.concatenate([[(1 - chance) * runs.sum()], chance * runs[:-1]])
    return seen


def rare_trade(kind: str, chance: float, seed: int) -> tuple[BlackScholes, PathContract, float]:
    """(model, contract, price). The terms are random, and the amount makes the price about 0.1."""
    rng = np.random.default_rng([KINDS.index(kind), seed])
    dates, rate, volatility = (
        int(rng.choice([4, 6, 12])),
        rng.uniform(0, 0.06),
        rng.uniform(0.15, 0.4),
    )
    drift, deviation = (rate - volatility**2 / 2) / dates, volatility / math.sqrt(dates)
    amount, length = 0.1 / chance, int(rng.integers(2, 5))
    chances = {
        "one return": lambda x: -math.expm1(dates * math.log1p(-ndtr(-x - drift / deviation))),
        "a level": lambda x: stays_below(x * volatility, drift, deviation, dates)[1],
        "a run of returns": lambda x: _has_a_run(ndtr(drift / deviation - x), length, dates),
        "a run at a level": lambda x: stays_below(-x * deviation, drift, deviation, dates)[0],
    }
    x = brentq(lambda x: math.log(chances[kind](x) / chance), 0.1, 7.5)
    contract = {
        "one return": Gap(dates, math.exp(-x * deviation), amount),
        "a level": Touch(dates, 100 * math.exp(x * volatility), amount),
        "a run of returns": Streak(dates, math.exp(x * deviation), length, amount),
        "a run at a level": Slump(dates, 100 * math.exp(-x * deviation), amount),
    }[kind]
    return BlackScholes(100, rate, volatility), contract, 0.1 * math.exp(-rate)
