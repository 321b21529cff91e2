import math

import numpy as np
import pytest
import qiskit_algorithms as theirs
import scipy.stats
from qiskit.primitives import StatevectorSampler

import qamc
from benchmarks import peers
from benchmarks.estimators import default_readout, on_the_call, trials
from qamc.estimators import METHODS, iterative, likelihood
from qamc.estimators.intervals import angle_shots, clopper_pearson
from qamc.estimators.protocol import Goal, Readout
from qamc.pipeline.coin import IdealCoin
from qamc_backends import get_backend
from tests.support import FORWARD, FORWARD_PRICE, covers

ROOT = Readout(root=True)
ANGLES = [0, 0.02, math.pi / 6, math.pi / 4, math.pi / 3, math.pi / 2]


def estimate(method, value, epsilon, rng, readout=ROOT, max_k=None, **options):
    coin = IdealCoin(value, readout, rng)
    return METHODS[method](**options).estimate(coin, Goal(epsilon, 0.05, readout, max_k), rng), coin


@pytest.mark.parametrize("method", [name for name, m in METHODS.items() if m.guarantee != "none"])
@pytest.mark.parametrize("confidence", [0.9, 0.99])
def test_coverage_at_fixed_amplitudes(method, confidence):
    runs = 40 if method == "bayesian" else 100
    for index, angle in enumerate(ANGLES):
        value = math.sin(angle) ** 2 + default_readout(method).limits[0]
        covered = trials(method, value, 5e-3, runs, 1 - confidence, seed=index)[:, 2].sum()
        assert covered >= scipy.stats.binom.ppf(1e-3, runs, confidence), angle


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("epsilon", [0.45, 0.03, 1e-5])
def test_every_method_reaches_epsilon_within_its_own_bounds(method, epsilon):
    kind, rng = METHODS[method], np.random.default_rng(0)
    readouts = [Readout(signed=True)] * kind.reads_signed + [ROOT, Readout()] * (
        not kind.needs_signed
    )
    for readout in readouts:
        bounds = kind().bounds(Goal(epsilon, 0.05, readout))
        for value in np.linspace(*readout.limits, 6):
            found, coin = estimate(method, value, epsilon, rng, readout)
            assert max(found.value - found.low, found.high - found.value) <= epsilon * (1 + 1e-9)
            assert abs(found.value - value) < 3 * epsilon
            assert bounds.k is None or max(k for k, _ in coin.asked) <= bounds.k


@pytest.mark.parametrize("method", [name for name, m in METHODS.items() if m.honours_cap])
@pytest.mark.parametrize("cap", [0, 5])
def test_a_cap_is_honoured(method, cap):
    readout, rng = default_readout(method), np.random.default_rng(0)
    for value in np.linspace(*readout.limits, 5):
        found, coin = estimate(method, value, 3e-3, rng, readout, cap)
        assert max(k for k, _ in coin.asked) <= cap
        assert abs(found.value - value) < 6e-3


@pytest.mark.parametrize("method", METHODS)
def test_the_listed_cost_is_the_measured_one(method):
    assert on_the_call(method, 1e-3, 100)[:, 0].mean() * 1e-3 == pytest.approx(
        METHODS[method].profile.cost, rel=0.2
    )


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


@pytest.mark.parametrize("method", ["iqae", "miqae"])
def test_a_repeated_k_pools_hits_as_well_as_shots(method):
    class Alternating:
        batches = 0

        def hits(self, shots, k, shift=0.0):
            self.batches += 1
            return shots if self.batches % 2 else 0

    oracle = Alternating()
    found = METHODS[method](batch=2).estimate(oracle, Goal(0.3, 0.05, ROOT), None)
    assert oracle.batches > 3
    assert found.value == pytest.approx(0.5, abs=0.1)


def test_the_angle_bound_holds_at_every_probability():
    shots = angle_shots(0.1, 0.05)
    angles = np.arcsin(np.sqrt(np.arange(shots + 1) / shots))
    for theta in np.linspace(0, math.pi / 2, 200):
        weights = scipy.stats.binom.pmf(np.arange(shots + 1), shots, math.sin(theta) ** 2)
        assert weights[np.abs(angles - theta) > 0.1].sum() <= 0.05


@pytest.mark.parametrize("hits", [0, 3, 20])
def test_clopper_pearson_is_scipys(hits):
    assert clopper_pearson(hits, 20, 0.1) == pytest.approx(
        tuple(scipy.stats.binomtest(hits, 20).proportion_ci(0.9))
    )


@pytest.mark.parametrize(
    ("encoding", "wrong"),
    [("square-root", lambda p, f: p @ abs(f)), ("direct", lambda p, f: abs(p @ f))],
)
def test_absolute_reproduces_the_papers_failures(encoding, wrong):
    problem = peers.paper_problem("forward", 1.5)
    result = qamc.price(problem, method="miqae", sign="absolute", encoding=encoding, seed=1)
    assert covers(result, problem.discount_factor * wrong(problem.probabilities, problem.payoffs))
    assert result.guarantee == "none"
    assert "not the price" in result.warnings[0]


def test_split_shares_epsilon_and_gamma():
    result = qamc.price(method="monte-carlo", sign="split", epsilon=1e-2, seed=1, **FORWARD)
    scales = np.array([3.5, 1.49]) * math.exp(-0.01)
    half_widths = scales * np.sqrt(
        math.log(2 / 0.025) / 2 / np.array([r.shots for r in result.rounds])
    )
    assert half_widths.sum() == pytest.approx(1e-2, rel=1e-4)
    assert covers(result, FORWARD_PRICE)


def qiskit_sampler(shots):
    return StatevectorSampler(default_shots=shots, seed=np.random.default_rng(0))


def assert_alike(ours, qiskit):
    assert scipy.stats.ks_2samp(np.round(ours, 9), np.round(qiskit, 9)).pvalue > 0.005


def test_iqae_in_whole_batches_agrees_with_qiskit(monkeypatch):
    monkeypatch.setattr(iterative._Iterative, "_next_shots", lambda self, *_: self.batch)
    rng, p = np.random.default_rng(0), 0.45
    peer = theirs.IterativeAmplitudeEstimation(2e-3, 0.05, sampler=qiskit_sampler(100))
    results = [peer.estimate(peers.coin_problem(p)) for _ in range(80)]
    runs = [estimate("iqae", p, 2e-3, rng) for _ in range(400)]
    assert_alike([found.value for found, _ in runs], [r.estimation for r in results])
    assert_alike(
        [sum(k * n for k, n in coin.asked) for _, coin in runs],
        [r.num_oracle_queries for r in results],
    )


def test_mlae_agrees_with_qiskit():
    rng, p = np.random.default_rng(0), 0.3
    schedule = METHODS["mlae-exponential"]().schedule(Goal(1e-2, 0.05, ROOT))
    peer = theirs.MaximumLikelihoodAmplitudeEstimation(list(schedule), sampler=qiskit_sampler(100))
    ours = [estimate("mlae-exponential", p, 1e-2, rng)[0].value for _ in range(400)]
    assert_alike(ours, [peer.estimate(peers.coin_problem(p)).estimation for _ in range(12)])


def test_faster_agrees_with_qiskit():
    rng, p, levels = np.random.default_rng(0), 0.3, 6
    peer = theirs.FasterAmplitudeEstimation(
        0.05 / (2 * levels), levels, rescale=False, sampler=qiskit_sampler(1)
    )
    ours = [estimate("faster", p, 0.07, rng)[0].value for _ in range(400)]
    assert_alike(
        ours, [16 * peer.estimate(peers.coin_problem(p / 16)).estimation for _ in range(12)]
    )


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
