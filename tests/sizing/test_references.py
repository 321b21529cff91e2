import pytest

import qamc
from tests.shared import pricers
from tests.shared.trades import BARRIER
from tests.support import assert_right


def test_a_very_long_tail_does_not_spoil_the_reference():
    terms = BARRIER | {"volatility": 1.2, "maturity": 3, "dates": 24}
    terms |= {"barrier": 70, "knock": "down-and-out"}
    assert_right(qamc.price(epsilon=0.05, seed=1, **terms), pricers.barrier(**terms), 0.05, 1e-3)


def test_a_jump_that_every_replicate_misplaces_is_in_the_reference_error():
    terms = {"payoff": "barrier-put", "strike": 105.233, "barrier": 72.929, "knock": "down-and-out"}
    terms |= {"spot": 100, "rate": 0.001, "dividend": 0.033, "volatility": 0.284}
    terms |= {"maturity": 0.454, "dates": 1}
    result = qamc.price(epsilon=0.01, seed=1, **terms)
    gap = result.grid_price - pricers.barrier(**terms)
    assert result.errors.grid == pytest.approx(gap, abs=result.errors.reference)
