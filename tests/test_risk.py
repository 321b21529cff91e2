"""VaR and CVaR hold the model's or the file's values."""

import math

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

import qamc
from qamc.contracts import Forward
from qamc.models import BlackScholes, Distribution
from tests.support import ROOT, random_problem

FORWARD = {"payoff": "forward", "spot": 100, "strike": 100, "rate": 0.03, "volatility": 0.2}


def lognormal_tail(level, deviation=0.2):
    z, strike = ndtri(1 - level), 100 * math.exp(-0.03)
    var = strike - 100 * math.exp(deviation * z - deviation**2 / 2)
    return var, strike - 100 * ndtr(z - deviation) / (1 - level)


def assert_holds(result, var, cvar, epsilon=math.inf, rounding=0.0):
    for (low, high), value in ((result.var_interval, var), (result.cvar_interval, cvar)):
        assert low - rounding <= value <= high + rounding
        assert high - low <= 2.00001 * epsilon
    assert not result.warnings or epsilon == math.inf


@pytest.mark.parametrize("epsilon", [0.3, 0.01, 1e-4])
@pytest.mark.parametrize("level", [0.2, 0.99, 0.99999])
def test_the_intervals_hold_the_models_values_within_epsilon(level, epsilon):
    result = qamc.risk(level=level, epsilon=epsilon, seed=1, **FORWARD)
    assert_holds(result, *lognormal_tail(level), epsilon)
    assert (result.guarantee, result.confidence) == ("proved", 0.95)


def test_a_loss_that_is_not_monotone_or_has_an_atom():
    z = ndtri((np.arange(2**20) + 0.5) / 2**20)
    prices = np.exp(0.5 * z - 0.125)
    for formula, losses in (
        ("-abs(S - 1.5) * (S < 3)", abs(prices - 1.5) * (prices < 3)),
        ("max(S - 1, 0)", -np.maximum(prices - 1, 0)),
    ):
        worst = np.sort(losses)[-(2**17) :]
        result = qamc.risk(payoff=formula, rate=0, level=0.875, seed=1)
        assert_holds(result, worst[0], worst.mean(), 1e-3, rounding=1e-5)


def test_the_users_grid_keeps_its_own_intervals_and_warns():
    result = qamc.risk(level=0.99, epsilon=0.01, qubits=5, seed=1, **FORWARD)
    assert_holds(result, result.grid_var, result.grid_cvar)
    assert result.grid_var - result.var_grid_error == pytest.approx(lognormal_tail(0.99)[0])
    assert "the grid's VaR, which is 1.44" in result.warnings[0]


@pytest.mark.parametrize("qubits", [None, 5])
@pytest.mark.parametrize("level", [0.90012, 0.99987])
def test_pooling_a_files_samples_keeps_the_tail(level, qubits, tmp_path):
    losses = np.sort(2 * np.random.default_rng(0).standard_t(3, 20_000))
    np.savetxt(tmp_path / "samples.csv", 100 - losses)
    var = losses[math.ceil(level * len(losses)) - 1]
    cvar = var + np.maximum(losses - var, 0).mean() / (1 - level)
    terms = {"payoff": "forward", "strike": 100, "rate": 0, "level": level, "epsilon": 0.01}
    result = qamc.risk(distribution=tmp_path / "samples.csv", qubits=qubits, seed=1, **terms)
    assert_holds(result, var, cvar, 0.01, rounding=0.01 if qubits else 1e-9)


def test_a_problem_from_python_is_sized_for_its_tail_too():
    problem = qamc.build_problem(BlackScholes(100, 0.03, 0.2), Forward(100))
    assert_holds(qamc.risk(problem, level=0.99, epsilon=0.01, seed=1), *lognormal_tail(0.99), 0.01)
    few = qamc.build_problem(Distribution([1, 2, 4], [0.2, 0.3, 0.5]), Forward(3))
    assert_holds(qamc.risk(few, level=0.7, seed=1), 1, 5 / 3, 1e-3)


@pytest.mark.parametrize(
    "options",
    [{"steps": 20}, {"scheme": "platen"}, {"steps": 3, "backend": "sampled"}],
    ids=str,
)
def test_paths_hold_the_values_of_the_law_that_they_lead_to(options):
    result = qamc.risk(level=0.99, epsilon=0.3, seed=1, **FORWARD, **options)
    assert_holds(result, *lognormal_tail(0.99), 0.3)
    assert result.guarantee == "empirical"


def test_ten_assets_hold_their_far_tail():
    """The values are from 2^25 quasi-random paths along the principal components."""
    market = {"spots": [100] * 10, "volatilities": [0.2] * 10, "correlation": 0.5, "rate": 0.03}
    result = qamc.risk(payoff="forward", strike=100, level=0.999, epsilon=0.5, seed=1, **market)
    assert_holds(result, 34.515, 36.989, 0.5, rounding=0.01)


def test_a_table_that_must_be_used_widens_the_intervals():
    result = qamc.risk(level=0.99, epsilon=0.1, steps=6, backend="statevector", seed=1, **FORWARD)
    assert_holds(result, *lognormal_tail(0.99))
    assert "needs a table" in result.warnings[0]


def test_the_cvar_allows_for_a_var_that_is_not_pinned_down():
    """The tail beyond 2 is a hair under 1 - level, so the CVaR is a hair under 10."""
    tail = 0.1 - 1e-9
    result = qamc.risk(qamc.Problem.from_table([tail, 1 - tail], [-10, -2]), level=0.9, seed=1)
    assert result.var_interval == (2, 10)
    assert_holds(result, 2, 2 + 8 * tail / 0.1)


def test_risk_and_book_state_their_confidence(cli):
    for line in ("risk --epsilon 0.1", f"book {ROOT / 'examples' / 'book.csv'} --epsilon 1"):
        assert "proved, at 90% confidence" in cli(f"{line} --confidence 0.9")[1]


@pytest.mark.parametrize("method", ["mrqae", "bayesian"])
def test_var_and_cvar_match_the_lognormal_formulas(method):
    result = qamc.risk(payoff="forward", level=0.95, rate=0, method=method, epsilon=2e-3, seed=1)
    z = -1.6448536269514722
    var, cvar = 1 - math.exp(0.5 * z - 0.125), 1 - 0.5 * math.erfc((0.5 - z) / math.sqrt(2)) / 0.05
    assert result.var_interval[0] <= result.grid_var <= result.var_interval[1]
    assert result.cvar_interval[0] <= result.grid_cvar <= result.cvar_interval[1]
    assert np.ptp(result.cvar_interval) < 5e-3
    assert result.grid_var - result.var_grid_error == pytest.approx(var, abs=1e-4)
    assert result.grid_cvar - result.cvar_grid_error == pytest.approx(cvar, abs=1e-4)


def test_var_on_a_knife_edge_widens_and_warns():
    result = qamc.risk(qamc.Problem.from_table([0.1, 0.5, 0.4], [-10, -2, 3]), level=0.9, seed=1)
    assert result.var_interval == (2, 10)
    assert result.cvar_interval[0] <= 10 <= result.cvar_interval[1]
    assert "too close" in result.warnings[0]


def test_risk_shares_the_failure_probability_over_its_estimates(monkeypatch):
    from qamc.pipeline.pricing import Pricing

    shares, run = [], Pricing.run
    monkeypatch.setattr(
        Pricing, "run", lambda self, *a: shares.append(self.plan.gamma) or run(self, *a)
    )
    result = qamc.risk(random_problem(30), level=0.8, confidence=0.9, seed=1)
    assert len(shares) == result.estimates > 4
    assert sum(shares) <= 0.1
