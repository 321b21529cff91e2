import numpy as np
import pytest

import qamc
from qamc.arithmetic.values import apply
from qamc.finance.walks import Walk
from tests.support.traced import CASES, MARKET, Formula


@pytest.mark.parametrize("name", CASES)
def test_the_integer_payoff_follows_the_floating_point_one_path_by_path(name):
    walk = Walk.of(*CASES[name], sparse=True)
    program, payoffs = walk.program(10)
    rng, draws, normals = np.random.default_rng(0), [], {}
    for draw in program.draws:
        p = np.array(draw.probabilities)
        draws.append(rng.choice(len(p), 500, p=p))
        k = np.arange(len(p)) - (len(p) - 1) / 2
        normals[draw.normal] = k[draws[-1]] / np.sqrt(p @ k**2)
    exact = walk.payoffs([normals[number] for number in range(walk.draws)])
    assert np.quantile(np.abs(payoffs[program.run(draws)] - exact), 0.97) < 0.03 * exact.std()


@pytest.mark.parametrize(
    "contract",
    [
        Formula(6, lambda most, s, _: np.maximum(most, s)),
        Formula(6, lambda total, s, before: total + np.where(s > before, s - 90, 3)),
        Formula(6, lambda days, s, _: days + ((s > 95) & (s < 110)), lambda days, s: days * s / 6),
        Formula(6, lambda total, s, before: total + 300 * np.log(s / before) ** 2),
        Formula(6, lambda total, s, _: total + apply(np.sqrt, s), lambda total, s: s / total * 9),
    ],
)
def test_each_operation_converges_to_monte_carlo(contract):
    sampled = qamc.monte_carlo(MARKET, contract, samples=400_000, confidence=0.9999, seed=1)
    problem = qamc.build_problem(MARKET, contract, qubits=7, form="arithmetic", epsilon=0.2)
    assert problem.grid_price == pytest.approx(
        sampled.price, abs=np.ptp(sampled.interval) / 2 + 0.03
    )
    assert np.ptp(sampled.interval) < 0.02 * sampled.price
