import math
import tracemalloc

import pytest
from scipy.special import ndtr

import qamc
from qamc import contracts as c
from qamc.models import CEV, Basket, Distribution, OrnsteinUhlenbeck
from tests.shared import references
from tests.support import covers
from tests.support.markets import PAPER


@pytest.mark.parametrize(
    ("model", "contract", "qubits", "tolerance"),
    [
        (PAPER, c.AsianPut(3, 1.1), 5, 2e-4),
        (PAPER, c.Cliquet(2, -0.2, 0.1), 8, 1e-4),
        (PAPER, c.BarrierPut(2, 1, 0.7, "down-and-in"), 8, 2e-3),
        (OrnsteinUhlenbeck(1, 0.02, 0.3, 2, 1.2), c.Call(1.1), 5, 0),
        (CEV(1, 0.02, 0.4, 0.5), c.Put(1), 4, 3e-4),
        (
            Basket([1, 2, 1], 0.02, [0.2, 0.3, 0.4], [0.5, -0.2, 0.1], [1, 1, -2]),
            c.Call(1),
            5,
            3e-4,
        ),
        (Distribution([1, 2, 4], [0.5, 0.3, 0.2], 0.1), c.Forward(3), 5, 0),
    ],
)
def test_tables_agree_with_classical_monte_carlo(model, contract, qubits, tolerance):
    sampled = qamc.monte_carlo(model, contract, samples=400_000, seed=1)
    problem = qamc.build_problem(model, contract, qubits=qubits)
    for exact in {problem.grid_price, problem.closed_form_price} - {None}:
        assert exact == pytest.approx(sampled.price, abs=4 * sampled.standard_error + tolerance)


def test_monte_carlo_runs_in_bounded_memory():
    tracemalloc.start()
    result = qamc.monte_carlo(PAPER, c.Call(1), samples=8_000_000, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 8_000_000 / 2
    assert covers(result, references.european("call", 1).NPV())


def test_the_classical_sample_count_gives_the_same_half_width():
    needed = qamc.price(payoff="put", epsilon=2e-3).classical_samples
    low, high = qamc.monte_carlo(PAPER, c.Put(1), samples=needed, seed=0).interval
    assert (high - low) / 2 == pytest.approx(2e-3, rel=0.03)


@pytest.mark.parametrize("options", [{}, {"qubits": 1}, {"form": "arithmetic", "qubits": 9}])
def test_the_classical_sample_count_has_the_spread_within_cells(options):
    """A call at 3 has all its payoff in the last cell. Its variance is by Black's formulas."""
    d = (math.log(1 / 3) + 0.01 - 0.125) / 0.5
    moments = [math.exp(0.01 * n + 0.125 * n * (n - 1)) * ndtr(d + 0.5 * n) for n in range(3)]
    variance = moments[2] - 6 * moments[1] + 9 * moments[0] - (moments[1] - 3 * moments[0]) ** 2
    needed = 1.959964**2 * math.exp(-0.02) * variance / 1e-6
    assert qamc.price(strike=3, **options).classical_samples == pytest.approx(needed, rel=2e-3)


def test_an_inexact_scheme_on_a_solved_model_warns_of_its_steps():
    assert not qamc.monte_carlo(PAPER, c.Call(1), samples=10).warnings
    (warning,) = qamc.monte_carlo(PAPER, c.Call(1), samples=10, scheme="euler").warnings
    assert "time steps" in warning
