import numpy as np
import pytest

from qamc.contracts import AsianCall
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.sizing.allocator import Allocator, Option
from qamc.sizing.constants import GRID_MARGIN, LEEWAY, STEPS
from qamc.sizing.extrapolating import Trend, ratio_of, remaining_error
from qamc.sizing.measuring import Difference
from tests.shared import sizes
from tests.support.traced import MARKET


def chosen(bias, share):
    """Among levels whose paths differ by noise that halves, and by the given bias."""
    stepper = TimeStepper.of(MARKET, AsianCall(2, 100))

    def difference(at):
        return Difference(lambda z: bias(at) + np.sin(99 * z[0]) / 2**at, stepper, 500, 1, 0.01, "")

    trend = Trend(1, ratio_of(2), GRID_MARGIN, share, [difference(1), difference(2)])
    options = (
        Option(at, "", 2**at, lambda at=at: trend.forecast(at, difference(at), 5e7))
        for at in range(1, 20)
    )
    allocator = Allocator(2 * share, 1)
    return allocator.choose(STEPS, lambda _: options), allocator.decisions[0]


@pytest.mark.parametrize(("share", "known"), [(0.02, "measured"), (1e-7, "extrapolated")])
def test_the_stated_error_holds_the_true_one_and_says_how_it_is_known(share, known):
    at, decision = chosen(lambda at: 4.0**-at, share)
    assert share / 300 < 4.0**-at <= decision.error <= LEEWAY * share and decision.known == known


def test_a_level_that_is_right_by_chance_does_not_set_the_trend():
    at, decision = chosen(lambda at: 4.0**-at * (at != 2), 1e-7)
    assert 4.0**-at <= decision.error


def test_an_error_that_stops_falling_is_not_extrapolated_away():
    assert chosen(lambda at: 4.0**-at + 1e-3, 1e-6)[1].error >= 1e-3


@pytest.mark.parametrize("rate", [2, 4, -4])
def test_exact_sums_bound_their_last_error_at_the_rate_that_they_show(rate):
    values = [5 + float(rate) ** -n for n in range(5)]
    assert abs(values[-1] - 5) <= remaining_error(values, ratio_of(2)) < 40 * abs(values[-1] - 5)


@pytest.mark.parametrize("name", ["Up-and-out call, 12 dates", "Cliquet, 6 dates"])
def test_an_extrapolated_error_holds_the_one_that_an_exact_sum_finds(name):
    contract, price = sizes.SUMMABLE[name]
    _, how, stated, mean = sizes.blind(contract, 2e-6)
    price = price or Request(sizes.UNIT, contract).closed_form_price
    assert how == "extrapolated" and abs(mean - price) <= stated <= 2e-6
