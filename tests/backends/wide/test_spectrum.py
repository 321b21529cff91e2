import math

import numpy as np
import pytest

from qamc_backends.wide import spectrum
from tests.support.probes import STEP, dense_spectrum


def test_the_spectrum_is_that_of_the_dense_step():
    rng = np.random.default_rng(1)
    p, values = rng.dirichlet(np.ones(40)), rng.random(40) ** 3
    ramp = [(STEP.phases(values, fraction), steps) for fraction, steps in STEP.ramp]
    found = spectrum.spectrum(p, STEP.phases(values), ramp)
    ours = sorted((math.remainder(phase, math.tau), weight) for weight, phase in found)
    dense = sorted((phase, weight) for weight, phase in dense_spectrum(p, values, STEP))
    assert np.array(ours) == pytest.approx(np.array(dense), abs=1e-9)
