import math

import numpy as np
import pytest

from qamc.contracts import AsianCall
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc.sizing.measuring import Difference, halved

REQUEST = Request(BlackScholes(1, 0, 0.3), AsianCall(6, 1, "geometric"))


def difference(gap, gamma=0.01, span=2, **more):
    return Difference(gap, REQUEST.stepper(), 1, span, gamma, "nothing", **more)


@pytest.mark.parametrize("is_quasi", [True, False])
@pytest.mark.parametrize("bar", [4e-3, 1e-3])
def test_a_check_holds_a_closed_form_with_the_bar_that_was_asked_for(bar, is_quasi):
    paid, price = REQUEST.stepper().payoffs, REQUEST.closed_form_price
    forecast = difference(lambda z: paid(z) - price, is_quasi=is_quasi).forecast(bar, 1e7)
    found = forecast.check(np.random.default_rng(1), 1)
    assert abs(found.value) <= found.half_width <= 1.2 * bar


@pytest.mark.parametrize("is_quasi", [True, False])
def test_checks_miss_as_often_as_their_gamma_says(is_quasi):
    rough = difference(lambda z: np.sin(999 * z.sum(axis=0)), 0.3, 0, is_quasi=is_quasi)
    check = rough.forecast(1, 1e7).check
    found = [check(np.random.default_rng(seed), 1) for seed in range(200)]
    # Three deviations of a binomial count.
    assert abs(sum(abs(each.value) > each.half_width for each in found) - 60) < 20


def test_a_check_takes_as_many_paths_whatever_they_show_and_none_of_the_pilots():
    seen, shown = [], [1.0]

    def gap(z):
        seen.append(z[0, 0])
        return shown[0] * np.sin(999 * z[0])

    check, counts = difference(gap, span=0).forecast(5e-3, 1e7).check, []
    for seed, shown[0] in enumerate([0.0, 1.0, 100.0], 1):
        before = len(seen)
        check(np.random.default_rng(seed), 1)
        counts.append(len(seen) - before)
    assert counts[0] == counts[1] == counts[2] > 4 and len(set(seen)) == len(seen)


def test_the_error_bar_allows_for_what_no_path_has_seen_however_the_others_vary():
    found = difference(lambda z: z[0] + 1e6 * (z[1] > 5), span=1e6).pilot(0)
    assert abs(found.value - 0.287) > 0.2 and found.half_width > 1e6 * math.log(100) / 8192


def test_half_as_many_steps_follow_the_same_brownian_paths():
    fine = np.random.default_rng(0).normal(size=(4, 2, 5))
    coarse = halved(fine.reshape(8, 5), steps=2).reshape(2, 2, 5)
    assert coarse.cumsum(axis=0) * 2**0.5 == pytest.approx(fine.cumsum(axis=0)[1::2])
