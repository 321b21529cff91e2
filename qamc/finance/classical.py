"""Classical Monte Carlo: the baseline that amplitude estimation is measured against."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from qamc import checks
from qamc.contracts.european import Contract, European
from qamc.errors import InputError
from qamc.finance.build import as_european
from qamc.finance.paths import Walk
from qamc.finance.problem import Problem, finite_payoffs
from qamc.models import Basket, Model, Process
from qamc.models.processes import growth

_NUMBERS_PER_CHUNK = 2**18


@dataclass(frozen=True)
class MonteCarloResult:
    """A sample mean, with the central limit theorem's interval."""

    price: float
    interval: tuple[float, float]
    standard_error: float
    samples: int


def monte_carlo(
    model: Model,
    contract: Contract,
    *,
    samples: int = 1_000_000,
    steps: int | None = None,
    scheme: str | None = None,
    confidence: float = 0.95,
    seed: int | None = None,
) -> MonteCarloResult:
    """Price by sampling, with continuous noise. Memory does not grow with `samples`."""
    checks.counting(samples=samples)
    checks.require(samples > 1, "samples", "2 or more", samples)
    checks.require(0 < confidence < 1, "confidence", "between 0 and 1", confidence)
    draw, width = _sampler(model, contract, steps, scheme, np.random.default_rng(seed))
    chunk = max(_NUMBERS_PER_CHUNK // width, 1)
    done, mean, squares = 0, 0.0, 0.0
    while done < samples:
        # Chan's update, which keeps its precision when the mean dwarfs the spread.
        payoffs = draw(min(chunk, samples - done))
        gap, total = payoffs.mean() - mean, done + len(payoffs)
        squares += payoffs.var() * len(payoffs) + gap**2 * done * len(payoffs) / total
        done, mean = total, mean + gap * len(payoffs) / total
    discount = growth(-model.rate, contract.maturity)
    price, error = float(discount * mean), discount * math.sqrt(squares / (samples - 1) / samples)
    half_width = _quantile(1 - confidence) * error
    return MonteCarloResult(price, (price - half_width, price + half_width), error, samples)


def samples_needed(problem: Problem, epsilon: float, gamma: float) -> int:
    """How many classical samples of the problem's table would give the same interval."""
    deviations = problem.discount_factor * problem.payoffs - problem.grid_price
    deviation = math.sqrt(problem.probabilities @ deviations**2)
    return max(math.ceil(min(_quantile(gamma) * deviation / epsilon, 1e100) ** 2), 1)


def _quantile(gamma: float) -> float:
    return -NormalDist().inv_cdf(gamma / 2)


def _sampler(
    model: Model,
    contract: Contract,
    steps: int | None,
    scheme: str | None,
    rng: np.random.Generator,
) -> tuple[Callable[[int], np.ndarray], int]:
    """A function that draws so many payoffs, and how many numbers it holds for each."""
    if isinstance(model, Process):
        if (
            steps is None
            and scheme != "euler"
            and model.is_solved
            and isinstance(contract, European)
        ):
            steps = 1
        walk = Walk.of(model, contract, steps, scheme)
        return lambda n: walk.payoffs(rng.normal(size=n) for _ in range(walk.steps)), len(walk.read)
    if steps is not None or scheme is not None:
        raise InputError("--steps and --scheme need a one-asset model. Leave them out")
    payoff = as_european(model, contract).payoff
    if isinstance(model, Basket):
        assets = len(model.spots)
        return lambda n: finite_payoffs(
            payoff(model.at(contract.maturity, rng.normal(size=(n, assets))))
        ), assets
    values, probabilities = model.table()
    payoffs = finite_payoffs(payoff(values))
    return lambda n: rng.choice(payoffs, n, p=probabilities), 1
