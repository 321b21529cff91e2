import numpy as np
import pytest

import qamc
from qamc.circuits.loading import load
from qamc.pipeline.rotations import round_rotations
from tests.shared import ROOT, trades
from tests.support import amplified, assert_right, covers, half_width, random_problem
from tests.support.tolerant import report


def test_rounding_is_a_bias_that_does_not_grow_with_k():
    options = {"qubits": 4, "epsilon": 0.02, "method": "bayesian", "fault_tolerant": True}
    start = qamc.circuit(k=0, **options).probability
    assert start != pytest.approx(qamc.circuit(k=0, qubits=4, method="bayesian").probability, 1e-6)
    assert qamc.circuit(k=500, **options).probability == pytest.approx(amplified(start**0.5, 500))


@pytest.mark.parametrize("epsilon", [1.0, 0.03, 1e-5])
def test_the_bound_on_rounding_holds_and_is_not_idle(epsilon):
    used = []
    for problem in (random_problem(2 ** (1 + seed % 4), seed) for seed in range(30)):
        span = problem.discount_factor * np.ptp(problem.payoffs)
        loading, bits, error = round_rotations(problem, load(problem), span, epsilon)
        probabilities = np.square(loading.operations[0].gate.amplitudes)
        moved = problem.discount_factor * probabilities @ problem.payoffs - problem.grid_price
        assert 0.005 * epsilon < error <= 0.05 * epsilon
        used.append(abs(moved) / (error - 4 * span * np.pi / 2**bits))
    assert 0.7 < max(used) <= 1


def test_precision_follows_epsilon():
    coarse, fine = (report(qubits=3, method="bayesian", epsilon=e) for e in (1e-2, 1e-2 / 2**10))
    assert fine.angle_bits - coarse.angle_bits in (9, 10, 11)
    assert fine.step_t_count > coarse.step_t_count
    for found, epsilon in ((coarse, 1e-2), (fine, 1e-2 / 2**10)):
        assert found.errors.rotations > 0
        assert found.errors.sampling + found.errors.rotations == pytest.approx(epsilon)


def test_the_rounded_circuit_prices_its_contract():
    (options, _, price), epsilon = trades.KNOWN["Up-and-out at 126, 12 dates"], 0.05
    result = qamc.price(fault_tolerant=True, epsilon=epsilon, seed=1, **options)
    assert covers(result, price)
    # Its grid price is that of sampled seeds, and of rounded chances.
    errors = result.errors
    assert_right(result, price, epsilon, errors.simulation + errors.seed + errors.rotations)
    assert 0 < result.errors.rotations <= 0.05 * epsilon


def test_books_and_tails_keep_their_intervals_with_rounded_angles():
    book = qamc.price_book(ROOT / "examples" / "book.csv", fault_tolerant=True, epsilon=0.5, seed=1)
    assert covers(book)
    assert half_width(book) == pytest.approx(book.errors.sampling + book.errors.rotations)
    risk = qamc.risk(payoff="forward", fault_tolerant=True, epsilon=0.02, seed=1)
    assert risk.cvar_interval[0] <= risk.grid_cvar <= risk.cvar_interval[1]
