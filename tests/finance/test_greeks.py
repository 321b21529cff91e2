import math

import pytest

import qamc
from tests.shared import references, trades
from tests.support import assert_right, covers
from tests.support.markets import EPSILONS


@pytest.mark.parametrize("payoff", ["call", "put", "digital-call", "digital-put"])
@pytest.mark.parametrize("greek", [None, "delta", "gamma", "vega", "theta"])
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


MARKET = {"spot": 100, "rate": 0.03, "volatility": 0.2, "strike": 95, "seed": 1}


@pytest.mark.parametrize("steps", [None, 1])
def test_theta_is_for_a_year_that_passes(steps):
    result = qamc.price(
        payoff="put", maturity=0.5, greek="theta", steps=steps, epsilon=0.05, **MARKET
    )
    assert_right(result, -3.908404, 0.05, 1e-6)


@pytest.mark.parametrize(
    "terms",
    [
        {"payoff": "asian-put", "average": "geometric"},
        {"payoff": "cliquet", "strike": None},
    ],
)
def test_under_theta_every_date_and_every_knot_comes_nearer(terms):
    def options(passed):
        times = [0.3 - passed, 1 - passed]
        curves = {"rate": [(0.2 - passed, 0.01), (2, 0.06)]}
        curves["volatility"] = [(0.6 - passed, 0.3), (2, 0.15)]
        return MARKET | terms | curves | {"times": times}

    later, earlier = (qamc.price(epsilon=9, **options(t)).closed_form_price for t in (1e-4, -1e-4))
    theta = (later - earlier) / 2e-4
    assert covers(qamc.price(greek="theta", epsilon=abs(theta) / 8, **options(0)), theta)


def test_a_continuous_barriers_theta():
    """By reflection, a down-and-out call with no rate and its strike at the barrier is S - K."""
    terms = MARKET | {"payoff": "barrier-call", "knock": "down-and-out", "barrier": 95, "rate": 0}
    result = qamc.price(monitoring="continuous", greek="theta", epsilon=0.1, **terms)
    assert covers(result, 0)


def test_a_spreads_theta_is_margrabes():
    spread = {"spots": [1, 1], "volatilities": [0.3, 0.4], "weights": [1, -1], "strike": 0}
    theta = -0.25 * math.exp(-(0.25**2) / 2) / math.sqrt(2 * math.pi)
    assert covers(qamc.price(greek="theta", epsilon=5e-3, seed=1, **spread), theta)
