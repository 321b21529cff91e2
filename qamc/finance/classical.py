"""Classical Monte Carlo: the baseline that amplitude estimation is measured against."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from statistics import NormalDist

import numpy as np

from qamc import checks
from qamc.contracts.european import Contract
from qamc.errors import InputError
from qamc.finance.build import as_european
from qamc.finance.problem import Problem, finite_payoffs
from qamc.finance.walks import Walk
from qamc.models import Distribution, Model, Process
from qamc.models.processes import growth

_NUMBERS_PER_CHUNK = 2**18


@dataclass(frozen=True)
class MonteCarloResult:
    """A sample mean, with the central limit theorem's interval."""

    price: float
    interval: tuple[float, float]
    standard_error: float
    samples: int
    warnings: tuple[str, ...] = ()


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
    interval, warnings = (price - half_width, price + half_width), tuple[str, ...]()
    if steps is None and isinstance(model, Process) and not model.is_solved:
        warnings = (
            "the interval leaves out the error of the time steps, of which there are few by "
            "default: give `steps`, and scheme='platen' for a smaller error",
        )
    return MonteCarloResult(price, interval, error, samples, warnings)


def samples_needed(problem: Problem, epsilon: float, gamma: float) -> int:
    """How many classical samples of the payoff would give the same interval."""
    return max(math.ceil(min(_quantile(gamma) * problem.deviation / epsilon, 1e100) ** 2), 1)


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
    if not isinstance(model, Process) and (steps, scheme) != (None, None):
        raise InputError("--steps and --scheme need a one-asset model. Leave them out")
    if isinstance(model, Distribution):
        values, probabilities = model.table()
        payoffs = finite_payoffs(as_european(contract).payoff(values))
        return lambda n: rng.choice(payoffs, n, p=probabilities), 1
    is_exact = model.is_solved and scheme in (None, "exact")
    walk = Walk.of(model, contract, steps, scheme, european_steps=1 if is_exact else 4)
    width = walk.mixing.shape[1]

    def draw(paths: int) -> np.ndarray:
        steps = (rng.normal(size=(paths, width)).T for _ in range(walk.steps))
        return walk.payoffs(chain.from_iterable(steps))

    return draw, walk.dates + width - 1
