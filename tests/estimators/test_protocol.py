import math

import pytest
import scipy.stats

from qamc.estimators import METHODS
from tests.shared.coins import default_readout, on_the_call, trials
from tests.support.estimates import assert_covers

ANGLES = [0, 0.02, math.pi / 6, math.pi / 4, math.pi / 3, math.pi / 2]


@pytest.mark.parametrize(
    "method",
    # At this ε, variance-scaled would only run bayesian again. Its own file tests its own steps.
    sorted(
        {n for n, m in METHODS.items() if m().abilities.guarantee != "none"} - {"variance-scaled"}
    ),
)
def test_coverage_at_fixed_amplitudes(method):
    """bayesian is slow, so its runs at every angle count together."""
    is_slow = method == "bayesian"
    runs, counts = 80 if is_slow else 400, []
    for index, angle in enumerate(ANGLES):
        value = math.sin(angle) ** 2 + default_readout(method).limits[0]
        counts.append(trials(method, value, 5e-3, runs, 0.1, seed=index)[:, 2].sum())
    for count in [sum(counts)] if is_slow else counts:
        assert_covers(count, runs * (len(ANGLES) if is_slow else 1), 0.9)
    assert min(counts) >= scipy.stats.binom.ppf(1e-3, runs, 0.9)


@pytest.mark.parametrize("method", METHODS)
def test_the_listed_cost_is_the_measured_one(method):
    assert on_the_call(method, 1e-3, 100)[:, 0].mean() * 1e-3 == pytest.approx(
        METHODS[method].profile.cost, rel=0.2
    )
