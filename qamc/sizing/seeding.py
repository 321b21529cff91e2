"""A sized program on one seed register: how long the seed is, and what its circuit then pays."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from qamc import budget
from qamc.circuits.seeded import seeded_blocks
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.fixed_point.seeds import Seeding, chance_bits, rounding_chance, seed_error, seed_qubits
from qamc.sizing.laws import Runs, Simulation
from qamc_backends.wide.seeded_gates import SeededGates, SeededPreparation

_ANGLE_BEYOND_EPSILON = 8
"""About how many more bits the payoff's angles have than ε has, of its range."""


class SeededRuns(Runs):
    """Runs the seeded circuit's own gates. Until it has, the independent draws' law stands in: over
    all maps, that is the mean of this one."""

    def __init__(
        self, independent: Runs, seeding: Seeding, distance: float, simulation: Simulation
    ) -> None:
        super().__init__(independent.program, independent.values, 1, simulation)
        self.independent, self.seeding, self.distance = independent, seeding, distance

    @cached_property
    def flow(self) -> SeededGates:  # type: ignore[override]
        made = seeded_blocks(self.program, self.seeding)
        return SeededPreparation(made.operations).flow(made.index)

    @property
    def _has_run(self) -> bool:
        is_better = super().error < self.independent.error + self.distance
        return is_better or "probabilities" in vars(self)

    @property
    def sketch(self) -> np.ndarray:
        return super().sketch if self._has_run else self.independent.sketch

    @property
    def error(self) -> float:
        return super().error if self._has_run else self.independent.error + self.distance


def seeded(
    problem: Problem, request: Request, epsilon: float, simulation: Simulation
) -> tuple[Problem, float]:
    """With the user's seed qubits, or as many as its share of ε needs; and a bound on its error,
    which fails with its share of γ."""
    loading = problem.loading
    assert isinstance(loading, Computed) and isinstance(loading.laws, Runs)
    span = float(np.ptp(loading.laws.values))
    gamma = simulation.gamma / budget.MEASUREMENT * budget.SEED_FAILURE
    # With the user's sizes, the circuit's mean does not depend on ε.
    allowed = (
        4.0 ** -(request.qubits + 1) if request.qubits else budget.CHANCES * epsilon / (span or 1)
    )
    bits = chance_bits(loading.program, allowed)
    qubits = request.seed_qubits or seed_qubits(span, budget.SEED * epsilon, gamma)
    error = seed_error(span, qubits, gamma) + span * rounding_chance(loading.program, bits)
    # A rotation holds its angle and as many carries. A counter's taper has angles of 21 bits.
    spare = 2 * max(math.ceil(math.log2(span / epsilon or 1)) + _ANGLE_BEYOND_EPSILON, 20)
    error, seeding = min(error, span), Seeding(qubits, bits, spare)
    loading = replace(
        loading, seeding=seeding, laws=SeededRuns(loading.laws, seeding, error, simulation)
    )
    inputs = {**problem.inputs, "draws": "seeded", "seed_qubits": qubits}
    return problem.but(loading=loading, inputs=inputs), error


def with_map(problem: Problem, seed: int) -> Problem:
    """The same sizes, with the map that this seed draws. Any other problem is left as it is."""
    loading = problem.loading
    if not isinstance(loading, Computed) or not isinstance(runs := loading.laws, SeededRuns):
        return problem
    if runs.seeding.map == seed:
        return problem
    seeding = replace(runs.seeding, map=seed)
    laws = SeededRuns(runs.independent, seeding, runs.distance, runs.simulation)
    return problem.but(loading=replace(loading, seeding=seeding, laws=laws))
