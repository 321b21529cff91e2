import math

import numpy as np
import pytest

import qamc
from tests.shared import FORWARD, peers
from tests.support import FORWARD_PRICE, covers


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
