import math

import numpy as np
import pytest
import qiskit_algorithms as theirs

from qamc.estimators.protocol import Goal
from tests.shared import peers
from tests.support.estimates import (
    DIRECT,
    GAMMA,
    SQUARE_ROOT,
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


@pytest.mark.parametrize("p", [0.02, 0.3, 0.55, 0.97])
def test_given_the_same_hits_qiskit_asks_for_the_same_circuits_and_finds_the_same_interval(p):
    levels = 6

    class Replaying(theirs.FasterAmplitudeEstimation):
        def _cos_estimate(self, problem, k, shots):
            own_k, _, own_shots, hits = records.pop(0)
            assert (own_k, own_shots) == (k, pytest.approx(shots, abs=1))
            return 1 - 2 * hits / own_shots

    for seed in range(25):
        found, records = recorded("faster", p, Goal(0.07, 0.05, SQUARE_ROOT), seed)
        peer = Replaying(0.05 / (2 * levels), levels, rescale=False, sampler=qiskit_sampler(1))
        result = peer.estimate(peers.coin_problem(p / 16))
        wanted = np.clip(16 * np.array([result.estimation, *result.confidence_interval]), 0, 1)
        assert (found.value, found.low, found.high) == pytest.approx(wanted, abs=2e-5)
        assert not records
