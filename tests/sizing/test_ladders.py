import numpy as np
import pytest

from benchmarks import sizing
from qamc.contracts import AsianCall
from qamc.finance.stepping import TimeStepper
from qamc.sizing import ladders
from qamc.sizing.averaging import Average
from qamc.sizing.ladders import Ladder, Rung, ratio_of, unsettled
from tests.support.traced import MARKET


@pytest.fixture(autouse=True)
def little_work(monkeypatch):
    monkeypatch.setattr(ladders, "FULL_WORK", 2e7)
    monkeypatch.setattr(ladders, "_CALIBRATION", 1e7)


def climb(bias, allowed):
    """Rungs whose paths differ by noise that halves, and by the given bias."""

    def rung(at):
        stepper = TimeStepper.of(MARKET, AsianCall(2, 100))
        return Rung(
            at, Average(lambda z: bias(at) + np.sin(99 * z[0]) / 2**at, stepper, 100, 0.01, 1)
        )

    return Ladder(rung, ratio_of(2), allowed, patience=1e7, polish=0).climb(range(1, 20))


@pytest.mark.parametrize(("allowed", "sizing"), [(0.02, "measured"), (1e-7, "extrapolated")])
def test_the_stated_error_holds_the_true_one_and_says_how_it_is_known(allowed, sizing):
    at, error = climb(lambda at: 4.0**-at, allowed)
    assert allowed / 300 < 4.0**-at <= error.bound <= allowed and error.sizing == sizing


def test_a_rung_that_is_right_by_seed_reuse_does_not_set_the_trend():
    at, error = climb(lambda at: 4.0**-at * (at != 2), 1e-7)
    assert 4.0**-at <= error.bound


def test_an_error_that_stops_falling_is_not_extrapolated_away():
    _, error = climb(lambda at: 4.0**-at + 1e-3, 1e-6)
    assert error.bound >= 1e-3


@pytest.mark.parametrize("rate", [2, 4, -4])
def test_exact_sums_bound_their_last_error_at_the_rate_that_they_show(rate):
    values = [5 + float(rate) ** -n for n in range(5)]
    assert abs(values[-1] - 5) <= unsettled(values, ratio_of(2)) < 40 * abs(values[-1] - 5)


@pytest.mark.parametrize("name", ["Up-and-out call, 12 dates", "Cliquet, 6 dates"])
def test_an_extrapolated_error_holds_the_one_that_an_exact_sum_finds(name):
    contract, price = sizing.SUMMABLE[name]
    _, how, stated, mean = sizing.blind(contract, 1e-5)
    price = price or sizing.Request(sizing.UNIT, contract).closed_form_price
    assert how == "extrapolated" and abs(mean - price) <= stated <= 1e-5
