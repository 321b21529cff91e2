import numpy as np
import pytest

from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared.coins import READOUTS, covered
from tests.support.estimates import assert_covers


@pytest.mark.parametrize(
    "options",
    [
        {"variant": "srqae"},
        {"variant": "srqae", "batch": 7, "q": 3},
        {"variant": "erqae"},
        {"variant": "erqae", "k_schedule": "linear", "gamma_schedule": "linear", "q": 5},
    ],
)
@pytest.mark.parametrize("cap", [None, 0, 6])
def test_rqaes_variants_cover_and_keep_to_their_depth(options, cap):
    estimator, goal = METHODS["rqae"](**options), Goal(4e-3, 0.2, READOUTS["signed"], cap)
    values = (-0.5, -0.13, 0.0, 0.31, 0.5)
    assert_covers(sum(covered(estimator, goal, value, 32) for value in values), 160, 0.8)
    for value in values:
        coin = IdealCoin(value, goal.readout, rng := np.random.default_rng(0))
        found = estimator.estimate(coin, goal, rng)
        assert found.high - found.low <= 2 * goal.epsilon * (1 + 1e-9)
        assert max(k for k, _ in coin.asked) <= goal.capped(estimator.bounds(goal).k)
