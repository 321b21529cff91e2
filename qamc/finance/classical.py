"""Classical Monte Carlo: the baseline that amplitude estimation is measured against."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from statistics import NormalDist

import numpy as np

from qamc import checks
from qamc.contracts.base import Contract
from qamc.contracts.european import pays_its_payoff
from qamc.errors import InputError
from qamc.finance.build import as_european, stepped_over
from qamc.finance.grids import Integrand
from qamc.finance.rarities import PayoffSample, unseen
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import finite_payoffs
from qamc.models import Distribution, Model, Process
from qamc.models.short_rates import ShortRate
from qamc.reports import Report

_NUMBERS_PER_CHUNK = 2**18


@dataclass(frozen=True)
class MonteCarloResult(Report):
    """A sample mean, with the central limit theorem's interval."""

    price: float
    """The discounted mean over the paths."""
    interval: tuple[float, float]
    """Its interval."""
    standard_error: float
    """The mean's standard deviation."""
    samples: int
    """The number of paths."""
    warnings: tuple[str, ...] = ()
    """What you should know before relying on the price."""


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
    """Price by classical Monte Carlo, as a baseline. Its memory does not grow with `samples`.

    Args:
        model: How prices move.
        contract: What is paid.
        samples: The number of paths.
        steps: The number of time steps.
        scheme: The rule for one step. By default it is exact, if the model has such a rule.
        confidence: That of the interval.
        seed: Makes the run repeat.

    Returns:
        The sample mean, its standard error and its interval.

    Examples:
        >>> import qamc
        >>> model = qamc.models.BlackScholes(spot=100, rate=0.03, volatility=0.2)
        >>> round(qamc.monte_carlo(model, qamc.contracts.Call(100), seed=1).price, 1)
        9.4
    """
    checks.counting(samples=samples)
    checks.require(samples > 1, "samples", "2 or more", samples)
    checks.require(0 < confidence < 1, "confidence", "between 0 and 1", confidence)
    if not isinstance(model, Process) and (steps, scheme) != (None, None):
        raise InputError("--steps and --scheme need a one-asset model. Leave them out")
    request = Request(model, contract, steps=steps, scheme=scheme)
    draw, width, stepper = _sampler(request, np.random.default_rng(seed))
    chunk = max(_NUMBERS_PER_CHUNK // width, 1)
    done, mean, squares = 0, 0.0, 0.0
    least, most = math.inf, -math.inf
    while done < samples:
        # Chan's update, which keeps its precision when the mean dwarfs the spread.
        payoffs = draw(min(chunk, samples - done))
        least, most = min(least, payoffs.min()), max(most, payoffs.max())
        gap, total = payoffs.mean() - mean, done + len(payoffs)
        squares += payoffs.var() * len(payoffs) + gap**2 * done * len(payoffs) / total
        done, mean = total, mean + gap * len(payoffs) / total
    discount = request.discount_factor
    price, error = float(discount * mean), discount * math.sqrt(squares / (samples - 1) / samples)
    half_width = _quantile(1 - confidence) * error
    sample = PayoffSample(
        samples, half_width, error * math.sqrt(samples), discount * float(most - least)
    )
    added, doubts = unseen(request, stepper, sample, 1 - confidence)
    half_width += added
    interval, warnings = (price - half_width, price + half_width), tuple(stepped_over(request))
    if steps is None and not _is_exact(request):
        warnings = (
            "the interval leaves out the error of the time steps, of which there are few by "
            "default: give `steps`",
        )
    return MonteCarloResult(price, interval, error, samples, (*warnings, *doubts))


def samples_needed(deviation: float, epsilon: float, gamma: float) -> int:
    """How many classical samples of the payoff would give the same interval: (zσ/ε)²."""
    return max(math.ceil(min(_quantile(gamma) * deviation / epsilon, 1e100) ** 2), 1)


def _quantile(gamma: float) -> float:
    return -NormalDist().inv_cdf(gamma / 2)


def _is_exact(request: Request) -> bool:
    return getattr(request.model, "is_solved", True) and request.scheme in (None, "exact")


def _sampler(
    request: Request, rng: np.random.Generator
) -> tuple[Callable[[int], np.ndarray], int, TimeStepper | None]:
    """A function that draws so many payoffs, the numbers it holds for each, and its stepper."""
    model, contract = request.model, request.settled
    if isinstance(model, Distribution):
        values, probabilities = model.table()
        payoffs = finite_payoffs(as_european(contract).payoff(values))
        return lambda n: rng.choice(payoffs, n, p=probabilities), 1, None
    if isinstance(model, ShortRate) and pays_its_payoff(contract):
        exposure = Integrand(model.law(contract.maturity), contract)
        return lambda n: exposure.at(rng.normal(size=n)), 1, None
    stepper = request.stepper(european_steps=1 if _is_exact(request) else 4)

    def draw(paths: int) -> np.ndarray:
        steps = (rng.normal(size=(paths, stepper.factors)).T for _ in range(stepper.steps))
        return stepper.payoffs(chain.from_iterable(steps))

    return draw, stepper.dates + stepper.factors - 1, stepper
