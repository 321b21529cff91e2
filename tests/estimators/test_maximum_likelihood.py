import math

import numpy as np
import pytest
import qiskit_algorithms as theirs

from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal
from tests.shared import peers
from tests.shared.coins import READOUTS, miss_rates
from tests.support.estimates import (
    SQUARE_ROOT,
    log_likelihoods,
    recorded,
)


@pytest.mark.parametrize("gamma", [0.05, 1e-4])
def test_maximum_likelihood_keeps_every_value_within_chernoffs_threshold(gamma):
    found, records = recorded("mlae-exponential", 0.3, Goal(1e-2, gamma, SQUARE_ROOT))
    values = np.linspace(0.28, 0.32, 4001)
    logs = log_likelihoods(SQUARE_ROOT, values, records)
    inside = values[logs >= logs.max() - math.log(2 / gamma)]
    assert found.high - found.low == pytest.approx(np.ptp(inside), rel=0.04)


@pytest.mark.parametrize(
    ("method", "readout", "epsilon", "gamma"),
    [("noise-aware", "direct", 0.2, 1e-4), ("mlae-exponential", "direct", 0.2, 0.05)],
)
def test_a_count_of_few_hits_is_not_taken_for_normal(method, readout, epsilon, gamma):
    goal, values = Goal(epsilon, gamma, READOUTS[readout], 0), np.linspace(0, 0.48, 21)
    rates, errors = miss_rates(METHODS[method](), goal, values, 25)
    assert max(rates - errors) <= gamma


@pytest.mark.parametrize("p", [0.02, 0.3, 0.55, 0.97])
def test_given_the_same_hits_qiskit_finds_the_same_estimate(p):
    """To a fiftieth of ε, which is as finely as Qiskit searches."""
    for seed in range(2):
        found, records = recorded("mlae-exponential", p, Goal(1e-2, 0.05, SQUARE_ROOT), seed)
        peer = theirs.MaximumLikelihoodAmplitudeEstimation([k for k, *_ in records])
        counts = [{"1": hits, "0": shots - hits} for _, _, shots, hits in records]
        angle = peer.compute_mle(counts, peers.coin_problem(p))
        assert found.value == pytest.approx(math.sin(angle) ** 2, abs=2e-4)
