import math

import numpy as np
import pytest
import scipy.stats

import qamc
from qamc.estimators import METHODS, likelihood
from qamc.estimators.batches import next_batch
from qamc.estimators.protocol import Goal
from tests.shared import FORWARD
from tests.shared.coins import READOUTS, covered, trials
from tests.support import covers
from tests.support.estimates import DIRECT, SIGNED, SQUARE_ROOT, estimate, log_likelihoods, recorded


@pytest.mark.parametrize(
    ("readout", "value", "epsilon", "gamma", "cap"),
    [
        (SQUARE_ROOT, 0.4, 0.01, 0.05, None),
        (SQUARE_ROOT, 0.5, 0.1, 0.05, None),
        (SQUARE_ROOT, 0.5, 0.03, 0.5, None),
        (SQUARE_ROOT, 0.001, 0.001, 0.05, None),
        (SQUARE_ROOT, 0.001, 0.001, 0.1, None),
        (SQUARE_ROOT, 0.005, 0.01, 0.05, 2),
        (DIRECT, 0.01, 0.01, 0.05, None),
    ],
)
def test_bayesian_stops_only_where_the_docs_say(readout, value, epsilon, gamma, cap):
    angles = (np.arange(8000) + 0.5) * math.pi / 16000
    values, spent = readout.value(angles), min(gamma, 0.1)
    for seed in range(12):
        found, records = recorded("bayesian", value, Goal(epsilon, gamma, readout, cap), seed)
        weights = np.exp(log_likelihoods(readout, values, records))
        inside = (found.low <= values) & (values <= found.high)
        coarseness = np.ptp(angles[inside]) / 0.2
        # The factors allow for the estimator's cells: half of one is worth 0.4 nats in the tail.
        assert weights[~inside].sum() / weights.sum() <= 1.1 * 0.8 * spent / (1 + coarseness**2)
        at_an_end = 2.5 * gamma if readout.root and gamma <= 0.05 and cap is None else spent
        allowed = at_an_end + (max(found.low, 0) / epsilon) ** 2 * spent
        assert weights[~inside].max() / weights[inside].mean() <= 1.5 * allowed


@pytest.mark.parametrize(
    ("readout", "value", "epsilon", "confidence", "runs"),
    [
        ("square-root", 0.0202, 0.01, 0.95, 250),
        ("square-root", 0.5, 0.2, 0.95, 100),
        ("square-root", 0.5, 0.2, 0.5, 30),
        ("direct", 0.0, 0.3, 0.5, 30),
        ("signed", -0.4798, 0.01, 0.8, 60),
        ("signed", 0.4798, 0.01, 0.95, 100),
        ("signed", 0.0, 0.05, 0.95, 100),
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
    found, _ = recorded("bayesian", value, goal)
    assert found.low <= value <= found.high


def test_bayesian_prices_a_remote_digital_with_no_depth():
    options = {"payoff": "digital-call", "strike": 5.7, "encoding": "direct", "epsilon": 1e-5}
    result = qamc.price(method="bayesian", max_k=0, seed=1, **options)
    assert covers(result)
    assert result.shots < 3 * result.classical_samples


@pytest.mark.parametrize("p", [0.05, 0.5])
def test_bayesian_meets_its_cost_target(p):
    assert trials("bayesian", p, 1e-3, 100)[:, 0].mean() * 1e-3 <= 4.5 * 2 * math.sqrt(p * (1 - p))


def test_bayesian_keeps_no_grid_of_one_over_epsilon_points(monkeypatch):
    sizes, original = [], likelihood.log_likelihood
    monkeypatch.setattr(
        likelihood, "log_likelihood", lambda r, v, d: sizes.append(len(v)) or original(r, v, d)
    )
    found, coin = estimate("bayesian", 0.3, 1e-10, np.random.default_rng(0))
    assert abs(found.value - 0.3) < 1e-10
    assert max(sizes) < 50_000
    assert coin.shots < 300


def test_bayesian_stays_efficient_with_no_depth_at_all():
    found, coin = estimate("bayesian", 0.5, 1e-7, np.random.default_rng(0), max_k=0)
    assert abs(found.value - 0.5) < 2e-7
    assert coin.shots < 2 * (1.96 * 0.5 / 1e-7) ** 2


def test_a_batch_gives_bayesian_fewer_circuits():
    single, batched = (qamc.price(method="bayesian", batch=b, seed=1, **FORWARD) for b in (1, 50))
    assert {r.shots for r in batched.rounds} == {50}
    assert len(batched.rounds) < len(single.rounds) / 3
    # One run in fifty misses ε, so ask for twice that.
    assert max(abs(r.price - r.grid_price) for r in (single, batched)) < 2e-3
    assert single.loader_calls == single.oracle_calls


def _median_calls(value, goal, batch):
    runs = [recorded("bayesian", value, goal, seed, batch=batch)[1] for seed in range(7)]
    return np.median([sum(shots * (2 * k + 1) for k, _, shots, _ in run) for run in runs])


@pytest.mark.parametrize("batch", [1, 20])
@pytest.mark.parametrize("value", [-0.45, 0.0, 0.3])
def test_bayesian_comes_near_the_bound_of_the_outward_shift_under_a_cap(value, batch):
    gap, epsilon = 0.5 - abs(value), 2.5e-4
    bound = 1.96**2 * gap * (2 - gap) / (4 * 21 * epsilon**2)
    assert _median_calls(value, Goal(epsilon, 0.05, SIGNED, 10), batch) < 1.3 * bound


@pytest.mark.parametrize("batch", [1, 100])
@pytest.mark.parametrize("value", [-0.5, -0.45, 0.499])
def test_the_outward_shift_halves_bayesians_calls_near_an_end_with_no_cap(value, batch):
    old, new = (_median_calls(value, Goal(2.5e-4, 0.05, SIGNED, revision=r), batch) for r in (1, 2))
    assert new < old / 2


@pytest.mark.parametrize("batch", [1, 20])
@pytest.mark.parametrize("readout", [SQUARE_ROOT, DIRECT])
def test_bayesian_has_one_schedule_on_an_unsigned_readout(readout, batch):
    old, new = (
        recorded("bayesian", 0.9, Goal(1e-3, 0.05, readout, revision=r), batch=batch)
        for r in (1, 2)
    )
    assert old == new


def test_batches_never_repeat_the_furthest_shift_which_would_leave_a_mirror_image_standing():
    axis, rng = likelihood.Axis(SIGNED, 0.5), np.random.default_rng(0)
    circuits = {next_batch(axis, axis.angle(0.45), 0.02, 0.1, 100, rng) for _ in range(5)}
    assert len(circuits) == 5 and all(k == 1 and 0.47 < shift < 0.5 for k, shift in circuits)


@pytest.mark.parametrize("method", ["bayesian", "variance-scaled"])
def test_a_confidence_that_rounding_would_hide_is_refused_at_once(method):
    options = {"qubits": 2, "epsilon": 0.01, "seed": 1}
    with pytest.raises(qamc.LimitError, match=r"at most 1 - 1e-12.*--variant staged"):
        qamc.price(method=method, confidence=1 - 1e-15, **options)
    assert qamc.price(method=method, confidence=1 - 1e-12, **options | {"epsilon": 0.2}).shots
    assert qamc.price(variant="staged", confidence=1 - 1e-15, **options).guarantee == "proved"
