import math

import numpy as np
import pytest
import qiskit_algorithms as theirs

from benchmarks import peers
from qamc.estimators.protocol import Goal
from tests.support.estimates import (
    DIRECT,
    GAMMA,
    SQUARE_ROOT,
    assert_alike,
    estimate,
    qiskit_sampler,
    recorded,
)


@pytest.mark.parametrize("readout", [SQUARE_ROOT, DIRECT])
def test_faster_takes_nakajis_shots_and_widths(readout):
    levels = math.ceil(math.log2(2 * math.pi / 3e-3)) + readout.root
    logarithm = math.log(2 / (GAMMA / (2 * levels)))
    for value, weights in ((0.5, (1944, 972)), (1e-9, (1944,))):
        found, records = recorded("faster", value, Goal(1e-3, GAMMA, readout))
        assert {shots for _, _, shots, _ in records} == {math.ceil(w * logarithm) for w in weights}
        _, shift, shots, hits = records[-1]
        phases = (2 ** (levels + 1) + 2) * readout.angle(np.array([found.low, found.high]), shift)
        if len(weights) == 2:
            assert np.ptp(phases) == pytest.approx(2 * math.pi / 3)
        else:
            assert 1 - 2 * hits / shots - math.cos(phases[1]) == pytest.approx(math.sqrt(12 / 1944))


def test_faster_agrees_with_qiskit():
    rng, p, levels = np.random.default_rng(0), 0.3, 6
    peer = theirs.FasterAmplitudeEstimation(
        0.05 / (2 * levels), levels, rescale=False, sampler=qiskit_sampler(1)
    )
    ours = [estimate("faster", p, 0.07, rng)[0].value for _ in range(400)]
    assert_alike(
        ours, [16 * peer.estimate(peers.coin_problem(p / 16)).estimation for _ in range(12)]
    )
