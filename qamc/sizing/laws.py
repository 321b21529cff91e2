"""The law of a program's payoff, found by running its circuit: summed exactly, or sampled."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from qamc import progress
from qamc.circuits.arithmetic import blocks
from qamc.errors import LimitError
from qamc.fixed_point.program import IntegerProgram
from qamc.sizing.averaging import FULL_WORK, QUICK_WORK
from qamc.sizing.forms import Room
from qamc_backends.errors import TooLarge
from qamc_backends.wide import quasi, sampled, summing
from qamc_backends.wide.flow import Flow, Preparation
from qamc_backends.wide.sampled import Sample


@dataclass(frozen=True)
class Simulation:
    """How a circuit's law may be found."""

    tolerance: float
    """The error that sampling may have."""
    gamma: float
    will_run: bool = False
    must_sum: bool = False
    must_sample: bool = False
    """If neither, it is whichever does better."""

    @classmethod
    def within(
        cls, room: Room, tolerance: float, gamma: float, will_run: bool = False
    ) -> Simulation:
        return cls(tolerance, gamma, will_run, room.must_sum, room.must_sample)

    @property
    def most_summed(self) -> float:
        return summing.MAX_WORK if self.must_sum else FULL_WORK


@dataclass(frozen=True, eq=False)
class Law:
    """The probability of each value of the payoff's register."""

    probabilities: np.ndarray
    error: float
    """A bound on the error of the mean payoff."""
    sample: Sample | None = None
    """What it was estimated from, unless it was summed."""


class Runs:
    """Runs one program as far as it is asked to, and keeps the best that it has found."""

    def __init__(
        self, program: IntegerProgram, values: np.ndarray, dates: int, simulation: Simulation
    ) -> None:
        self.program, self.values, self._dates, self.simulation = program, values, dates, simulation
        self._best: Law | None = None
        self._too_much = 0.0
        """The most work in which it has failed to be summed."""

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "flow"}

    @cached_property
    def flow(self) -> Flow:
        made = blocks(self.program)
        return Preparation(made.operations).flow(made.index)

    @cached_property
    def probabilities(self) -> np.ndarray:
        simulation = self.simulation
        if not self.is_summed(find_out=True):
            if simulation.must_sum:
                raise too_many_states("use --backend sampled, or lower --qubits")
            self._best = self.sampled(simulation.tolerance, sampled.MAX_WORK)
        assert self._best is not None
        self._best.probabilities.setflags(write=False)
        return self._best.probabilities

    @property
    def sketch(self) -> np.ndarray:
        return (self._best or self.sampled(math.inf, 0)).probabilities

    @property
    def error(self) -> float:
        return self._best.error if self._best else math.inf

    def is_summed(self, *, find_out: bool) -> bool:
        simulation = self.simulation
        if find_out and not self.summed(QUICK_WORK) and not simulation.must_sample:
            is_needed = simulation.must_sum or self.forecast() > simulation.tolerance
            self.summed(simulation.most_summed if is_needed else 0)
        return self._best is not None and self._best.sample is None

    def summed(self, work: float) -> Law | None:
        """The exact law, if it takes no more than so much work."""
        if self.is_summed(find_out=False):
            return self._best
        if work <= self._too_much:
            return None
        span, on_progress = float(np.ptp(self.values)), progress.by_date("summing", self._dates)
        try:
            found = summing.summed(
                self.flow, work, on_progress, self.simulation.tolerance / 30 / (span or 1)
            )
        except TooLarge:
            self._too_much = work
            return None
        self._best = Law(found.probabilities, found.dropped * span)
        return self._best

    def give_up_summing(self, work: float) -> None:
        """Note that a smaller circuit already took more than so much."""
        self._too_much = max(self._too_much, work)

    def sampled(self, tolerance: float, work: float) -> Law:
        on_progress = progress.by_date("sampling the circuit's paths", 1)
        gamma = self.simulation.gamma
        return self.saw(sampled.sample(self.flow, self.values, tolerance, gamma, work, on_progress))

    def saw(self, sample: Sample) -> Law:
        """Take note of some paths through the program, whoever ran them."""
        law = Law(
            sample.probabilities, sample.half_width(self.values, self.simulation.gamma), sample
        )
        if law.error < (self._best.error if self._best else math.inf) and not self.is_summed(
            find_out=False
        ):
            self._best = law
        return law

    def forecast(self) -> float:
        """About the error that all the sampling allowed would leave, from one batch."""
        gamma, paths = self.simulation.gamma, sampled.most_paths(self.flow, sampled.MAX_WORK)
        span = float(np.ptp(self.values))
        noise = self.sampled(math.inf, 0).error - quasi.unseen(span, gamma, quasi.BATCH)
        return noise * (quasi.BATCH / paths) ** 0.5 + quasi.unseen(span, gamma, paths)


def too_many_states(remedy: str) -> LimitError:
    return LimitError(
        "too many states are live at once for --backend marginal, whose limits are "
        f"{summing.MAX_LIVE_STATES:,} states and {summing.MAX_WORK:,} steps of them: {remedy}"
    )
