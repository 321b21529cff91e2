import pytest

import qamc
from tests.support import amplified, fraction_of_range, random_problem


def test_the_state_vector_skips_a_billion_steps():
    problem = random_problem(64)
    expected = amplified(fraction_of_range(problem) - 0.5, 10**9)
    assert qamc.circuit(problem, k=10**9).probability == pytest.approx(expected, abs=1e-4)
