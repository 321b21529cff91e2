import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal
from tests.shared.coins import READOUTS, default_readout, on_the_call, readouts, trials
from tests.support.estimates import estimate

ANGLES = [0, 0.02, math.pi / 6, math.pi / 4, math.pi / 3, math.pi / 2]


@pytest.mark.parametrize(
    "method", [name for name, m in METHODS.items() if m().abilities.guarantee != "none"]
)
@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_coverage_at_fixed_amplitudes(method, confidence):
    runs = 40 if method in ("bayesian", "variance-scaled") else 100
    for index, angle in enumerate(ANGLES):
        value = math.sin(angle) ** 2 + default_readout(method).limits[0]
        covered = trials(method, value, 5e-3, runs, 1 - confidence, seed=index)[:, 2].sum()
        assert covered >= scipy.stats.binom.ppf(1e-3, runs, confidence), angle


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("epsilon", [0.45, 0.03, 1e-5])
def test_every_method_reaches_epsilon_within_its_own_bounds(method, epsilon):
    kind, rng = METHODS[method], np.random.default_rng(0)
    for readout in map(READOUTS.get, readouts(method)):
        bounds = kind().bounds(Goal(epsilon, 0.05, readout))
        for value in np.linspace(*readout.limits, 6):
            found, coin = estimate(method, value, epsilon, rng, readout)
            assert max(found.value - found.low, found.high - found.value) <= epsilon * (1 + 1e-9)
            assert abs(found.value - value) < 3 * epsilon
            assert bounds.k is None or max(k for k, _ in coin.asked) <= bounds.k


@pytest.mark.parametrize(
    "method", [name for name, m in METHODS.items() if m().abilities.honours_cap]
)
@pytest.mark.parametrize("cap", [0, 5])
def test_a_cap_is_honoured(method, cap):
    readout, rng = default_readout(method), np.random.default_rng(0)
    for value in np.linspace(*readout.limits, 5):
        found, coin = estimate(method, value, 3e-3, rng, readout, cap)
        assert max(k for k, _ in coin.asked) <= cap
        assert abs(found.value - value) < 6e-3


@pytest.mark.parametrize("method", METHODS)
def test_the_listed_cost_is_the_measured_one(method):
    assert on_the_call(method, 1e-3, 100)[:, 0].mean() * 1e-3 == pytest.approx(
        METHODS[method].profile.cost, rel=0.2
    )
