import numpy as np
import pytest

import qamc
from tests.support import random_problem
from tests.support.markets import TINY


@pytest.mark.parametrize("method", ["mrqae", "iqae", "bayesian"])
def test_the_interval_is_in_currency_whatever_the_scale(method):
    table = random_problem(7)
    unit = qamc.price(table, method=method, epsilon=0.01, seed=1)
    big = qamc.Problem.from_table(table.probabilities, table.payoffs * 1000 + 5e4, 0.9)
    scaled = qamc.price(big, method=method, epsilon=10, seed=1)
    assert scaled.interval == pytest.approx(np.array(unit.interval) * 1000 + 4.5e4)
    assert 0.1 < scaled.errors.sampling <= 10.000001


@pytest.mark.parametrize(("method", "loaders"), [("mrqae", 2), ("iqae", 1), ("qpe", 1)])
def test_call_counts_include_the_shots(method, loaders):
    seen = []
    result = qamc.price(TINY, method=method, epsilon=0.05, on_round=seen.append)
    assert tuple(seen) == result.rounds
    assert result.shots == sum(r.shots for r in seen) > len(seen)
    assert result.grover_calls == sum(r.shots * r.k for r in seen)
    assert (
        result.oracle_calls
        == 2 * result.grover_calls + result.shots
        == result.loader_calls / loaders
    )
