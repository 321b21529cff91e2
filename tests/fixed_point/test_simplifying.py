import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qamc.contracts import BarrierCall, change
from qamc.finance.stepping import TimeStepper
from tests.support.formulas import RandomContract, plain_payoffs
from tests.support.traced import CASES, MARKET, kinds, normals, stepper_of


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 6))
def test_random_contracts_pay_what_plain_numpy_says_traced_and_simplified(seed, dates):
    stepper = TimeStepper.of(MARKET, contract := RandomContract(dates, seed))
    expected = plain_payoffs(contract, z := normals(stepper))
    assert stepper.payoffs(z) == pytest.approx(expected, abs=1e-9)
    assert stepper.analysis.graph.run(z) + 0 * expected == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("name", CASES)
def test_every_models_graph_keeps_its_payoff(name):
    stepper = TimeStepper.of(*CASES[name], sparse=True)
    assert stepper.analysis.graph.run(z := normals(stepper)) == pytest.approx(
        stepper.payoffs(z), abs=1e-8
    )


def test_a_barrier_is_a_sum_and_a_threshold_on_each_date_and_no_product():
    found = kinds(TimeStepper.of(MARKET, BarrierCall(12, 100, 120)))
    assert found == {"Normal": 12, "Sum": 11, "Threshold": 12, "Function": 12}


@pytest.mark.parametrize(
    "gain", [lambda s, b: s / b - 1, change, lambda s, b: np.log(s) - np.log(b)]
)
def test_a_return_is_its_own_draw_and_needs_no_price(gain):
    found = kinds(stepper_of(lambda count, s, before: count + (gain(s, before) > 0.1)))
    assert found == {"Normal": 4, "Threshold": 4, "Sum": 1}


def test_a_record_that_is_only_compared_needs_no_register():
    found = kinds(stepper_of(lambda most, s, _: np.maximum(most, s), lambda most, s: most > 120))
    assert "Maximum" not in found and found["Threshold"] == 4


def test_infinite_starts_and_bounds_fall_away():
    stepper = stepper_of(
        lambda total, s, _: np.minimum(np.maximum(-np.inf, s), np.inf) * (s < np.inf)
    )
    assert kinds(stepper) == {"Normal": 4, "Sum": 1, "Function": 1}
