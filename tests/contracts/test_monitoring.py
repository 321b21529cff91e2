"""Continuous lookbacks, against QuantLib's formulas."""

import math
from dataclasses import dataclass

import pytest
import QuantLib as ql

import qamc
from qamc.contracts import LookbackCall
from tests.shared import references
from tests.support import assert_right, covers

MARKET = {"spot": 100, "rate": 0.05, "volatility": 0.3, "monitoring": "continuous", "seed": 1}


def quantlib(side, strike=None, record=100, days=360, dividend=0.0):
    process, today = references.process(100, 0.05, 0.3, dividend), references.TODAY
    kind, end = getattr(ql.Option, side.title()), ql.EuropeanExercise(today + days)
    if strike is None:
        option = ql.ContinuousFloatingLookbackOption(record, ql.FloatingTypePayoff(kind), end)
        option.setPricingEngine(ql.AnalyticContinuousFloatingLookbackEngine(process))
    else:
        option = ql.ContinuousFixedLookbackOption(record, ql.PlainVanillaPayoff(kind, strike), end)
        option.setPricingEngine(ql.AnalyticContinuousFixedLookbackEngine(process))
    return option.NPV()


def test_a_lookback_call_is_watched_at_every_instant():
    assert_right(qamc.price(payoff="lookback-call", epsilon=0.01, **MARKET), 23.788437, 0.01, 1e-6)


@pytest.mark.parametrize("side", ["call", "put"])
@pytest.mark.parametrize("strike", [None, 90, 110])
@pytest.mark.parametrize("past", [None, [85, 120]])
def test_each_kind_is_quantlibs(side, strike, past):
    is_highest = (side == "call") == (strike is not None)
    known = quantlib(side, strike, past[is_highest] if past else 100, dividend=0.02)
    terms = {"strike": strike, "past_fixings": past, "dividend": 0.02, "epsilon": 1}
    result = qamc.price(payoff=f"lookback-{side}", **terms, **MARKET)
    assert result.grid_price == pytest.approx(known, rel=1e-8)
    assert not result.warnings


def test_it_may_pay_later_and_has_greeks():
    late = qamc.price(payoff="lookback-put", times=0.5, maturity=0.52, epsilon=1, **MARKET)
    assert late.grid_price == pytest.approx(quantlib("put", days=180) * math.exp(-0.001))
    theta = (quantlib("call", days=359) - quantlib("call", days=361)) * 180
    for greek, known in ("theta", theta), ("delta", 0.23788437):
        epsilon = abs(known) / 30
        result = qamc.price(payoff="lookback-call", greek=greek, epsilon=epsilon, **MARKET)
        assert covers(result, known)


@pytest.mark.parametrize("terms", [{"model": "cev"}, {"volatility": "0.5:0.2,1:0.3"}])
def test_where_the_bridge_does_not_hold_it_is_refused(terms):
    with pytest.raises(qamc.InputError, match=r"--monitoring continuous.*many --dates"):
        qamc.price(payoff="lookback-call", **MARKET | terms)


def test_its_mean_over_bridges_has_no_var():
    with pytest.raises(qamc.InputError, match="risk does not take --monitoring"):
        qamc.risk(payoff="lookback-call", **MARKET)


def test_a_users_own_monitoring_stays_their_own():
    @dataclass(frozen=True)
    class Own(LookbackCall):
        monitoring: str = "daily"

    own = qamc.price(payoff=Own, qubits=2, epsilon=1, **MARKET | {"monitoring": "weekly"})
    plain = qamc.price(payoff="lookback-call", qubits=2, epsilon=1, **MARKET | {"monitoring": None})
    assert own.grid_price == plain.grid_price
