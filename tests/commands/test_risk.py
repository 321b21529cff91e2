import math

import numpy as np
import pytest

import qamc
from qamc.estimators import METHODS
from qamc.pipeline.coin import IdealCoin
from tests.shared import ROOT
from tests.support.estimates import spy
from tests.support.tails import FORWARD, assert_holds, lognormal_tail


@pytest.mark.parametrize("epsilon", [0.3, 0.01, 1e-4])
@pytest.mark.parametrize("level", [0.2, 0.99, 0.99999])
def test_the_intervals_hold_the_models_values_within_epsilon(level, epsilon):
    result = qamc.risk(level=level, epsilon=epsilon, seed=1, **FORWARD)
    assert_holds(result, *lognormal_tail(level), epsilon)
    assert (result.guarantee, result.confidence) == ("proved", 0.95)


def test_the_users_grid_keeps_its_own_intervals_and_warns():
    result = qamc.risk(level=0.99, epsilon=0.01, qubits=5, seed=1, **FORWARD)
    assert_holds(result, result.grid_var, result.grid_cvar)
    assert result.grid_var - result.var_grid_error == pytest.approx(lognormal_tail(0.99)[0])
    assert "the grid's VaR, which is 1.44" in result.warnings[0]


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


@pytest.mark.parametrize(
    "options", [FORWARD | {"epsilon": 0.01}, {"portfolio": ROOT / "examples" / "portfolio.csv"}]
)
def test_the_estimates_chances_of_missing_sum_to_at_most_gamma(monkeypatch, options):
    calls, method = [], METHODS["mrqae"]
    monkeypatch.setattr(method, "estimate", spy(method.estimate, calls))
    qamc.risk(level=0.95, seed=1, **{"epsilon": 0.1} | options)
    shares = [goal.gamma for _, oracle, goal, _ in calls if not isinstance(oracle, IdealCoin)]
    assert 0.025 < sum(shares) <= 0.05 * (1 + 1e-9)
