import math

import numpy as np
import pytest
from scipy import stats

from qamc_backends.wide import quasi


def test_sampleds_error_is_students_interval_and_what_it_may_have_missed():
    means = np.random.default_rng(0).normal(size=quasi.REPLICATES)
    student = stats.t.interval(0.99, len(means) - 1, scale=stats.sem(means))[1]
    assert quasi.half_width(means, 0.01, 1000, 100, 3.0) == pytest.approx(student)
    unseen = 3 * math.log(200) / 1000
    assert quasi.half_width(means, 0.01, 1000, 99, 3.0) == pytest.approx(student + unseen)
    assert quasi.half_width(means, 0.01, 1000, 100, 3.0, 1) == pytest.approx(student + unseen)
