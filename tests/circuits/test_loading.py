import itertools
import math

import cirq
import numpy as np
import pytest

import qamc
from qamc.circuits.loading import load
from qamc.finance.grids import normal_points
from tests.shared import FORWARD, GRID
from tests.support import cirq_probabilities, covers
from tests.support.compiling import per_step


@pytest.mark.parametrize(
    ("model", "drift", "diffusion"),
    [
        (qamc.models.BlackScholes(1, 0.05, 0.5), lambda s: 0.05 * s, lambda s: 0.5 * s),
        (qamc.models.CEV(1, 0.05, 0.5, 0.5), lambda s: 0.05 * s, lambda s: 0.5 * s**0.5),
        (qamc.models.OrnsteinUhlenbeck(1, 0.05, 0.4, 1, 1.3), lambda s: 1.3 - s, lambda s: 0.4),
    ],
)
def test_the_path_circuit_equals_an_enumeration_of_the_scheme(model, drift, diffusion):
    problem = qamc.build_problem(
        model, qamc.contracts.AsianCall(2, 1), form="registers", grid=(0.25, 2)
    )
    levels, expected = np.linspace(0.25, 2, 8), np.zeros((8, 8))
    for draws in itertools.product(zip(*normal_points(2), strict=True), repeat=2):
        price, seen = 1.0, []
        for _, z in draws:
            moved = price + drift(price) / 2 + diffusion(price) * z / math.sqrt(2)
            seen.append(np.argmin(np.abs(levels - moved)))
            price = levels[seen[-1]]
        expected[tuple(seen)] += draws[0][0] * draws[1][0]
    loading = load(problem)
    gates = cirq.decompose(
        loading.operations, keep=lambda op: type(op.gate).__module__.startswith("cirq")
    )
    assert max(len(op.qubits) for op in gates) == 2
    found = cirq_probabilities(cirq.Circuit(gates, cirq.measure(*loading.index)))
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-10)
    np.testing.assert_allclose(problem.probabilities, expected.ravel(), atol=1e-10)


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_the_path_circuit_prices_and_compiles_in_both_encodings(encoding):
    options = {"form": "registers", "qubits": 1, "state_qubits": 2, "method": "miqae"}
    result = qamc.price(encoding=encoding, device="all-to-all", seed=1, **options)
    assert covers(result)
    assert result.qubits == 3 * 2 + 2 * 1 + 1
    assert result.grid_price > 0.1


def test_a_low_rank_loader_is_smaller_and_its_error_widens_the_interval():
    result = qamc.price(loader_rank=2, epsilon=1e-5, seed=1, **FORWARD)
    assert 1e-5 < abs(result.price - result.grid_price) < result.errors.loader
    assert np.ptp(result.interval) / 2 == pytest.approx(
        result.errors.loader + result.errors.sampling
    )
    assert per_step(loader_rank=2, **GRID) < per_step(**GRID) - 30
