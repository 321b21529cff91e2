import math

import pytest

import qamc
from qamc import contracts as c
from tests.support.markets import PAPER


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("S^2", math.exp(0.27)),
        ("log(S)", -0.115),
        ("sqrt(S)", math.exp(-0.02625)),
        ("2/S", 2 * math.exp(0.24)),
        ("+".join(["S"] * 99), 99 * math.exp(0.01)),
    ],
)
def test_curved_formulas_match_lognormal_moments(formula, mean):
    assert qamc.build_problem(PAPER, c.Expression(formula)).grid_price == pytest.approx(
        mean * math.exp(-0.01)
    )
