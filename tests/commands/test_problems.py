from dataclasses import replace

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from qamc.models import Basket, BlackScholes
from tests.support import assert_right
from tests.support.markets import MONTHLY_PRICE

MARKET = BlackScholes(100, 0.03, 0.2)


def test_trades_that_print_alike_are_not_taken_for_each_other():
    with np.printoptions(precision=0):
        models = [Basket(np.array([spot, 1.0]), 0, [0.2, 0.3]) for spot in (1.1, 1.3)]
        prices = [qamc.price(qamc.build_problem(model, c.Forward(0))).price for model in models]
    assert prices == pytest.approx([1.05, 1.15], abs=1e-3)


def test_build_problem_gives_a_table_and_can_be_told_epsilon():
    contract = c.BarrierCall(12, 100, 126)
    rough, fine = (qamc.build_problem(MARKET, contract, epsilon=e) for e in (None, 0.01))
    for problem in (rough, fine):
        total = problem.discount_factor * problem.probabilities @ problem.payoffs
        assert total == pytest.approx(problem.grid_price)
        assert_right(qamc.price(problem, epsilon=0.01, seed=1), MONTHLY_PRICE, 0.01, 5e-5)
    assert "sized for no ε" in rough.warnings[0]
    assert fine.grid_price == pytest.approx(MONTHLY_PRICE, abs=5e-3)
    assert qamc.price(fine, epsilon=0.1).grid_price == fine.grid_price
    assert qamc.price(fine, epsilon=0.1, backend="statevector").inputs["form"] == "compact"
    finer = qamc.price(fine, epsilon=1e-3, seed=1)
    assert_right(finer, MONTHLY_PRICE, 1e-3, 5e-5)


def test_a_problem_that_was_changed_is_priced_as_it_stands():
    problem = qamc.build_problem(MARKET, c.BarrierCall(3, 100, 126))
    doubled = replace(problem, payoffs=2 * problem.payoffs)
    assert qamc.price(doubled, epsilon=0.01).grid_price == pytest.approx(2 * problem.grid_price)
