import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal
from tests.shared import pricers, references, trades
from tests.shared.coins import miss_rates
from tests.shared.trades import ASIAN
from tests.support.estimates import SQUARE_ROOT


def test_weighted_miss_rates_are_the_exact_ones():
    goal, values = Goal(0.2, 0.9, SQUARE_ROOT), np.linspace(0.3, 0.7, 9)
    estimator = METHODS["monte-carlo"]()
    shots = estimator.bounds(goal).shots
    hits = np.arange(shots + 1)[:, None]
    missed = abs(hits / shots - values) > math.sqrt(math.log(2 / 0.9) / (2 * shots))
    exact = (scipy.stats.binom.pmf(hits, shots, values) * missed).sum(axis=0)
    rates, errors = miss_rates(estimator, goal, values, 300)
    assert max(abs(rates - exact) / errors) < 3
    assert max(errors / exact) < 0.1


def test_the_independent_pricers_give_the_known_prices():
    assert pricers.asian(**ASIAN, dates=52) == pytest.approx(5.3639, abs=5e-5)
    assert pricers.barrier(**trades.DOWN, barrier=99) == pytest.approx(2.3364, abs=5e-5)
    assert references.cev("call", 100, 130, 0.03, 2, 0.5) == pytest.approx(1.0814, abs=5e-5)
