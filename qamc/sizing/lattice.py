"""A walk's circuit at one size, and the law of its payoff, found by running that circuit."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from qamc import progress
from qamc.arithmetic.program import Program
from qamc.circuits.arithmetic import blocks
from qamc.finance.walks import Walk
from qamc_backends.errors import TooLarge
from qamc_backends.wide import sampled, summing
from qamc_backends.wide.flow import Flow, Preparation

QUICK_WORK, FULL_WORK = 1.5e8, 1.5e9
"""What one sum or one sample may take when another way may be better, and when none is."""


@dataclass(frozen=True, eq=False)
class Law:
    """The probability of each value of a lattice's payoff register."""

    lattice: Lattice
    probabilities: np.ndarray
    error: float
    """A bound on the error of `price`."""
    sample: sampled.Sample | None = None
    """What it was estimated from, unless it was summed."""

    @property
    def price(self) -> float:
        return float(self.probabilities @ self.lattice.values)


@dataclass(frozen=True, eq=False)
class Lattice:
    """A walk with noise registers of so many qubits. It is traced and built only when asked."""

    walk: Walk
    qubits: int
    discount_factor: float
    _too_much: list[float] = field(default_factory=lambda: [0.0])

    @cached_property
    def traced(self) -> tuple[Program, np.ndarray]:
        return self.walk.program(self.qubits)

    @cached_property
    def values(self) -> np.ndarray:
        """The discounted payoff at each index."""
        return self.discount_factor * self.traced[1]

    @cached_property
    def flow(self) -> Flow:
        made = blocks(self.traced[0])
        return Preparation(made.operations).flow(made.index)

    def summed(self, work: float) -> Law | None:
        """The exact law, if it takes no more than so much work."""
        if work <= max(self._too_much):
            return None
        on_progress = progress.by_date(f"summing at {self.qubits} qubits a step", self.walk.dates)
        try:
            found = summing.summed(self.flow, work, on_progress)
        except TooLarge:
            self._too_much.append(work)
            return None
        return Law(self, found.probabilities, found.dropped * float(np.ptp(self.values)))

    def sampled(self, tolerance: float, gamma: float, work: float) -> Law:
        on_progress = progress.by_date(f"sampling paths at {self.qubits} qubits a step", 1)
        found = sampled.sample(self.flow, self.values, tolerance, gamma, work, on_progress)
        return Law(self, found.probabilities, found.half_width(self.values, gamma), found)

    def forecast(self, gamma: float, work: float) -> float:
        """About the error that so much sampling would leave, from one batch."""
        pilot = self.sampled(np.inf, gamma, work)
        assert pilot.sample is not None
        return pilot.error * min(pilot.sample.paths / sampled.most_paths(self.flow, work), 1) ** 0.5
