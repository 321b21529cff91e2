import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators.intervals import QUADRANT
from qamc.estimators.placement import RoundCircuits, shots_to_tell
from tests.support.estimates import SIGNED, SQUARE_ROOT


@pytest.mark.parametrize("gamma", [0.6, 0.05, 1e-3, 1e-9])
@pytest.mark.parametrize("shots", [1, 2, 5, 13, 28, 29, 35, 200, 5000])
def test_no_count_of_hits_gives_an_interval_that_its_shots_were_said_to_rule_out(shots, gamma):
    hits = np.arange(shots + 1)
    low = np.nan_to_num(scipy.stats.beta.ppf(gamma / 2, hits, shots - hits + 1))
    high = np.nan_to_num(scipy.stats.beta.isf(gamma / 2, hits + 1, shots - hits), nan=1)
    start, end = np.arcsin(np.sqrt([low, high]))
    needed = shots_to_tell(start + 1e-9, end - 1e-9, gamma)
    assert needed.min() > shots
    assert shots < 200 or gamma < 1e-3 or np.median(needed) < 1.03 * shots


@pytest.mark.parametrize("readout", [SIGNED, SQUARE_ROOT])
@pytest.mark.parametrize("for_faults", [False, True])
def test_every_circuit_keeps_the_whole_interval_in_its_quadrant(readout, for_faults):
    rng = np.random.default_rng(0)
    for width in np.geomspace(1, 1e-9, 40):
        for start in (0, 1 - width, rng.uniform(0, 1 - width)):
            values = readout.limits[0] + start + np.array([0, width])
            found = RoundCircuits.of(readout, tuple(values), 10**7, for_faults=for_faults)
            phases = found.multipliers * readout.angle(values[:, None], found.shifts) / QUADRANT
            assert len(found.shifts) and np.abs(found.shifts).max() <= readout.largest_shift
            assert np.abs(phases - found.quadrants - 0.5).max() <= 0.5 + 1e-7


def test_faults_that_could_fill_the_width_leave_no_circuit():
    found = RoundCircuits.of(SIGNED, (0.1, 0.11), 5)
    slight, severe = (found.shots(1e-3, 0.05, np.array([[c], [0]])).min() for c in (0.005, 0.05))
    assert found.shots(1e-3, 0.05).min() < slight < severe == math.inf
