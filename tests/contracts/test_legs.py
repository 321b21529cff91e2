import numpy as np
import pytest

from qamc.contracts.legs import Legs, call, put
from qamc.models.laws import Lognormal


def test_sorted_running_sums_equal_the_legs_one_by_one():
    strikes, sizes = np.random.default_rng(0).uniform(-1, 2, (2, 30))
    legs = Legs((call if i % 2 else put)(strikes[i]).times(sizes[i]) for i in range(len(strikes)))
    prices, sides = np.append(np.linspace(0, 3, 50), strikes), np.tile([-1, 1], 15)
    paid = np.maximum(sides * (prices[:, None] - strikes), 0) @ sizes
    assert legs.payoff(prices) == pytest.approx(paid)


def test_put_call_parity():
    forward = Legs([call(1.2), put(1.2).times(-1)])
    assert forward.expectation(Lognormal(1.5, 0.7)) == pytest.approx(0.3)
