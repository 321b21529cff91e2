import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qamc.contracts import BarrierCall, change
from qamc.finance.walks import Walk
from tests.support.formulas import RandomContract, plain_payoffs
from tests.support.traced import CASES, MARKET, kinds, normals, walk_of


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_random_contracts_pay_what_plain_numpy_says_traced_and_simplified(seed, dates):
    walk = Walk.of(MARKET, contract := RandomContract(dates, seed))
    expected = plain_payoffs(contract, z := normals(walk))
    assert walk.payoffs(z) == pytest.approx(expected, abs=1e-9)
    assert walk.analysis.graph.run(z) + 0 * expected == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_every_models_graph_keeps_its_payoff(name):
    walk = Walk.of(*CASES[name], sparse=True)
    assert walk.analysis.graph.run(z := normals(walk)) == pytest.approx(walk.payoffs(z), abs=1e-8)


def test_a_barrier_is_a_sum_and_a_threshold_on_each_date_and_no_product():
    found = kinds(Walk.of(MARKET, BarrierCall(12, 100, 120)))
    assert found == {"Normal": 12, "Sum": 11, "Threshold": 12, "Function": 12}


@pytest.mark.parametrize(
    "gain", [lambda s, b: s / b - 1, change, lambda s, b: np.log(s) - np.log(b)]
)
def test_a_return_is_its_own_draw_and_needs_no_price(gain):
    found = kinds(walk_of(lambda count, s, before: count + (gain(s, before) > 0.1)))
    assert found == {"Normal": 4, "Threshold": 4, "Sum": 1}


def test_a_record_that_is_only_compared_needs_no_register():
    found = kinds(walk_of(lambda most, s, _: np.maximum(most, s), lambda most, s: most > 120))
    assert "Maximum" not in found and found["Threshold"] == 4


def test_infinite_starts_and_bounds_fall_away():
    walk = walk_of(lambda total, s, _: np.minimum(np.maximum(-np.inf, s), np.inf) * (s < np.inf))
    assert kinds(walk) == {"Normal": 4, "Sum": 1, "Function": 1}
