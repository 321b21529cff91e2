"""A narrow window is not priced at 0 ± 0 by Monte Carlo, or as a user's payoff on one date."""

import numpy as np
import pytest

import qamc
from qamc.contracts import Call, DigitalCall, Expression, apply
from qamc.contracts.european import European
from tests.fixed_point.test_surveys import MARKET, Coupons, looped, peak, window, worth


@pytest.mark.parametrize("coupon", [window, peak, lambda s: apply(window, s)])
def test_a_small_sample_allows_for_a_window(coupon):
    for seed in range(5):
        result = qamc.monte_carlo(MARKET, Coupons(4, coupon), samples=1000, seed=seed)
        assert result.interval[0] <= worth(coupon) <= result.interval[1]
        assert "raise `samples`" in result.warnings[0]
    assert not qamc.monte_carlo(MARKET, Coupons(4, coupon), samples=10**6, seed=1).warnings


def test_a_far_digital_is_not_worth_nothing():
    result = qamc.monte_carlo(MARKET, contract := DigitalCall(250), samples=1000, seed=1)
    assert result.price == 0 < contract.expectation(MARKET) < result.interval[1]


@pytest.mark.parametrize("contract", [Call(100), Expression("5"), Coupons(4, np.sqrt)])
def test_an_ordinary_sample_has_no_warning(contract):
    assert not qamc.monte_carlo(MARKET, contract, samples=1000, seed=1).warnings


@pytest.mark.parametrize("function", [window, looped])
def test_a_users_payoff_on_one_date_has_its_window_found(function):
    class Own(European):
        def payoff(self, prices):
            return function(prices)

    above = [DigitalCall(level).expectation(MARKET) for level in (102.996, 103.004)]
    problem = qamc.build_problem(MARKET, Own())
    assert problem.grid_price == pytest.approx(1000 * np.exp(-0.03) * (above[0] - above[1]))
    assert any("mesh" in warning for warning in problem.warnings) == (function is looped)
