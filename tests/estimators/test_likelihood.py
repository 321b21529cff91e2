import math

import numpy as np
import pytest

from qamc.estimators.likelihood import Axis, log_likelihood
from tests.support.estimates import SIGNED, SQUARE_ROOT


def test_the_likelihood_keeps_its_precision_at_the_most_shots():
    shots, deviations = 10**18, np.array([0, 1, 2, 3])
    values = 0.25 + deviations * math.sqrt(0.25 * 0.75 / shots)
    logs = log_likelihood(SQUARE_ROOT, values, [(0, 0.0, shots, shots // 4)])
    assert logs[0] - logs == pytest.approx(deviations**2 / 2, abs=1e-3)


def test_no_shift_moves_theta_faster_than_the_pushed_axis():
    axis, values = Axis(SIGNED, 0.5), np.linspace(-0.5, 0.5, 1001)
    angles = axis.angle(values)
    assert axis.value(angles) == pytest.approx(values, abs=1e-15)
    thetas = SIGNED.angle(values, np.linspace(-0.5, 0.5, 11)[:, None])
    assert np.diff(thetas).max(axis=0) == pytest.approx(np.diff(angles))
