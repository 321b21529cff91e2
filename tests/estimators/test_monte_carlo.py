import numpy as np
import pytest

from qamc.estimators.protocol import Goal
from tests.support.estimates import (
    DIRECT,
    GAMMA,
    SQUARE_ROOT,
    angle_miss,
    assert_fewest,
    hoeffding_miss,
    recorded,
)


@pytest.mark.parametrize(("readout", "miss"), [(SQUARE_ROOT, hoeffding_miss), (DIRECT, angle_miss)])
def test_monte_carlo_spends_gamma_once(readout, miss):
    found, ((_, _, shots, _),) = recorded("monte-carlo", 0.3, Goal(1e-2, GAMMA, readout))
    assert_fewest(miss, shots, 1e-2, GAMMA)
    ends = np.array([found.low, found.high])
    half_width = np.ptp(ends if readout.root else readout.angle(ends)) / 2
    assert miss(shots, half_width) == pytest.approx(GAMMA, rel=1e-3)
