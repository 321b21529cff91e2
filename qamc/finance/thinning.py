"""A stepper with fewer steps than its contract has dates."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise, repeat

import numpy as np

from qamc.finance.stepping import Date, TimeStepper
from qamc.fixed_point.tracing import Number


@dataclass(frozen=True, eq=False)
class Thinned(TimeStepper):
    """The dates are split into as many runs as there are steps. The model is stepped only to the
    middle date of each run, and the contract sees that price on all of the run's dates."""

    @cached_property
    def _ends(self) -> list[int]:
        return [round(step * self.dates / self.steps) for step in range(self.steps + 1)]

    @cached_property
    def _middles(self) -> list[int]:
        """As numbers of dates from today. Of two that are equally central, each takes its turn."""
        runs = enumerate(pairwise(self._ends))
        return [0, *((start + end + 1 + turn % 2) // 2 for turn, (start, end) in runs)]

    @cached_property
    def _clock(self) -> list[tuple[float, float]]:
        times = [0.0, *accumulate(self.contract.periods)]
        return [(times[a], times[b] - times[a]) for a, b in pairwise(self._middles)]

    def _dates(self, noise: Iterable[Number]) -> Iterator[Date]:
        for state, dates in zip(self.states(noise), [1, *np.diff(self._ends)], strict=True):
            yield from repeat((self.model.price(state), state), dates)

    def normals_from(self, normals: np.ndarray) -> np.ndarray:
        """The draws of the same Brownian paths, given those of a step for each date."""
        roots = np.sqrt(self.contract.periods)[:, None, None]
        moves = roots * normals.reshape(self.dates, self.factors, -1)
        sums = [moves[a:b].sum(axis=0) for a, b in pairwise(self._middles)]
        spans = np.array([span for _, span in self._clock])[:, None, None]
        return (sums / np.sqrt(spans)).reshape(self.draws, -1)


def with_steps(stepper: TimeStepper, steps: int) -> TimeStepper:
    if steps >= stepper.dates:
        return replace(stepper, steps=steps)
    return Thinned(
        stepper.model, stepper.contract, steps, stepper.scheme, stepper.sparse, stepper.stencil
    )
