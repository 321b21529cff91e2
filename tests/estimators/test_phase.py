import math

import numpy as np
import pytest
import qiskit_algorithms as theirs
import scipy.stats

import qamc
from qamc.estimators import METHODS, phase
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from qamc_backends import get_backend
from tests.shared import peers
from tests.shared.coins import ESTIMATORS, READOUTS, covered
from tests.support import covers
from tests.support.estimates import SQUARE_ROOT, assert_covers, qiskit_sampler, recorded, spy
from tests.support.probes import ITERATIVE


@pytest.mark.parametrize("gamma", [0.1, 0.05, 1e-4])
def test_qpe_takes_the_fewest_shots_whose_median_holds(gamma):
    goal = Goal(1e-2, gamma, SQUARE_ROOT)
    bounds = METHODS["qpe"]().bounds(goal)
    misses = [
        scipy.stats.binom.sf(n // 2, n, 1 - 8 / math.pi**2)
        for n in (bounds.shots, bounds.shots - 2)
    ]
    assert misses[0] <= gamma < misses[1]
    found, _ = recorded("qpe", 0.3, goal)
    width = np.ptp(SQUARE_ROOT.angle(np.array([found.low, found.high])))
    assert width == pytest.approx(2 * math.pi / (bounds.k + 1))


def test_qpe_agrees_with_qiskit():
    problem = qamc.Problem.from_table([0.7, 0.3], [0, 1])
    peer = theirs.AmplitudeEstimation(4, sampler=qiskit_sampler(20_000))
    start = peers.oracle(problem)
    expected = peer.estimate(theirs.EstimationProblem(start, [1])).samples
    circuit = qamc.circuit(problem, method="qpe", epsilon=0.2).compiled
    found = get_backend("statevector").probabilities(circuit)
    values = np.sin(np.pi * np.arange(16) / 16) ** 2
    for value, frequency in expected.items():
        assert found[np.abs(values - value) < 1e-6].sum() == pytest.approx(frequency, abs=0.012)


@pytest.mark.parametrize("backend", ["auto", "marginal", "qsim"])
def test_iterative_estimation_prices(backend):
    result = qamc.price(**ITERATIVE, qubits=3, epsilon=0.02, backend=backend, seed=1)
    assert covers(result) and result.qubits == 5


@pytest.mark.parametrize("readout", ["square-root", "direct"])
@pytest.mark.parametrize("epsilon", [0.2, 1e-3])
def test_a_window_covers_and_keeps_to_its_bound(readout, epsilon):
    estimator, goal = ESTIMATORS["qpe --window kaiser"], Goal(epsilon, 0.1, READOUTS[readout])
    for value in (0, 1e-3, 0.25, 0.5, 0.97, 1):
        assert_covers(covered(estimator, goal, value, 1000), 1000, 0.9)
        coin = IdealCoin(value, goal.readout, rng := np.random.default_rng(0))
        estimator.estimate(coin, goal, rng)
        assert max(k for k, _ in coin.asked) <= estimator.bounds(goal).k


def test_a_windows_two_shots_share_gamma(monkeypatch):
    calls = []
    monkeypatch.setattr(phase, "_probed", spy(phase._probed, calls))
    recorded("qpe", 0.3, Goal(1e-4, 0.05, SQUARE_ROOT), window="kaiser")
    assert len(calls) == 2 and sum(call[3] for call in calls) == pytest.approx(0.05)
