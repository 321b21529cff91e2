import math

import pytest

import qamc
from qamc import contracts as c
from qamc.models import Heston
from tests.shared import pricers, references, trades
from tests.shared.trades import HESTON
from tests.support import assert_right

FELLER_FAILS = {
    "variance": 0.04,
    "reversion": 0.5,
    "long_run_variance": 0.04,
    "vol_of_vol": 1,
    "correlation": -0.9,
    "spot": 100,
    "rate": 0,
    "dividend": 0,
}


def closed_form(options):
    terms = {name: options[name] for name in ("strike", "maturity") if name in options}
    market = {name: options[name] for name in FELLER_FAILS}
    contract = c.Put if options.get("payoff") == "put" else c.Call
    return qamc.build_problem(Heston(**market), contract(**terms), qubits=1).closed_form_price


@pytest.mark.parametrize("seed", range(20))
def test_hestons_closed_form_is_quantlibs(seed):
    options, price = trades.random_heston(seed)
    assert closed_form(options) == pytest.approx(price, abs=1e-7)


def test_hestons_closed_form_meets_the_published_values():
    """Lewis's, and case I of Andersen (2008)."""
    assert closed_form(HESTON) == pytest.approx(16.070154917, abs=1e-8)
    assert closed_form(FELLER_FAILS | {"strike": 100, "maturity": 10}) == pytest.approx(
        13.0847, abs=1e-4
    )


@pytest.mark.parametrize("strike", [70, 100, 115])
def test_the_scheme_stays_right_when_the_feller_condition_fails(strike):
    sampled = qamc.monte_carlo(
        Heston(**FELLER_FAILS), c.Put(strike), steps=16, samples=300_000, seed=1
    )
    price = references.heston("put", strike=strike, **FELLER_FAILS)
    assert sampled.price == pytest.approx(price, abs=4 * sampled.standard_error)


def test_so_does_its_circuit():
    result = qamc.price(model="heston", strike=100, epsilon=0.2, seed=1, **FELLER_FAILS)
    assert_right(result, references.heston("call", strike=100, **FELLER_FAILS), 0.2, 1e-7)


@pytest.mark.parametrize("vol_of_vol", [0, 1e-9, 1e-5])
def test_heston_with_no_volatility_of_variance_is_black_scholes(vol_of_vol):
    flat = HESTON | {
        "vol_of_vol": vol_of_vol,
        "long_run_variance": 0.04,
        "rate": 0.03,
        "dividend": 0,
    }
    terms = {"payoff": "barrier-call", "barrier": 126, "dates": 12}
    assert_right(qamc.price(epsilon=0.1, seed=1, **flat | terms), 3.1384, 0.1, 1e-4)
    moving = 0.25 - 0.21 * (1 - math.exp(-4)) / 4
    price = math.exp(-0.01) * pricers.black(100 * math.exp(-0.01), 100, math.sqrt(moving))
    assert closed_form(HESTON | {"vol_of_vol": vol_of_vol}) == pytest.approx(price, abs=1e-4)


@pytest.mark.parametrize("correlation", [-1, 1])
def test_heston_with_perfect_correlation(correlation):
    options = HESTON | {"correlation": correlation, "vol_of_vol": 0.4, "payoff": "put"}
    market = {name: value for name, value in options.items() if name != "model"}
    price = references.heston(**market | {"correlation": 0.999999 * correlation})
    assert_right(qamc.price(epsilon=0.3, seed=1, **options), price, 0.3, 1e-4)


def test_curves_move_the_forward_and_the_discount_as_their_means_do():
    flat = FELLER_FAILS | {"vol_of_vol": 0.2, "strike": 100, "rate": 0.06, "dividend": 0.01}
    curves = flat | {"rate": [(0.25, 0), (1, 0.08)], "dividend": [(0.5, 0.02), (1, 0)]}
    price = references.heston("call", **flat)
    assert closed_form(curves) == pytest.approx(price, abs=1e-7)
    model = Heston(**{name: curves[name] for name in FELLER_FAILS})
    low, high = qamc.monte_carlo(model, c.Call(100), samples=100_000, steps=8, seed=1).interval
    assert low < price < high
