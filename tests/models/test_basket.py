import math

import numpy as np
import pytest
from scipy.special import ndtr

import qamc
from qamc import contracts as c
from qamc.models import Basket
from tests.shared import references
from tests.support import assert_right


@pytest.mark.parametrize("correlation", [1, -1, 0.3])
def test_the_best_of_two_meets_margrabes_formula(correlation):
    deviation = math.sqrt(0.04 + 0.09 - 0.12 * correlation)
    market = {"spots": [50, 200], "volatilities": [0.2, 0.3], "correlation": correlation}
    for combine, price in (("best", 2 * ndtr(deviation / 2)), ("worst", 2 * ndtr(-deviation / 2))):
        terms = {"payoff": "forward", "strike": 0, "combine": combine, "form": "arithmetic"}
        assert_right(qamc.price(seed=1, **market, **terms), price, 1e-3)


def test_assets_that_move_as_one_follow_one_path():
    twins = {"spots": [100, 50, 7], "volatilities": [0.2] * 3, "correlation": 1, "rate": 0.03}
    terms = {"payoff": "barrier-call", "strike": 1, "barrier": 1.26, "dates": 12, "combine": "best"}
    assert_right(qamc.price(epsilon=5e-4, seed=1, **twins, **terms), 0.031384, 5e-4, 1e-6)


def test_a_full_correlation_matrix_is_read_in_any_shape(cli_json):
    rows = [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
    market = {"spots": [1, 2, 3], "volatilities": [0.2, 0.3, 0.4], "qubits": 2, "strike": 2}
    prices = {
        qamc.price(correlation=shape, **market).grid_price
        for shape in (rows, np.array(rows), [0.5, -0.2, 0.1], "1,.5,-.2; .5,1,.1; -.2,.1,1")
    }
    assert len(prices) == 1
    model, contract = Basket([1, 2, 3], 0.01, [0.2, 0.3, 0.4], rows), c.AsianCall(8, 2)
    result = qamc.price(qamc.build_problem(model, contract), epsilon=2e-3, seed=1)
    assert result.price == pytest.approx(qamc.monte_carlo(model, contract, seed=1).price, abs=3e-3)


def test_perfectly_correlated_twins_are_one_asset():
    twins = qamc.build_problem(Basket([1, 1], 0.01, [0.5, 0.5], 1), c.Call(1), qubits=7)
    assert twins.grid_price == pytest.approx(references.european("call", 1).NPV(), abs=1e-4)


def test_each_asset_has_its_own_dividend():
    market = {"spots": [100, 50], "volatilities": [0.2, 0.3], "weights": [1, -1], "rate": 0.03}
    terms = {"payoff": "forward", "strike": 0, "epsilon": 0.1, "seed": 1} | market
    price = 100 * math.exp(-0.08) - 50 * math.exp(-0.01)
    assert_right(qamc.price(dividends=[0.08, 0.01], **terms), price, 0.1)
    with pytest.raises(qamc.InputError, match="--dividends must be one for each spot, 2 in all"):
        qamc.price(dividends=[0.08], **terms)
    with pytest.raises(qamc.InputError, match="not both"):
        qamc.price(dividends=[0.08, 0.01], dividend=0.02, **terms)
