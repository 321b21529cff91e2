import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators import intervals
from qamc.estimators.intervals import angle_shots, clopper_pearson
from tests.support.estimates import angle_miss, assert_fewest, hoeffding_miss


@pytest.mark.parametrize("gamma", [0.5, 0.05, 1e-4])
def test_each_bound_pays_for_both_tails(gamma):
    assert_fewest(hoeffding_miss, intervals.hoeffding_shots(0.02, gamma), 0.02, gamma)
    assert_fewest(angle_miss, intervals.angle_shots(0.02, gamma), 0.02, gamma)
    low, high = intervals.hoeffding(200, 500, gamma)
    assert [hoeffding_miss(500, r) for r in (0.4 - low, high - 0.4)] == pytest.approx([gamma] * 2)
    assert 2 * scipy.stats.norm.sf(intervals.normal_quantile(gamma)) == pytest.approx(gamma)


def test_the_angle_bound_holds_at_every_probability():
    shots = angle_shots(0.1, 0.05)
    angles = np.arcsin(np.sqrt(np.arange(shots + 1) / shots))
    for theta in np.linspace(0, math.pi / 2, 200):
        weights = scipy.stats.binom.pmf(np.arange(shots + 1), shots, math.sin(theta) ** 2)
        assert weights[np.abs(angles - theta) > 0.1].sum() <= 0.05


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_clopper_pearson_is_scipys(hits):
    assert clopper_pearson(hits, 20, 0.1) == pytest.approx(
        tuple(scipy.stats.binomtest(hits, 20).proportion_ci(0.9))
    )


@pytest.mark.parametrize("gamma", [0.05, 1e-9])
@pytest.mark.parametrize("p", [0.05, 0.5, 0.948])
def test_clopper_pearson_holds_the_exact_ends_at_any_number_of_shots(p, gamma):
    z = scipy.stats.norm.isf(gamma / 2)
    for shots in (10**12, 10**14, 10**15):
        low, high = clopper_pearson(round(p * shots), shots, gamma)
        radius = z * (p * (1 - p) / shots) ** 0.5
        assert [p - low, high - p] == pytest.approx([radius, radius], rel=1e-4)
    low, high = clopper_pearson(hits := round(p * 10**12), 10**12, gamma)
    assert scipy.stats.binom.sf(hits - 1, 10**12, low) <= gamma / 2
    assert scipy.stats.binom.cdf(hits, 10**12, high) <= gamma / 2
