import math

import numpy as np
import pytest

from qamc.contracts import AsianCall
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc.sizing.averaging import Average, halved

REQUEST = Request(BlackScholes(1, 0, 0.3), AsianCall(6, 1, "geometric"))


def test_the_error_bar_holds_a_closed_form_and_shrinks_on_request():
    average = Average(REQUEST.stepper().payoffs, REQUEST.stepper(), cost=1, gamma=0.01, span=2)
    for tolerance in (np.inf, average.measured.error / 4):
        value, error, _ = average.refine(tolerance, work=1e7)
        assert abs(value - REQUEST.closed_form_price) <= error <= tolerance


def test_the_error_bar_allows_for_what_no_path_has_seen_however_the_others_vary():
    average = Average(lambda z: z[0] + 1e6 * (z[1] > 5), REQUEST.stepper(), 1, 0.01, span=1e6)
    assert average.noise < 0.01 and abs(average.mean - 0.287) > 0.2
    assert average.measured.error > 1e6 * math.log(100) / 8192


def test_half_as_many_steps_follow_the_same_brownian_paths():
    fine = np.random.default_rng(0).normal(size=(4, 2, 5))
    coarse = halved(fine.reshape(8, 5), steps=2).reshape(2, 2, 5)
    assert coarse.cumsum(axis=0) * 2**0.5 == pytest.approx(fine.cumsum(axis=0)[1::2])
