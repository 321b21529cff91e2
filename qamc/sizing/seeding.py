"""A sized program on one seed register: the bits of each chance, and the seed's own qubits."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import count

import numpy as np

from qamc import budget
from qamc.circuits.distributions import PayoffDistribution, SeededDistribution, Simulation
from qamc.finance.problem import Computed, Problem
from qamc.finance.request import Request
from qamc.fixed_point import seeds
from qamc.sizing import constants as c
from qamc.sizing.allocator import Allocator, Option, proved


def seeded(
    problem: Problem, request: Request, allocator: Allocator, simulation: Simulation
) -> Problem:
    """With the user's seed qubits, or as many as its share of ε needs."""
    assert isinstance(problem.loading, Computed)
    program, span = (
        problem.loading.program,
        problem.discount_factor * float(np.ptp(problem.payoffs)),
    )
    gamma = simulation.gamma / budget.MEASUREMENT * budget.SEED_FAILURE

    def chances(bits: int) -> Option[int]:
        error = span * min(seeds.rounding_chance(program, bits), 1)
        return Option(bits, f"{bits}", bits, proved(error, "by the distance in total variation"))

    def seed(qubits: int) -> Option[int]:
        error = min(seeds.seed_error(span, qubits, gamma), span)
        basis = f"by Chebyshev's inequality, but for a chance of {gamma:.2g}"
        return Option(qubits, f"{qubits} qubits", qubits, proved(error, basis))

    def chance_options(share: float) -> Iterator[Option[int]]:
        fewest = seeds.chance_bits(program, share / (span or 1))
        return map(chances, range(fewest, seeds.MOST_BITS + 1))

    if request.qubits:
        # With the user's sizes, the circuit's mean does not depend on ε.
        bits = seeds.chance_bits(program, 4.0 ** -(request.qubits + 1))
        allocator.take(c.CHANCES, lambda: chances(bits))
    else:
        bits = allocator.choose(c.CHANCES, chance_options, [c.SEED])
    if request.seed_qubits:
        qubits = allocator.take(c.SEED, partial(seed, request.seed_qubits))
    else:
        qubits = allocator.choose(
            c.SEED, lambda share: map(seed, count(seeds.seed_qubits(span, share, gamma)))
        )
    # A rotation holds its angle and as many carries.
    angle = math.ceil(math.log2(span / allocator.epsilon or 1)) + c.ANGLE_BITS_BEYOND_EPSILON
    seeding = seeds.Seeding(qubits, bits, 2 * max(angle, c.TAPER_BITS))
    return on_seed(problem, seeding, sum(d.error for d in allocator.decisions[-2:]), simulation)


def on_seed(
    problem: Problem, seeding: seeds.Seeding, error: float, simulation: Simulation
) -> Problem:
    """A problem with independent draws, with those taken from one register."""
    loading = problem.loading
    assert isinstance(loading, Computed) and isinstance(loading.distribution, PayoffDistribution)
    distribution = SeededDistribution(loading.distribution, seeding, error, simulation)
    return problem.but(
        loading=replace(loading, seeding=seeding, distribution=distribution),
        inputs={**problem.inputs, "draws": "seeded", "seed_qubits": seeding.qubits},
    )


def with_map(problem: Problem, seed: int) -> Problem:
    """The same sizes, with the map that this seed draws. Any other problem is left as it is."""
    loading = problem.loading
    if not isinstance(loading, Computed) or not loading.seeding or loading.seeding.map == seed:
        return problem
    old = loading.distribution
    assert isinstance(old, SeededDistribution)
    plain = problem.but(loading=replace(loading, distribution=old.independent))
    return on_seed(plain, replace(loading.seeding, map=seed), old.distance, old.simulation)
