import pytest

import qamc
from qamc.contracts import Forward
from qamc.models import BlackScholes, Distribution
from tests.support.tails import FORWARD, assert_holds, lognormal_tail


def test_a_problem_from_python_is_sized_for_its_tail_too():
    problem = qamc.build_problem(BlackScholes(100, 0.03, 0.2), Forward(100))
    assert_holds(qamc.risk(problem, level=0.99, epsilon=0.01, seed=1), *lognormal_tail(0.99), 0.01)
    few = qamc.build_problem(Distribution([1, 2, 4], [0.2, 0.3, 0.5]), Forward(3))
    assert_holds(qamc.risk(few, level=0.7, seed=1), 1, 5 / 3, 1e-3)


@pytest.mark.parametrize(
    "options",
    [
        {"steps": 20},
        {"scheme": "platen"},
        {"steps": 3, "backend": "sampled"},
    ],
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
