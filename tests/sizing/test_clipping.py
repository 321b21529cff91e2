from functools import partial

import pytest

import qamc
from qamc.contracts import AsianCall, Call
from qamc.finance.stepping import TimeStepper
from qamc.models import BlackScholes
from qamc.sizing.allocator import Allocator
from qamc.sizing.clipping import clip_options, far_clip
from qamc.sizing.constants import CLIP, REGISTERS
from tests.shared import pricers
from tests.support.traced import MARKET, stepper_of


def chosen(stepper):
    allocator = Allocator(0.05, 1)
    clip = allocator.choose(CLIP, partial(clip_options, stepper, 0.05, 1e-3), [REGISTERS])
    return clip, allocator.decisions[0]


def test_paths_tighten_a_loose_range_and_their_error_holds_what_is_lost():
    stepper = TimeStepper.of(MARKET, AsianCall(12, 100))
    clip, decision = chosen(stepper)
    terms = {"payoff": "asian-call", "spot": 100, "rate": 0.03, "volatility": 0.2, "dates": 12}
    lost = pricers.asian(strike=100 + clip.high, **terms)
    assert clip.high < 0.75 * far_clip(stepper, 0.05).value.high and lost <= decision.error <= 0.01


def test_a_rare_payment_that_the_pilot_misses_is_not_clipped_away():
    stepper = stepper_of(lambda total, s, before: total + s / 4 + 1e6 * (s < 0.6 * before))
    assert chosen(stepper)[0].high > 1e6


def test_a_tail_too_long_to_bound_is_refused():
    problem = qamc.build_problem(BlackScholes(1, 0, 12), Call(1), steps=2)
    with pytest.raises(qamc.LimitError, match="too long to bound"):
        qamc.price(problem, epsilon=0.01)
