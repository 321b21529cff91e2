import pytest

import qamc
from benchmarks import references, trades
from tests.support import assert_right, covers
from tests.support.markets import EPSILONS


@pytest.mark.parametrize("payoff", ["call", "put", "digital-call", "digital-put"])
@pytest.mark.parametrize("greek", [None, "delta", "gamma", "vega"])
def test_prices_and_greeks_match_quantlib(payoff, greek):
    market = {"spot": 110, "rate": -0.01, "volatility": 0.3, "dividend": 0.02}
    expected = getattr(references.european(payoff, 100, **market), greek or "NPV")()
    result = qamc.price(payoff=payoff, strike=100, greek=greek, epsilon=1e-5, seed=1, **market)
    assert result.closed_form_price == pytest.approx(expected, abs=1e-10)
    assert result.grid_price == pytest.approx(expected, abs=1e-10)
    assert covers(result, expected)


@pytest.mark.parametrize("seed", [0, 1], ids=["asian", "basket"])
@pytest.mark.parametrize("greek", EPSILONS)
def test_greeks_hold_quantlibs(greek, seed):
    options, value = trades.random_greek(greek, seed)
    result = qamc.price(epsilon=EPSILONS[greek], seed=1, **options)
    assert_right(result, value, EPSILONS[greek], rounding=EPSILONS[greek] / 100)
    assert {done.part for done in result.rounds} == {0}
