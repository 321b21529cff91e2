"""A loss's VaR by bisection on tail probabilities, and its CVaR from the mean loss beyond."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from qamc.budget import MEASUREMENT
from qamc.errors import LimitError
from qamc.estimators.intervals import Interval
from qamc.finance.accuracy import Accuracy
from qamc.pipeline.pricing import Pricing
from qamc.pipeline.results import Result
from qamc.pipeline.setup import Setup, child_seed
from qamc.pipeline.tally import OnRound
from qamc.tail_risk.fitting import TailFit, losses_of

_PRECISIONS = tuple(1 / 4 / 8**i for i in range(7))
"""Half-widths for a tail probability, as fractions of the one sought, tried until one decides."""
_ALWAYS_TRIED = 3


@dataclass
class TailSearch:
    """Estimates on one problem's circuit, each with a payoff of its own."""

    fit: TailFit
    setup: Setup
    tail: float
    seed: int
    on_round: OnRound | None
    results: list[Result] = field(default_factory=list)

    @property
    def _losses(self) -> np.ndarray:
        return losses_of(self.fit.problem)[1]

    def intervals(self, epsilons: np.ndarray, gamma: float) -> tuple[Interval, Interval]:
        """For the circuit's VaR and CVaR, together, each to its ε where the tails allow."""
        low, high, floor = self._bracket(epsilons[0], gamma / 2)
        # CVaR is the minimum over v of v + E[(loss - v)+]/tail, reached at the VaR. At v = high
        # it is too large by at most the bracket times that function's slope.
        slack = (high - low) * max(1 - floor / self.tail, 0)
        epsilon = max(epsilons[1] - slack / 2, epsilons[1] / 2) * self.tail
        excess = self.mean(np.maximum(self._losses - high, 0), epsilon, gamma / 2)
        return (low, high), (
            max(high + excess[0] / self.tail - slack, low),
            high + excess[1] / self.tail,
        )

    def mean(self, values: np.ndarray, epsilon: float, gamma: float) -> Interval:
        """An interval for E[values], which has one for each of the table's entries, from shots."""
        problem = self.fit.problem.but(
            payoffs=values,
            discount_factor=1.0,
            closed_form_price=None,
            payoff_deviation=None,
            warnings=(),
            accuracy=None,
            request=None,
        )
        if own := self._own_error(values, gamma):
            # A finer ε would only have the backend sample to its limit, and then warn.
            epsilon = max(epsilon, 2 * own)
            problem = problem.measured(Accuracy(0.0, simulation=own, holds_model=True))
        pricing = Pricing.of(problem, self.setup.share(epsilon, gamma))
        self.results.append(pricing.run(child_seed(self.seed, len(self.results)), self.on_round))
        return self.results[-1].interval

    def _own_error(self, values: np.ndarray, gamma: float) -> float:
        sample = self.fit.sample
        return 0.0 if sample is None else 1.05 * sample.half_width(values, MEASUREMENT * gamma)

    def _bracket(self, epsilon: float, gamma: float) -> tuple[float, float, float]:
        """(low, high) that hold the VaR, and a lower bound on the tail probability beyond high.

        One bisection finds the first loss whose tail is surely small enough, and another the first
        whose tail may be. They share their estimates, and γ is split over the most they can make.
        """
        values = np.unique(self._losses[self.fit.problem.probabilities > 0])
        # Losses much closer than ε need not be told apart: the last of each such group is tried.
        tried = np.flatnonzero(np.diff(np.floor(values / (epsilon / 4)), append=np.inf))
        precisions, last = self._precisions(epsilon), len(tried) - 1
        share = gamma / (2 * len(tried).bit_length() * len(precisions))
        known = {last: (0.0, 0.0)}

        def tail_beyond(index: int) -> Interval:
            if index not in known:
                beyond = (self._losses > values[tried[index]]).astype(float)
                known[index] = self._decide(beyond, precisions, share)
            return known[index]

        surely = bisect_left(range(last), True, key=lambda i: tail_beyond(i)[1] <= self.tail)
        maybe = bisect_left(range(last), True, key=lambda i: tail_beyond(i)[0] <= self.tail)
        first = min(maybe, surely)
        low = values[tried[first - 1] + 1 if first else 0]
        return float(low), float(values[tried[surely]]), known[surely][0]

    def _decide(self, beyond: np.ndarray, precisions: tuple[float, ...], gamma: float) -> Interval:
        """A tail probability, ever more finely, until it is on one side of the one sought."""
        low, high = 0.0, 1.0
        for index, precision in enumerate(precisions):
            try:
                low, high = self.mean(beyond, precision * self.tail, gamma)
            except LimitError:
                if index < _ALWAYS_TRIED:
                    raise
                break
            # An estimate far wider than was asked has met noise, or the backend's own error.
            if not low <= self.tail < high or high - low > 8 * precision * self.tail:
                break
        return low, high

    def _precisions(self, epsilon: float) -> tuple[float, ...]:
        """Down to the probability that the table has within ε of its VaR, on the thinner side."""
        probabilities, losses = losses_of(self.fit.problem)
        var = self.fit.grid.values[0]
        thinner = min(
            probabilities @ (losses > var - epsilon / 2) - self.tail,
            self.tail - probabilities @ (losses > var + epsilon / 2),
        )
        needed = sum(precision * self.tail > thinner / 2 for precision in _PRECISIONS) + 1
        return _PRECISIONS[
            : max(needed, _ALWAYS_TRIED) if thinner > 1e-12 * self.tail else _ALWAYS_TRIED
        ]
