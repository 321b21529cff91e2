import math

import numpy as np
import pytest
import qiskit_algorithms as theirs

from benchmarks import peers
from benchmarks.coverage import READOUTS, miss_rates
from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal
from tests.support.estimates import (
    SQUARE_ROOT,
    assert_alike,
    estimate,
    log_likelihoods,
    qiskit_sampler,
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


def test_mlae_agrees_with_qiskit():
    rng, p = np.random.default_rng(0), 0.3
    schedule = METHODS["mlae-exponential"]().schedule(Goal(1e-2, 0.05, SQUARE_ROOT))
    peer = theirs.MaximumLikelihoodAmplitudeEstimation(list(schedule), sampler=qiskit_sampler(100))
    ours = [estimate("mlae-exponential", p, 1e-2, rng)[0].value for _ in range(400)]
    assert_alike(ours, [peer.estimate(peers.coin_problem(p)).estimation for _ in range(12)])
