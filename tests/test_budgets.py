"""Every share of γ, and every bound, that a guarantee rests on.

The bounds are loose, so counting misses would not notice one of them spent twice. These tests work
out what a run spent, from formulas written out again.
"""

import math

import numpy as np
import pytest
import scipy.stats

from qamc.estimators import METHODS, adaptive, intervals, iterative, noise_aware, real
from qamc.estimators.protocol import Goal, Readout
from tests.test_estimator_coverage import run

ROOT, DIRECT, SIGNED = Readout(root=True), Readout(), Readout(signed=True)
GAMMA = 0.05


def spy(function, calls):
    return lambda *arguments: calls.append(arguments) or function(*arguments)


def hoeffding_miss(shots, radius):
    return 2 * math.exp(-2 * shots * radius**2)


def angle_miss(shots, half_width):
    return 2 * math.exp(shots * math.log1p(-(math.sin(half_width) ** 2)))


def assert_fewest(miss, shots, width, gamma):
    assert miss(shots, width) <= gamma < miss(shots - 1, width)


def log_likelihoods(readout, values, records):
    return sum(
        scipy.stats.binom.logpmf(hits, n, np.sin((2 * k + 1) * readout.angle(values, shift)) ** 2)
        for k, shift, n, hits in records
    )


@pytest.mark.parametrize("gamma", [0.5, 0.05, 1e-4])
def test_each_bound_pays_for_both_tails(gamma):
    assert_fewest(hoeffding_miss, intervals.hoeffding_shots(0.02, gamma), 0.02, gamma)
    assert_fewest(angle_miss, intervals.angle_shots(0.02, gamma), 0.02, gamma)
    low, high = intervals.hoeffding(200, 500, gamma)
    assert [hoeffding_miss(500, r) for r in (0.4 - low, high - 0.4)] == pytest.approx([gamma] * 2)
    assert 2 * scipy.stats.norm.sf(intervals.normal_quantile(gamma)) == pytest.approx(gamma)


@pytest.mark.parametrize("method", ["mrqae", "rqae", "iqae", "miqae"])
@pytest.mark.parametrize("cap", [0, 7])
def test_the_last_round_at_a_cap_spends_half_of_gamma(method, cap):
    readout = SIGNED if METHODS[method].needs_signed else DIRECT
    found, records = run(method, 0.02, Goal(1e-4, GAMMA, readout, cap))
    k, shift, shots, _ = records[-1]
    assert_fewest(angle_miss, shots, (2 * k + 1) * 1e-4, GAMMA / 2)
    assert np.ptp(readout.angle(np.array([found.low, found.high]), shift)) == pytest.approx(2e-4)


@pytest.mark.parametrize("cap", [None, 60])
@pytest.mark.parametrize("method", ["mrqae", "rqae"])
def test_the_real_methods_other_rounds_keep_to_the_rest(method, cap, monkeypatch):
    calls, goal, estimator = [], Goal(1e-4, GAMMA, SIGNED, cap), METHODS[method]()
    monkeypatch.setattr(real, "hoeffding", spy(real.hoeffding, calls))
    _, records = run(method, 0.21, goal)
    rounds = [k for k, *_ in records[2 : len(records) - (cap is not None)]]
    assert [gamma for *_, gamma in calls] == [estimator.round(goal, k)[1] for k in rounds]
    if method == "rqae":
        gain = math.asin(math.sin(math.pi / 16)) / math.asin(2e-4)
        spent = estimator.round(goal, 0)[1] * math.log2(8 * gain)
        assert spent == pytest.approx(GAMMA if cap is None else GAMMA / 2)
    else:
        # The shares grow with the multiplier, which doubles: their sum is twice the last.
        deepest = goal.capped(estimator.k_max(goal))
        assert 2 * estimator.round(goal, deepest)[1] == pytest.approx(GAMMA / 2)


@pytest.mark.parametrize("method", ["mrqae", "rqae"])
def test_the_first_round_allows_for_both_of_its_coins(method):
    goal = Goal(0.3, GAMMA, SIGNED)
    found, ((_, shift, shots, _), _) = run(method, 0.0, goal)
    radius = shift * (found.high - found.low)
    assert hoeffding_miss(shots, radius) == pytest.approx(METHODS[method]().round(goal, 0)[1])


@pytest.mark.parametrize("cap", [None, 40])
@pytest.mark.parametrize("method", ["iqae", "miqae"])
def test_the_iterative_methods_take_their_published_shares(method, cap, monkeypatch):
    # Sizing a last batch tries the bound on hits that are only supposed.
    monkeypatch.setattr(iterative._Iterative, "_next_shots", lambda self, *_: self.batch)
    calls, bound = [], METHODS[method]().bound
    monkeypatch.setitem(iterative.BOUNDS, bound, spy(iterative.BOUNDS[bound], calls))
    _, records = run(method, 0.3, Goal(1e-4, GAMMA, ROOT, cap))
    whole, largest = GAMMA if cap is None else GAMMA / 2, math.pi / 4e-4
    multipliers = np.array([2 * k + 1 for k, *_ in records[: len(calls)]])
    # 13 doublings fit below the largest multiplier, and a tripling series sums to 3/2 of its last.
    shares = np.full(len(calls), 1 / 13) if method == "iqae" else multipliers / (1.5 * largest)
    assert [gamma for *_, gamma in calls] == pytest.approx(whole * shares)
    distinct = np.unique(multipliers)
    assert min(distinct[1:] / distinct[:-1]) >= METHODS[method].growth >= 2 + (method == "miqae")


def test_adaptive_pays_for_every_look_of_every_round(monkeypatch):
    calls, goal = [], Goal(1e-4, GAMMA, ROOT)
    monkeypatch.setattr(adaptive, "hoeffding", spy(adaptive.hoeffding, calls))
    _, records = run("adaptive", 0.3, goal, batch=10)
    largest = 2 * METHODS["adaptive"]().bounds(goal).k + 1
    rounds = sum(3**i <= largest for i in range(30))
    # The sum of 1/j² is π²/6.
    shares = [gamma * (shots / 10) ** 2 * math.pi**2 / 6 for _, shots, gamma in calls]
    assert shares == pytest.approx([GAMMA / rounds] * len(calls))
    distinct = np.unique([2 * k + 1 for k, *_ in records])
    assert min(distinct[1:] / distinct[:-1]) >= 3


@pytest.mark.parametrize("readout", [ROOT, DIRECT])
def test_faster_takes_nakajis_shots_and_widths(readout):
    levels = math.ceil(math.log2(2 * math.pi / 3e-3)) + readout.root
    logarithm = math.log(2 / (GAMMA / (2 * levels)))
    for value, weights in ((0.5, (1944, 972)), (1e-9, (1944,))):
        found, records = run("faster", value, Goal(1e-3, GAMMA, readout))
        assert {shots for _, _, shots, _ in records} == {math.ceil(w * logarithm) for w in weights}
        _, shift, shots, hits = records[-1]
        phases = (2 ** (levels + 1) + 2) * readout.angle(np.array([found.low, found.high]), shift)
        if len(weights) == 2:
            assert np.ptp(phases) == pytest.approx(2 * math.pi / 3)
        else:
            assert 1 - 2 * hits / shots - math.cos(phases[1]) == pytest.approx(math.sqrt(12 / 1944))


@pytest.mark.parametrize("gamma", [0.1, 0.05, 1e-4])
def test_qpe_takes_the_fewest_shots_whose_median_holds(gamma):
    goal = Goal(1e-2, gamma, ROOT)
    bounds = METHODS["qpe"]().bounds(goal)
    misses = [
        scipy.stats.binom.sf(n // 2, n, 1 - 8 / math.pi**2)
        for n in (bounds.shots, bounds.shots - 2)
    ]
    assert misses[0] <= gamma < misses[1]
    found, _ = run("qpe", 0.3, goal)
    width = np.ptp(ROOT.angle(np.array([found.low, found.high])))
    assert width == pytest.approx(2 * math.pi / (bounds.k + 1))


@pytest.mark.parametrize(("readout", "miss"), [(ROOT, hoeffding_miss), (DIRECT, angle_miss)])
def test_monte_carlo_spends_gamma_once(readout, miss):
    found, ((_, _, shots, _),) = run("monte-carlo", 0.3, Goal(1e-2, GAMMA, readout))
    assert_fewest(miss, shots, 1e-2, GAMMA)
    ends = np.array([found.low, found.high])
    half_width = np.ptp(ends if readout.root else readout.angle(ends)) / 2
    assert miss(shots, half_width) == pytest.approx(GAMMA, rel=1e-3)


def test_qoprime_finds_each_residue_well_within_its_interval():
    found, (_, *deep) = run("qoprime", 0.3, Goal(2e-3, GAMMA, ROOT))
    whole = 9 * 11 * 13
    for k, _, shots, _ in deep:
        deviation = 1 / (2 * (2 * k + 1) * math.sqrt(shots))
        assert deviation / (math.pi / 2 / whole) < 0.035
    assert np.ptp(ROOT.angle(np.array([found.low, found.high]))) == pytest.approx(math.pi / whole)


@pytest.mark.parametrize("gamma", [0.05, 1e-4])
def test_maximum_likelihood_keeps_every_value_within_chernoffs_threshold(gamma):
    found, records = run("mlae-exponential", 0.3, Goal(1e-2, gamma, ROOT))
    values = np.linspace(0.28, 0.32, 4001)
    logs = log_likelihoods(ROOT, values, records)
    inside = values[logs >= logs.max() - math.log(2 / gamma)]
    assert found.high - found.low == pytest.approx(np.ptp(inside), rel=0.04)


@pytest.mark.parametrize(
    ("readout", "value", "epsilon", "gamma", "cap"),
    [
        (ROOT, 0.4, 0.01, 0.05, None),
        (ROOT, 0.5, 0.1, 0.05, None),
        (ROOT, 0.5, 0.03, 0.5, None),
        (ROOT, 0.001, 0.001, 0.05, None),
        (ROOT, 0.001, 0.001, 0.1, None),
        (ROOT, 0.005, 0.01, 0.05, 2),
        (DIRECT, 0.01, 0.01, 0.05, None),
    ],
)
def test_bayesian_stops_only_where_the_docs_say(readout, value, epsilon, gamma, cap):
    angles = (np.arange(8000) + 0.5) * math.pi / 16000
    values, spent = readout.value(angles), min(gamma, 0.1)
    for seed in range(12):
        found, records = run("bayesian", value, Goal(epsilon, gamma, readout, cap), seed)
        weights = np.exp(log_likelihoods(readout, values, records))
        inside = (found.low <= values) & (values <= found.high)
        coarseness = np.ptp(angles[inside]) / 0.2
        # The factors allow for the estimator's cells: half of one is worth 0.4 nats in the tail.
        assert weights[~inside].sum() / weights.sum() <= 1.1 * 0.8 * spent / (1 + coarseness**2)
        at_an_end = 2.5 * gamma if readout.root and gamma <= 0.05 and cap is None else spent
        allowed = at_an_end + (max(found.low, 0) / epsilon) ** 2 * spent
        assert weights[~inside].max() / weights[inside].mean() <= 1.5 * allowed


def test_noise_aware_pays_for_its_looks_and_is_surer_of_its_windows(monkeypatch):
    calls = []
    monkeypatch.setattr(noise_aware._Fringe, "fit", spy(noise_aware._Fringe.fit, calls))
    run("noise-aware", 0.3, Goal(1e-3, GAMMA, ROOT))
    window, interval = (2 * scipy.stats.norm.sf(s) for s in sorted({c[2] for c in calls})[::-1])
    assert interval == pytest.approx(GAMMA / 1.5)
    assert window < 1e-5


@pytest.mark.parametrize(
    ("multiplier", "value", "bias"),
    [
        (1, 0.5, 0.7 * (1 / 0.8 - 1)),
        (3, 0.02, math.expm1(0.01) * (0.5 + 0.01) + 0.1 * 0.25 / 9),
        (25, 0.5, math.expm1(0.01) * (0.8 / 20 + 0.01) + 0.1 * 0.25 / 625),
    ],
)
def test_noise_aware_widens_by_the_constants_that_its_coverage_was_measured_with(
    multiplier, value, bias
):
    ends = noise_aware._Fit(multiplier, (value, value), 0.8).widened(ROOT, 0.01)
    assert ROOT.angle(np.array(ends)) - ROOT.angle(value) == pytest.approx([-bias, bias])
