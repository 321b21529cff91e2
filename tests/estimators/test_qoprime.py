import math

import numpy as np
import pytest

from qamc.estimators.protocol import Goal
from tests.support.estimates import GAMMA, SQUARE_ROOT, recorded


def test_qoprime_finds_each_residue_well_within_its_interval():
    found, (_, *deep) = recorded("qoprime", 0.3, Goal(2e-3, GAMMA, SQUARE_ROOT))
    whole = 9 * 11 * 13
    for k, _, shots, _ in deep:
        deviation = 1 / (2 * (2 * k + 1) * math.sqrt(shots))
        assert deviation / (math.pi / 2 / whole) < 0.035
    assert np.ptp(SQUARE_ROOT.angle(np.array([found.low, found.high]))) == pytest.approx(
        math.pi / whole
    )
