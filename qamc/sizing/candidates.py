"""A stepper's circuit at each precision, and its difference from the formula on the same paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtr

from qamc import progress
from qamc.errors import LimitError
from qamc.finance.build import particulars
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.noise import NormalDraw, natural_spacing, spacing_for
from qamc.fixed_point.passes import Analysis, Lowered
from qamc.fixed_point.precisions import Resolution
from qamc.fixed_point.program import Draw, RandomBit, law_of
from qamc.fixed_point.tails import Tails, tails_at
from qamc.sizing.averaging import Average, cost_of
from qamc.sizing.laws import Runs, Simulation
from qamc_backends.wide import quasi
from qamc_backends.wide.sampled import Sample

MOST_QUBITS = 20
"""For a noise register that qamc sizes."""
_COARSEST = 1.45
"""In deviations. Values any further apart are too few to stand for a normal."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """One circuit for a stepper. Its payoffs, and its errors, are discounted."""

    stepper: TimeStepper
    tails: Tails
    precision: Resolution
    lowered: Lowered
    simulation: Simulation

    @cached_property
    def runs(self) -> Runs:
        values = self.stepper.discount_factor * self.lowered.payoffs
        return Runs(self.lowered.program, values, self.stepper.dates, self.simulation)

    def price(self, work: float) -> float | None:
        """Its mean payoff by an exact sum, if that takes no more than so much work."""
        law = self.runs.summed(work)
        return None if law is None else float(law.probabilities @ self.runs.values)

    def paired(self, *, clipped: bool = True) -> Average:
        """Its payoff less the formula's. Each register takes the quantile of its own normal, so the
        two nearly agree on each path, and their mean difference is the circuit's error."""
        program, stepper, values = self.lowered.program, self.stepper, self.runs.values
        rng, counts = np.random.default_rng(0), np.zeros((quasi.REPLICATES, len(values)), np.int32)
        ends = (self.tails.low, self.tails.high) if clipped else (-math.inf, math.inf)

        def drawn(node: Draw | RandomBit, normals: np.ndarray) -> np.ndarray:
            if isinstance(node, RandomBit):
                return ndtr(normals[node.normal])
            if node.normal is not None:
                return _quantiles(node.noise)(normals[node.normal])
            return (
                _quantiles(node.noise)(rng.standard_normal(quasi.BATCH))
                if node.noise.uniform
                else ((rng.random(quasi.BATCH) < node.noise.probabilities[1]).astype(np.int64))
            )

        def gap(normals: np.ndarray) -> np.ndarray:
            index = program.run(drawn(node, normals) for node in program.draws)
            np.add.at(counts.ravel(), quasi.REPLICATE_OF * len(values) + index, np.int32(1))
            self.runs.saw(Sample(counts.copy()))
            return values[index] - stepper.discount_factor * np.clip(
                stepper.payoffs(normals), *ends
            )

        cost = cost_of(stepper) + 0.6 * len(program.nodes) + len(program.draws)
        return Average(gap, stepper, cost, self.simulation.gamma, float(np.ptp(values)))

    def problem(self, request: Request) -> Problem:
        stepper, lowered = self.stepper, self.lowered
        sizes = {"steps": stepper.steps, "scheme": stepper.scheme, "form": "arithmetic"}
        return Problem(
            None,
            lowered.payoffs,
            stepper.discount_factor,
            request.closed_form_price,
            time_step_error=0.0 if stepper.scheme == "exact" else None,
            loading=Computed(lowered.program, stepper.dates, lowered.listing, self.runs),
            **particulars(
                request, sizes | {"qubits": self.precision.qubits, "draws": "independent"}
            ),
        )


@lru_cache(maxsize=256)
def _quantiles(noise: NormalDraw) -> Callable[[np.ndarray], np.ndarray]:
    return quasi.quantiles(law_of(noise))


@dataclass(frozen=True, eq=False)
class Family:
    """A stepper's circuits with the same tails, and noise registers of ever more qubits."""

    stepper: TimeStepper
    tails: Tails
    simulation: Simulation
    resolution: float | None = None
    has_short_coins: bool = False
    """Whether a comparison's coin is a few uniform bits, as with seeded draws."""
    _built: dict[int, Candidate | None] = field(default_factory=dict, init=False)

    @property
    def sizes(self) -> range:
        least = next(n for n in range(3, 9) if spacing_for(n, self.tails.reach) <= _COARSEST)
        return range(least, MOST_QUBITS + 1)

    @property
    def order(self) -> float:
        """The power of the noise's spacing as which their errors fall."""
        first = self.at(self.sizes[1])
        assert first is not None
        return first.lowered.order

    def at(self, qubits: int) -> Candidate | None:
        """None if it is past a limit on size, unless even the smallest is."""
        if qubits not in self._built:
            precision = Resolution(
                qubits,
                spacing_for(qubits, self.tails.reach),
                resolution=self.resolution,
                coin_bits=qubits + 1 if self.has_short_coins else None,
            )
            try:
                self._built[qubits] = built(self.stepper, self.tails, precision, self.simulation)
            except LimitError:
                if qubits <= self.sizes[1]:
                    raise
                self._built[qubits] = None
        return self._built[qubits]

    def __iter__(self) -> Iterator[Candidate]:
        for qubits in self.sizes:
            if (candidate := self.at(qubits)) is None:
                return
            yield candidate


def of_own_size(
    stepper: TimeStepper,
    qubits: int,
    simulation: Simulation,
    resolution: float | None = None,
    *,
    has_short_coins: bool = False,
) -> Candidate:
    """With the user's noise registers, and room for about 5 to 8 deviations in all the others."""
    tails = tails_at(analysed(stepper).ranges, 4.5 + qubits / 4)
    precision = Resolution(
        qubits,
        natural_spacing(qubits),
        is_plain=True,
        resolution=resolution,
        coin_bits=qubits + 1 if has_short_coins else None,
    )
    return built(stepper, tails, precision, simulation)


def analysed(stepper: TimeStepper) -> Analysis:
    progress.report("tracing the contract, and bounding its ranges")
    return stepper.analysis


def built(
    stepper: TimeStepper, tails: Tails, precision: Resolution, simulation: Simulation
) -> Candidate:
    report = progress.by_date(
        f"writing a circuit of {precision.qubits} qubits a draw", stepper.dates
    )
    return Candidate(
        stepper, tails, precision, stepper.analysis.lower(tails, precision, report), simulation
    )
