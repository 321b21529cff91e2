"""Coverage where it is hardest to keep: near the ends, at coarse ε, under caps and under noise."""

import math

import numpy as np
import pytest
import scipy.stats

import qamc
from benchmarks.coverage import READOUTS, RecordingCoin, covered, miss_rates
from qamc.estimators import METHODS
from qamc.estimators.likelihood import log_likelihood
from qamc.estimators.protocol import Goal
from tests.support import covers

ROOT = READOUTS["square-root"]


def run(method, value, goal, seed=0, **options):
    rng = np.random.default_rng(seed)
    coin = RecordingCoin(value, goal.readout, rng)
    return METHODS[method](**options).estimate(coin, goal, rng), coin.records


def test_weighted_miss_rates_are_the_exact_ones():
    goal, values = Goal(0.2, 0.9, ROOT), np.linspace(0.3, 0.7, 9)
    estimator = METHODS["monte-carlo"]()
    shots = estimator.bounds(goal).shots
    hits = np.arange(shots + 1)[:, None]
    missed = abs(hits / shots - values) > math.sqrt(math.log(2 / 0.9) / (2 * shots))
    exact = (scipy.stats.binom.pmf(hits, shots, values) * missed).sum(axis=0)
    rates, errors = miss_rates(estimator, goal, values, 300)
    assert max(abs(rates - exact) / errors) < 3
    assert max(errors / exact) < 0.1


@pytest.mark.parametrize(
    ("readout", "value", "epsilon", "confidence", "runs"),
    [
        ("square-root", 0.0202, 0.01, 0.95, 250),
        ("square-root", 0.5, 0.2, 0.95, 100),
        ("square-root", 0.5, 0.2, 0.5, 30),
        ("direct", 0.0, 0.3, 0.5, 30),
        ("signed", -0.4798, 0.01, 0.8, 60),
    ],
)
def test_bayesian_covers_near_an_end_and_at_coarse_epsilon(
    readout, value, epsilon, confidence, runs
):
    goal = Goal(epsilon, 1 - confidence, READOUTS[readout])
    count = covered(METHODS["bayesian"](), goal, value, runs)
    assert count >= scipy.stats.binom.ppf(0.02, runs, confidence)


@pytest.mark.parametrize("readout", READOUTS)
@pytest.mark.parametrize("gap", [0, 5e-5, 1 - 5e-5, 1])
def test_bayesian_with_no_depth_resolves_a_value_near_an_end(readout, gap):
    goal = Goal(5e-6, 1e-3, READOUTS[readout], 0)
    value = goal.readout.limits[0] + gap
    found, _ = run("bayesian", value, goal)
    assert found.low <= value <= found.high


def test_bayesian_prices_a_remote_digital_with_no_depth():
    options = {"payoff": "digital-call", "strike": 5.7, "encoding": "direct", "epsilon": 1e-5}
    result = qamc.price(method="bayesian", max_k=0, seed=1, **options)
    assert covers(result)
    assert result.shots < 3 * result.classical_samples


def test_the_likelihood_keeps_its_precision_at_the_most_shots():
    shots, deviations = 10**18, np.array([0, 1, 2, 3])
    values = 0.25 + deviations * math.sqrt(0.25 * 0.75 / shots)
    logs = log_likelihood(ROOT, values, [(0, 0.0, shots, shots // 4)])
    assert logs[0] - logs == pytest.approx(deviations**2 / 2, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "readout", "epsilon", "gamma"),
    [("noise-aware", "direct", 0.2, 1e-4), ("mlae-exponential", "direct", 0.2, 0.05)],
)
def test_a_count_of_few_hits_is_not_taken_for_normal(method, readout, epsilon, gamma):
    goal, values = Goal(epsilon, gamma, READOUTS[readout], 0), np.linspace(0, 0.48, 21)
    rates, errors = miss_rates(METHODS[method](), goal, values, 25)
    assert max(rates - errors) <= gamma


@pytest.mark.parametrize("payoffs", [[0, 1], [1, 0]])
def test_noise_aware_covers_a_rare_state_whose_faults_leave_the_contrast_whole(payoffs):
    problem = qamc.Problem.from_table([1 - 1e-4, 1e-4], payoffs)
    options = {"method": "noise-aware", "noise": "dephasing:3e-3", "epsilon": 4e-5}
    results = [qamc.price(problem, seed=seed, **options) for seed in range(5)]
    assert all(map(covers, results))
    assert {r.guarantee for r in results} == {"empirical"}
    assert all(r.errors.sampling < 2e-4 and "asked for" in r.warnings[-1] for r in results)
