import qamc
from tests.support import random_problem
from tests.support.tails import assert_holds


def test_the_cvar_allows_for_a_var_that_is_not_pinned_down():
    """The tail beyond 2 is a hair under 1 - level, so the CVaR is a hair under 10."""
    tail = 0.1 - 1e-9
    result = qamc.risk(qamc.Problem.from_table([tail, 1 - tail], [-10, -2]), level=0.9, seed=1)
    assert result.var_interval == (2, 10)
    assert_holds(result, 2, 2 + 8 * tail / 0.1)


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
