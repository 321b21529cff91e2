import math

import pytest

from qamc.contracts import Call
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.tails import cut_tails
from qamc.models import BlackScholes
from tests.shared import pricers
from tests.shared.rarities import Gap
from tests.support.traced import MARKET


@pytest.mark.parametrize("volatility", [0.2, 1.5])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
def test_the_bound_on_clipping_holds_what_a_call_at_the_cut_is_worth(volatility, tolerance):
    ranges = TimeStepper.of(BlackScholes(100, 0, volatility), Call(100), 3).analysis.ranges
    tails = cut_tails(ranges, tolerance)
    lost = pricers.black(100, 100 + tails.high, volatility)
    assert tails.clipping / 30 < lost <= tails.clipping and tails.error <= tolerance


def test_a_larger_payment_or_a_finer_epsilon_reaches_further():
    def reach(amount, tolerance):
        return cut_tails(
            TimeStepper.of(MARKET, Gap(12, 0.78, amount)).analysis.ranges, tolerance
        ).reach

    assert reach(1, 5e-5) < reach(1000, 5e-5) == reach(1, 5e-8)
    assert math.isclose(reach(1000, 5e-5), 6.1, abs_tol=0.2)


def test_a_payment_that_is_worth_less_than_its_share_is_cut_and_counted():
    tails = cut_tails(TimeStepper.of(MARKET, Gap(12, 0.7, 1)).analysis.ranges, 1e-4)
    assert tails.span == 0 and 3.6e-9 < tails.error <= 1e-4


@pytest.mark.parametrize("dates", [4, 52])
def test_the_chance_of_leaving_a_register_is_at_least_that_of_some_draw_doing_so(dates):
    tails = cut_tails(TimeStepper.of(MARKET, Gap(dates, 0.9, 1)).analysis.ranges, 1e-3)
    assert tails.chance >= 1 - math.erf(tails.reach / math.sqrt(2)) ** dates
