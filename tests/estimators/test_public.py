import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators import Reading, unfold


@pytest.mark.parametrize("hits", [0, 1, 37, 100])
def test_a_count_has_the_exact_interval_and_never_no_variance(hits):
    reading = Reading.of_hits(hits, 100)
    exact = scipy.stats.binomtest(hits, 100).proportion_ci(0.99)
    assert reading.interval(0.01) == pytest.approx(exact)
    assert reading.variance > 0
    assert reading.variance == pytest.approx(hits * (100 - hits) / 100**3, abs=6e-5)


def test_shots_that_share_twirls_count_as_fewer():
    shared = Reading.of_hits(120, 400, dispersion=4)
    assert shared.interval(0.05) == pytest.approx(scipy.stats.binomtest(30, 100).proportion_ci())
    assert (shared + shared).interval(0.05) == pytest.approx(
        Reading.of_hits(60, 200).interval(0.05)
    )


@pytest.mark.parametrize("chance", [0.0, 0.02, 0.5, 1.0])
def test_an_estimates_interval_covers_from_outside_the_range_too(chance):
    drawn = np.random.default_rng(0).normal(chance, 0.1, 2000)
    low, high = np.array([Reading(each, 0.01, 50).interval(0.1) for each in drawn]).T
    assert ((low >= 0) & (low < high) & (high <= 1)).all()
    assert 0.88 < np.mean((low <= chance) & (chance <= high)) < 0.97


def test_readings_pool_by_their_shots():
    assert Reading.of_hits(3, 10) + Reading.of_hits(7, 30) == Reading.of_hits(10, 40)
    pooled = Reading(-0.1, 0.04, 100) + Reading(0.3, 0.04 / 3, 300)
    assert (pooled.chance, pooled.variance, pooled.hits) == pytest.approx((0.2, 0.01, None))


@pytest.mark.parametrize("angle", [0.0, 0.1, 0.3, 0.9, 1.5, math.pi / 2])
@pytest.mark.parametrize("k", [0, 1, 4])
def test_unfold_inverts_the_chance_on_any_slope(angle, k):
    chance = math.sin((2 * k + 1) * angle) ** 2
    low, high = unfold((chance - 1e-4, chance + 1e-4), k, near=angle)
    assert 0 <= low <= angle <= high + 1e-15 < min(low + 0.02, math.pi / 2 + 1e-9)
