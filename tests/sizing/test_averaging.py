import numpy as np
import pytest

from qamc.contracts import AsianCall
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc.sizing.averaging import Average, halved


def test_the_error_bar_holds_a_closed_form_and_shrinks_on_request():
    request = Request(BlackScholes(1, 0, 0.3), AsianCall(6, 1, "geometric"))
    average = Average(request.walk().payoffs, request.walk(), cost=1, gamma=0.01)
    for tolerance in (np.inf, average.first_error / 4):
        value, error = average.refine(tolerance, work=1e7)
        assert abs(value - request.closed_form_price) <= error <= tolerance


def test_half_as_many_steps_follow_the_same_brownian_paths():
    fine = np.random.default_rng(0).normal(size=(4, 2, 5))
    coarse = halved(fine.reshape(8, 5), steps=2).reshape(2, 2, 5)
    assert coarse.cumsum(axis=0) * 2**0.5 == pytest.approx(fine.cumsum(axis=0)[1::2])
