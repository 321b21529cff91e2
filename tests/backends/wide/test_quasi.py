import math

import numpy as np
import pytest
from scipy import stats

from qamc_backends.wide import quasi


def test_sampleds_error_is_students_interval_and_what_it_may_have_missed():
    means = np.random.default_rng(0).normal(size=quasi.REPLICATES)
    student = stats.t.interval(0.99, len(means) - 1, scale=stats.sem(means))[1]
    unseen = 3 * math.log(200) / 1000
    assert quasi.half_width(means, 0.01, 1000, 3.0) == pytest.approx(student + unseen)


@pytest.mark.parametrize("size", [2, 64, 2**15])
def test_quantiles_are_those_that_a_search_finds(size):
    rng = np.random.default_rng(size)
    law, z = rng.dirichlet(np.full(size, 0.2)), 2 * rng.normal(size=20_000)
    expected = np.searchsorted(stats.norm.ppf(np.cumsum(law)[:-1].clip(0, 1)), z, "right")
    assert (quasi.quantiles(law)(z) == expected).all()
