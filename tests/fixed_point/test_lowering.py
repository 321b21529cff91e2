from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from qamc import contracts as c
from qamc.finance.request import Request
from qamc.finance.stepping import TimeStepper
from qamc.models import BlackScholes
from tests.shared import pricers, trades
from tests.support.formulas import RandomContract, plain_payoffs
from tests.support.traced import CASES, MARKET, candidate, normals, stepper_of


def assert_follows(stepper, deviation):
    """Path by path, and so in the mean: at 11 qubits, to a few parts in 10,000."""
    difference = candidate(stepper, 11, 1e-4 * deviation).against_formula(clipped=False)
    seen = replace(difference, span=0).pilot(0)
    assert abs(seen.value) <= seen.half_width + 3e-4 * deviation
    assert seen.half_width < 0.015 * deviation


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(1, 4))
def test_random_contracts_lower_to_what_plain_numpy_pays(seed, dates):
    stepper = TimeStepper.of(MARKET, contract := RandomContract(dates, seed))
    assert_follows(stepper, plain_payoffs(contract, normals(stepper)).std() or 1.0)


@pytest.mark.parametrize("name", CASES)
def test_each_models_integer_payoff_follows_the_floating_point_one(name):
    stepper = TimeStepper.of(*CASES[name], sparse=True)
    assert_follows(stepper, stepper.payoffs(normals(stepper)).std())


@pytest.mark.parametrize(
    "step",
    [
        lambda total, s, before: total + (np.maximum(before, s) == s),
        lambda total, s, _: total + (np.maximum(s - 100, 0) + np.maximum(total - 1, 0) > 0),
        lambda total, s, before: np.minimum(total + 0.1 * (s > before), 0.2) + (total >= 0.2),
    ],
)
def test_a_tie_falls_on_the_side_that_numpy_puts_it(step):
    assert_follows(stepper := stepper_of(step), stepper.payoffs(normals(stepper)).std())


@dataclass(frozen=True)
class Records(c.PathContract):
    """Counts the dates on which `is_record(price, the extreme before, the extreme after)`."""

    extreme: object
    is_record: object

    def start(self, today):
        return today.price, 0

    def observe(self, state, fixing):
        before, count = state
        after = self.extreme(before, fixing.price)
        return after, count + self.is_record(fixing.price, before, after)

    def pay(self, state, last):
        return state[1]


@pytest.mark.parametrize(
    "model", [MARKET, CASES["cliquet"][0], CASES["geometric"][0]], ids=lambda m: type(m).__name__
)
@pytest.mark.parametrize(
    "extreme", [np.maximum, np.minimum, lambda old, s: np.where(s > 103, s, old)]
)
@pytest.mark.parametrize(
    "is_record",
    [
        lambda s, before, after: s == after,
        lambda s, before, after: s >= after,
        lambda s, before, after: after > before,
        lambda s, before, after: after - s > 0,
        lambda s, before, after: s / after <= 1,
        lambda s, before, after: 1 - s / after > 0,
        lambda s, before, after: c.change(s, after) >= 0,
        lambda s, before, after: (s - 100) / (after - 101) > 1,
        lambda s, before, after: after != 100,
    ],
)
def test_a_price_ties_with_a_running_extreme_that_it_has_just_set(model, extreme, is_record):
    assert_follows(TimeStepper.of(model, Records(4, extreme, is_record), sparse=True), 1.0)


VEGA, _ = trades.random_greek("vega", 0)
KNOWN = {
    "barrier": (Request(MARKET, c.BarrierCall(12, 100, 126)), 3.13843278),
    "cliquet": (Request(MARKET, c.Cliquet(6, 0, 0.08)), None),
    "digital": (Request(MARKET, c.DigitalCall(113), steps=3), None),
    "geometric": (Request(MARKET, c.AsianPut(4, 100, "geometric")), None),
    "asian": (
        Request(MARKET, c.AsianCall(3, 100)),
        pricers.asian(payoff="asian-call", strike=100, dates=3, **trades.M),
    ),
    "vega": (
        Request(
            BlackScholes(100, VEGA["rate"], VEGA["volatility"]),
            c.AsianCall(VEGA["times"], VEGA["strike"], "geometric"),
            greek="vega",
        ),
        None,
    ),
}


@pytest.mark.parametrize("name", KNOWN)
def test_the_exact_error_falls_as_the_square_of_the_spacing(name):
    request, price = KNOWN[name]
    stepper = request.stepper()
    price = request.closed_form_at(request.bump) if price is None else price
    deviation = stepper.payoffs(normals(stepper)).std()
    for qubits in range(5, 8 if name in ("asian", "geometric", "vega") else 11):
        found = candidate(stepper, qubits, 1e-6)
        assert abs(found.price(1e9) - price) <= 0.1 * deviation * found.resolution.spacing**2


@pytest.mark.parametrize("name", ["asian", "cliquet", "basket"])
def test_precision_costs_bits_and_not_doubled_tables(name):
    stepper = TimeStepper.of(*CASES[name], sparse=True)
    coarse, fine = (candidate(stepper, qubits).lowered for qubits in (7, 12))
    gates = [sum(node.toffolis for node in each.program.nodes) for each in (coarse, fine)]
    assert gates[1] < 9 * gates[0] and len(fine.payoffs) <= 4096
