"""Known prices of a desk's trades, and the plug-in in examples/."""

import math

import numpy as np
import pytest
import QuantLib as ql

import qamc
from tests.shared import ROOT, references
from tests.shared.trades import TERM_SHEETS
from tests.support import assert_right, covers

DESK = {"plugin": ROOT / "examples" / "desk.py", "seed": 1}
MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.25}
COARSER = {"Himalaya": 5e-3, "An autocallable's delta": 2e-4, "CVA of a forward": 1e-3}


@pytest.mark.parametrize("name", TERM_SHEETS)
def test_the_price_is_inside_its_interval(name):
    options, epsilon, price = TERM_SHEETS[name]
    epsilon = COARSER.get(name, epsilon)
    assert_right(qamc.price(epsilon=epsilon, seed=1, **options), price, epsilon, epsilon / 20)


@pytest.mark.parametrize("name", ["Down-and-out, continuous", "Cap, fixed at years 1 to 4"])
def test_it_has_a_fault_tolerant_cost(name):
    options, epsilon, _ = TERM_SHEETS[name]
    cost = qamc.resources(epsilon=10 * epsilon, fault_tolerant=True, method="qpe", **options)
    assert 0 < cost.fault_tolerant.step_t_count < cost.fault_tolerant.t_count


def paths(dates):
    moves = np.random.default_rng(0).normal(size=(400_000, dates)) * 0.25 / dates**0.5
    return 100 * np.exp(np.cumsum(moves + (0.05 - 0.25**2 / 2) / dates, axis=1))


def test_the_phoenix_remembers_its_coupons():
    alive, last_paid, value = np.ones(400_000, bool), np.zeros(400_000), np.zeros(400_000)
    for date, prices in enumerate(paths(4).T, 1):
        earns = alive & (prices >= 90)
        paid = earns * 0.05 * (date - last_paid) + (alive & (prices >= 100))
        value += paid * math.exp(-0.05 * date / 4)
        last_paid[earns], alive = date, alive & (prices < 100)
    value += alive * np.where(prices < 65, prices / 100, 1) * math.exp(-0.05)
    terms = {"payoff": "Phoenix", "coupon": 0.05, "coupon_barrier": "90%", "epsilon": 1e-3}
    assert_right(qamc.price(**terms, **MARKET, **DESK), value.mean(), 1e-3, 5e-4)


def test_the_bermudan_put_is_between_the_european_and_the_best_rule_and_says_so():
    best = ql.VanillaOption(
        ql.PlainVanillaPayoff(ql.Option.Put, 100), ql.BermudanExercise(references.DATES)
    )
    best.setPricingEngine(ql.FdBlackScholesVanillaEngine(references.process(**MARKET), 400, 400))
    terms = {"payoff": "BermudanPut", "strike": 100, "epsilon": 0.02} | MARKET | DESK
    result, european = qamc.price(boundary=[81, 83, 87], **terms), qamc.price(boundary=0, **terms)
    assert covers(european, references.european("put", 100, **MARKET).NPV())
    assert european.interval[1] < best.NPV() - 0.1 < result.interval[0] < best.NPV()
    assert "lower bound" in result.warnings[0]
