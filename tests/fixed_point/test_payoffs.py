import math

import numpy as np
import pytest
from scipy.special import ndtr

from tests.support.traced import candidate, stepper_of


def test_rounding_a_payoff_at_random_keeps_its_mean_and_its_zero():
    stepper = stepper_of(
        lambda total, s, before: total + math.pi * (s > before) + (s > 1.1 * before)
    )
    found = candidate(stepper, 12, 1e-9)
    chances = ndtr((0.0025 - np.log([1, 1.1])) / 0.1)
    price = math.exp(-0.03) * 4 * chances @ [math.pi, 1]
    assert found.price(1e9) == pytest.approx(price, abs=1e-6)
    assert found.lowered.payoffs.min() == 0 and len(found.lowered.payoffs) <= 2048
