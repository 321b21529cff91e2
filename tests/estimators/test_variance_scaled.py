import math

import pytest
import scipy.stats

import qamc
from benchmarks import shapes
from benchmarks.probes import PAPERS_CALL, deviation, trials
from qamc.contracts import Call
from tests.support import FORWARD, FORWARD_PRICE, covers, half_width
from tests.support.probes import KAISER, SCALED


@pytest.mark.parametrize(
    ("name", "epsilon", "most"),
    [
        ("qpe --window kaiser", 1e-4, 5.5),
        ("variance-scaled", 1e-3, 4.5),
        ("variance-scaled", 1e-5, 3.5),
    ],
)
def test_the_calls_on_the_papers_call(name, epsilon, most):
    runs = trials(name, PAPERS_CALL, epsilon, 60)
    assert runs[:, 0].mean() <= most
    assert runs[:, 1].sum() >= scipy.stats.binom.ppf(1e-3, 60, 0.95)


def test_an_extreme_confidence_takes_no_taper():
    result = qamc.price(**SCALED, confidence=1 - 1e-9, seed=1)
    assert covers(result) and result.qubits == 6


def test_a_wider_grid_costs_the_scaled_step_little():
    narrow, wide = (
        trials("variance-scaled", shapes.on_a_grid(Call(1), width), 1e-4, 20)[:, 0].mean()
        for width in (4, 8)
    )
    assert wide < 1.2 * narrow


def test_a_payoff_that_no_shot_saw_is_covered_or_warned_of():
    law = shapes.rare_event(2 / 300**2, 300)
    problem, epsilon = qamc.Problem.from_table(*law), 5e-4 * deviation(law)
    results = [qamc.price(problem, **SCALED, epsilon=epsilon, seed=seed) for seed in range(4)]
    warned = [r for r in results if any("how heavy this payoff's tail" in w for w in r.warnings)]
    assert {r.guarantee for r in warned} == {"none"}
    assert all(covers(r) or r in warned for r in results)


def test_an_outlier_in_resonance_with_a_probe_is_warned_of():
    law = shapes.rare_event(0.3 / 20**2, 20)
    runs = trials("variance-scaled", law, 3e-3 * deviation(law), 100)
    assert runs[:, 1].mean() < 0.9 and runs[:, 1:].max(axis=1).mean() >= 0.95


@pytest.mark.parametrize("options", [KAISER, SCALED])
@pytest.mark.parametrize("epsilon", [1e-3, 1e-8])
def test_a_signed_price_in_one_run_at_any_epsilon(options, epsilon):
    result = qamc.price(**options, **FORWARD, epsilon=epsilon, confidence=0.999, seed=1)
    assert covers(result, FORWARD_PRICE) and half_width(result) <= epsilon * (1 + 1e-6)
    assert result.guarantee == ("proved" if options is KAISER else "empirical")
    assert result.loader_calls == sum(r.shots * (2 * r.k + 1) for r in result.rounds)
    assert result.qubits > 6 + math.log2(1 / epsilon)


@pytest.mark.parametrize("options", [KAISER, SCALED])
def test_an_arithmetic_circuit(options):
    asian = {"payoff": "asian-call", "dates": 12, "epsilon": 1e-3, "confidence": 0.99}
    result = qamc.price(**options, **asian, seed=1)
    assert result.backend == "marginal" and covers(result) and result.qubits > 40
    assert len(result.rounds) < 8


@pytest.mark.parametrize("depth", [3_000, 100_000, 300_000])
def test_variance_scaled_keeps_to_a_depth(depth):
    result = qamc.price(**SCALED, grid=(0.01, 40), epsilon=1e-3, max_depth=depth, seed=1)
    assert max(r.depth for r in result.rounds) <= depth and covers(result)
    # Under a low cap it runs `bayesian`, which has no counter.
    assert (result.qubits > 6) == (depth > 3_000)
