import math

import numpy as np
import pytest

from qamc.estimators.likelihood import log_likelihood
from tests.support.estimates import SQUARE_ROOT


def test_the_likelihood_keeps_its_precision_at_the_most_shots():
    shots, deviations = 10**18, np.array([0, 1, 2, 3])
    values = 0.25 + deviations * math.sqrt(0.25 * 0.75 / shots)
    logs = log_likelihood(SQUARE_ROOT, values, [(0, 0.0, shots, shots // 4)])
    assert logs[0] - logs == pytest.approx(deviations**2 / 2, abs=1e-3)
