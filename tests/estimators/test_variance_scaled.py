import math

import numpy as np
import pytest
import scipy.stats

import qamc
from qamc.contracts import Call
from qamc.estimators import METHODS, variance_scaled
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import Goal
from qamc.estimators.tapers import taper_for
from qamc.pipeline.coin import IdealCoin
from tests.shared import FORWARD, flags, shapes
from tests.shared.coins import PAPERS_CALL, trials_on_law
from tests.support import FORWARD_PRICE, covers, half_width
from tests.support.estimates import SQUARE_ROOT, spy
from tests.support.probes import KAISER, SCALED

RARE_PAYMENT, ITS_EPSILON = shapes.spiked((1e-4, 300)), 0.00316


@pytest.mark.parametrize(
    ("name", "epsilon", "most"),
    [
        ("qpe --window kaiser", 1e-4, 5.5),
        ("variance-scaled", 1e-3, 4.6),
        ("variance-scaled", 1e-5, 2.7),
    ],
)
def test_the_calls_on_the_papers_call(name, epsilon, most):
    runs = trials_on_law(name, PAPERS_CALL, epsilon, 60)
    assert runs[:, 0].mean() <= most
    assert runs[:, 1].sum() >= scipy.stats.binom.ppf(1e-3, 60, 0.95)


def test_an_extreme_confidence_takes_no_taper():
    result = qamc.price(**SCALED, confidence=1 - 1e-9, seed=1)
    assert covers(result) and result.qubits == 6


def test_a_wider_grid_costs_the_scaled_step_little_at_a_fine_epsilon():
    narrow, wide = (
        np.median(trials_on_law("variance-scaled", shapes.on_a_grid(Call(1), width), 1e-6, 5)[:, 0])
        for width in (4, 8)
    )
    assert wide < 1.2 * narrow


@pytest.mark.parametrize(
    ("law", "epsilon", "most"),
    [
        (RARE_PAYMENT, ITS_EPSILON, 0.5),
        (shapes.spiked((1e-5, 300), (1e-3, -30)), 1e-3, 0.5),
        (shapes.rare_event(0.3 / 20**2, 20), 3e-3, 1),
        (shapes.two_point(0.5), 1e-4, 1.05),
    ],
    ids=["rare payment", "both sides", "near outlier", "coin"],
)
def test_shots_alone_cover_and_cost_at_most_so_much_of_the_plain_method(law, epsilon, most):
    calls, covered = trials_on_law("variance-scaled", law, epsilon, 40).T
    assert covered.sum() >= scipy.stats.binom.ppf(1e-3, 40, 0.95)
    assert calls.mean() < most * trials_on_law("qpe --window kaiser", law, epsilon, 5)[:, 0].mean()


def test_a_rare_payments_price_is_proved():
    problem = qamc.Problem.from_table(*RARE_PAYMENT)
    for seed in range(2):
        result = qamc.price(problem, **SCALED, epsilon=ITS_EPSILON, seed=seed)
        assert covers(result, 300 * 1e-4) and half_width(result) <= ITS_EPSILON
        assert (result.guarantee, result.warnings) == ("proved", ())
        assert result.loader_calls * ITS_EPSILON < 100


@pytest.mark.parametrize("is_stray", [False, True])
def test_the_shots_chances_of_a_miss_sum_to_at_most_gamma(monkeypatch, is_stray):
    """Even if no scaled shot says anything, and a plain one must end the run."""
    tapers = []
    monkeypatch.setattr(variance_scaled, "taper_for", spy(taper_for, tapers))
    if is_stray:
        monkeypatch.setattr(variance_scaled.MomentBounds, "_is_readable", lambda *_: False)
    ((calls, covered),) = trials_on_law("variance-scaled", RARE_PAYMENT, ITS_EPSILON, 1)
    assert 0.9 * 0.05 < sum(gamma for _, gamma, *_ in tapers) <= 0.05 * (1 + 1e-12)
    assert covered and (calls > 200) == is_stray


@pytest.mark.parametrize("options", [{"epsilon": 0.02}, {"epsilon": 1e-3, "max_k": 300}])
def test_a_run_that_bayesian_ends_is_not_called_proved(options):
    result = qamc.price(**SCALED, **options, grid=(0.01, 5), confidence=0.999, seed=1)
    assert result.guarantee == "empirical" and covers(result)


@pytest.mark.parametrize("options", [KAISER, SCALED])
@pytest.mark.parametrize("epsilon", [1e-3, 1e-8])
def test_a_signed_price_in_one_run_at_any_epsilon(options, epsilon):
    result = qamc.price(**options, **FORWARD, epsilon=epsilon, confidence=0.999, seed=1)
    assert covers(result, FORWARD_PRICE) and half_width(result) <= epsilon * (1 + 1e-6)
    assert result.guarantee == "proved"
    assert result.loader_calls == sum(r.shots * (2 * r.k + 1) for r in result.rounds)
    assert result.qubits > 6 + math.log2(1 / epsilon)


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_an_arithmetic_circuit(options):
    asian = {"payoff": "asian-call", "dates": 12, "epsilon": 1e-3, "confidence": 0.99}
    result = qamc.price(**options, **asian, seed=1)
    assert result.backend == "marginal" and covers(result) and result.qubits > 40
    assert len(result.rounds) < 8


@pytest.mark.parametrize("depth", [3_000, 100_000, 1_000_000])
def test_variance_scaled_keeps_to_a_depth(depth):
    result = qamc.price(**SCALED, grid=(0.01, 40), epsilon=1e-3, max_depth=depth, seed=1)
    assert max(r.depth for r in result.rounds) <= depth and covers(result)
    # Under a cap that its shots do not fit, it runs `bayesian`.
    assert result.guarantee == ("proved" if depth > 100_000 else "empirical")


def test_a_plain_last_shot_keeps_to_a_depth_that_a_scaled_one_as_long_would_fit():
    result = qamc.price(**SCALED, payoff="digital-call", epsilon=1e-3, max_depth=245_000, seed=1)
    assert max(r.depth for r in result.rounds) <= 245_000 and covers(result)


@pytest.mark.parametrize("estimator", [METHODS["variance-scaled"](), METHODS["qpe"]("kaiser")])
@pytest.mark.parametrize("revision", [1, 2])
def test_shots_that_disagree_leave_a_wide_interval_and_no_proof(estimator, revision):
    class Moving(IdealCoin):
        def narrowed(self, low, high):
            self.value = 0.6

    rng, goal = np.random.default_rng(0), Goal(1e-4, 0.05, SQUARE_ROOT, revision=revision)
    found = checked(estimator, Moving(0.4, SQUARE_ROOT, rng), goal, rng)
    assert found.is_contradicted and not found.is_proved
    assert 0 <= found.low < 0.4 and 0.6 < found.high <= 1


@pytest.mark.parametrize("estimator", [METHODS["variance-scaled"](), METHODS["qpe"]("kaiser")])
def test_the_interval_is_reported_after_each_shot(estimator):
    rng, reports = np.random.default_rng(0), []
    coin = IdealCoin(0.3, SQUARE_ROOT, rng)
    coin.narrowed = lambda *interval: reports.append((len(coin.asked), interval))
    found = checked(estimator, coin, Goal(1e-4, 0.05, SQUARE_ROOT), rng)
    assert [shots for shots, _ in reports] == list(range(1, len(coin.asked) + 1))
    assert reports[-1][1] == (found.low, found.high)


def test_a_tight_cap_leaves_the_last_shot_enough_of_gamma_to_fit():
    """`bayesian` would take over 7."""
    assert np.median(trials_on_law("variance-scaled", PAPERS_CALL, 1e-4, 5, cap=11_500)[:, 0]) < 3.6


@pytest.mark.parametrize(
    ("options", "used"),
    [({"epsilon": 0.05}, "bayesian"), ({"max_k": 40}, "bayesian"), ({}, "variance-scaled")],
)
def test_the_result_says_which_method_ran(cli, options, used):
    options = {"method": "variance-scaled", "epsilon": 2e-4, "qubits": 3, "seed": 1} | options
    result = qamc.price(**options)
    assert (result.method, result.method_used) == ("variance-scaled", used)
    assert ("method used" in cli("price", *flags(options))[1]) == (used == "bayesian")
