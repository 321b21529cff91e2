import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from qamc import contracts as c
from qamc.finance.stepping import TimeStepper
from qamc.fixed_point.ranges import LEVELS
from qamc.models import Heston
from tests.support.formulas import RandomContract
from tests.support.traced import CASES, MARKET, normals, stepper_of

FOUR = int(np.searchsorted(LEVELS, 4))


def assert_bounded(stepper):
    """No node leaves its range more often than the events that it rests on allow."""
    graph, ranges, paths = stepper.analysis.graph, stepper.analysis.ranges, 20_000
    with np.errstate(all="ignore"):
        for at, values in graph.steps(normals(stepper, paths), {}):
            bound = ranges.nodes[at]
            for level in (0, FOUR // 2, FOUR):
                spare = 1e-3 * (bound.high[level] - bound.low[level]) + 1e-9
                outside = (values < bound.low[level] - spare) | (values > bound.high[level] + spare)
                allowed = paths * bound.events * 2 * ndtr(-LEVELS[level])
                assert outside.sum() <= allowed + 5 * math.sqrt(allowed) + 2, (at, level)


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.integers(0, 10**6))
def test_random_contracts_stay_in_their_ranges(seed):
    assert_bounded(TimeStepper.of(MARKET, RandomContract(4, seed)))


@pytest.mark.parametrize("name", ["geometric", "cliquet", "basket", "own"])
def test_each_model_stays_in_its_ranges(name):
    assert_bounded(TimeStepper.of(*CASES[name], sparse=True))


def test_a_variance_that_follows_its_own_path_is_measured_and_says_so():
    stepper = TimeStepper.of(Heston(100, 0.01, 0.04, 4, 0.25, 1, -0.5), c.Call(100), 16)
    assert_bounded(stepper)
    assert (
        stepper.analysis.ranges.result.is_measured
        and stepper.analysis.ranges.result.high[FOUR] < 700
    )


@pytest.mark.parametrize(
    ("contract", "most"),
    [
        (c.BarrierCall(50, 100, 126), 26),
        (c.BarrierCall(50, 110, 105), 0),
        (c.Autocallable(20, 5, 1.1, 0.7, 0.02), 0.1),
    ],
)
def test_what_a_flag_implies_bounds_the_payoff(contract, most):
    result = TimeStepper.of(MARKET, contract).analysis.ranges.result
    assert most - 1e-9 <= result.high[-1] <= 1.25 * most + 1e-9 and not result.is_measured


def test_independent_terms_add_in_squares():
    stepper = stepper_of(
        lambda total, s, before: total + np.tanh(50 * np.log(s / before)), dates=400
    )
    assert stepper.analysis.ranges.result.high[FOUR] < 80


def test_a_payment_that_no_path_sees_is_in_the_range():
    stepper = stepper_of(lambda total, s, before: total + s / 4 + 1e6 * (s < 0.55 * before))
    high = stepper.analysis.ranges.result.high
    assert high[FOUR] < 1000 and high[-1] > 4e6
