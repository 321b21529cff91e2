"""Cash dividends, against QuantLib's escrowed formula and paths simulated here."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
import QuantLib as ql

import qamc
from qamc.contracts import AsianCall, Call
from qamc.models import BlackScholes
from tests.shared import references
from tests.support import assert_right, covers

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.2, "strike": 100, "seed": 1}
CASH = [(0.25, 2.0), (0.75, 3.0), (1.5, 4.0)]
WORTH = 2 * math.exp(-0.05 * 0.25) + 3 * math.exp(-0.05 * 0.75)


def quantlib_call():
    process, today = references.process(100, 0.05, 0.2), references.TODAY
    paid = ql.DividendVector([today + round(360 * t) for t, _ in CASH], [x for _, x in CASH])
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, 100)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + 360))
    option.setPricingEngine(ql.AnalyticDividendEuropeanEngine(process, paid))
    return option


def test_their_present_value_comes_off_the_spot():
    result = qamc.price(cash_dividends="0.25:0.25,0.75:0.25", epsilon=0.01, **MARKET)
    assert_right(result, 10.142247, 0.01, 1e-6)


@pytest.mark.parametrize("greek", [None, "delta", "gamma", "vega", "rho", "theta"])
def test_a_call_and_its_greeks_are_quantlibs_in_a_table_on_paths_and_in_a_book(greek):
    known = getattr(quantlib_call(), greek or "NPV")()
    epsilon = abs(known) / 30
    table = qamc.price(cash_dividends=CASH, greek=greek, epsilon=epsilon, **MARKET)
    assert [table.grid_price, table.closed_form_price] == pytest.approx([known] * 2, rel=1e-9)
    paths = qamc.price(cash_dividends=CASH, greek=greek, epsilon=epsilon, steps=1, **MARKET)
    assert covers(paths, known) and paths.closed_form_price == pytest.approx(known, rel=1e-6)
    trade = qamc.Trade("a", BlackScholes(100, 0.05, 0.2, cash_dividends=CASH), Call(100))
    book = qamc.price_book([trade], greek=greek, epsilon=epsilon, seed=1)
    assert book.grid_price == pytest.approx(known, rel=1e-9)


def test_a_price_on_a_date_includes_the_dividends_still_to_come():
    moves = np.random.default_rng(0).normal(size=(500_000, 4)) * 0.1 + 0.03 / 4
    logs = np.cumsum(np.vstack([moves, 0.06 / 4 - moves]), axis=1)
    to_come = [3 * math.exp(-0.05 * 0.5), 3 * math.exp(-0.05 * 0.25), 0, 0]
    average = ((100 - WORTH) * np.exp(logs) + to_come).mean(axis=1)
    known = math.exp(-0.05) * np.maximum(average - 100, 0).mean()
    result = qamc.price(payoff="asian-call", dates=4, cash_dividends=CASH, epsilon=0.05, **MARKET)
    assert result.grid_price == pytest.approx(known, abs=0.03) and not result.warnings
    geometric = AsianCall(4, 100, "geometric")
    model = BlackScholes(100, 0.05, 0.2, cash_dividends=CASH)
    assert qamc.build_problem(model, geometric).closed_form_price is None


@pytest.mark.parametrize(
    "market",
    [
        {"model": "cev", "volatility": 2},
        {"model": "merton", "jump_rate": 0.5, "jump_mean": -0.1, "jump_deviation": 0.2},
        {"model": "heston", "volatility": None, "variance": 0.04, "long_run_variance": 0.04}
        | {"vol_of_vol": 0.3},
    ],
)
def test_other_models_price_as_from_the_lower_spot(market):
    terms = MARKET | market | {"qubits": 2, "epsilon": 10}
    cash, lower = (
        qamc.price(cash_dividends=CASH, **terms),
        qamc.price(**terms | {"spot": 100 - WORTH}),
    )
    assert cash.grid_price == pytest.approx(lower.grid_price)
    assert cash.closed_form_price == pytest.approx(lower.closed_form_price)


@pytest.mark.parametrize(
    "terms",
    [
        {"cash_dividends": "2"},
        {"cash_dividends": "0.5:2%"},
        {"cash_dividends": "0:2"},
        {"cash_dividends": "0.5:-2"},
        {"cash_dividends": "0.5:200"},
        {"model": "ornstein-uhlenbeck"},
        {"form": "registers"},
        {"payoff": "lookback-call", "monitoring": "continuous"},
        {"payoff": "barrier-call", "barrier": 130, "monitoring": "continuous"},
    ],
)
def test_what_cannot_take_them_says_so(terms):
    with pytest.raises(qamc.InputError, match="--cash-dividends"):
        qamc.price(**MARKET | {"cash_dividends": CASH} | terms)


def test_a_schedule_that_is_all_too_late_draws_a_warning():
    (warning,) = qamc.price(cash_dividends="90:2", epsilon=1, **MARKET).warnings
    assert "--cash-dividends has none by the last date" in warning


def test_a_users_own_term_of_that_name_stays_their_own():
    @dataclass(frozen=True)
    class Own(BlackScholes):
        cash_dividends: float = 0.0

        def law(self, maturity):
            return BlackScholes(self.spot - self.cash_dividends, 0.05, 0.2).law(maturity)

    result = qamc.price(model=Own, cash_dividends=WORTH, epsilon=1, **MARKET)
    assert result.grid_price == pytest.approx(quantlib_call().NPV())
