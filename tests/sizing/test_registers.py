import math

import numpy as np
import pytest
from scipy.special import ndtr

import qamc
from qamc.contracts import AsianPut, BarrierCall, apply
from qamc.finance.request import Request
from qamc.models import BlackScholes
from qamc_backends.wide import sampled
from tests.shared import rarities, sizes, trades
from tests.support import assert_right, covers
from tests.support.formulas import RandomContract, plain_payoffs
from tests.support.markets import MONTHLY, MONTHLY_PRICE
from tests.support.traced import MARKET, Formula

GAP = rarities.Gap(12, 0.78, 1000)


def priced(model, contract, epsilon):
    return qamc.price(qamc.build_problem(model, contract), epsilon=epsilon, seed=1)


def above(level):
    return math.exp(-0.03) * ndtr((math.log(100 / level) + 0.01) / 0.2)


def test_a_gap_that_no_sample_sees_is_priced_and_costed():
    assert_right(priced(MARKET, GAP, 1e-3), 0.09171076, 1e-3, 1e-8)
    cost = qamc.resources(qamc.build_problem(MARKET, GAP), epsilon=1e-3, fault_tolerant=True)
    assert cost.fault_tolerant.t_count > 1e6 and not cost.warnings


@pytest.mark.parametrize("kind", rarities.KINDS)
@pytest.mark.parametrize(("seed", "chance"), list(enumerate([1e-3, 1e-5, 1e-7, 1e-8])))
def test_rare_payments_are_right(kind, seed, chance):
    model, contract, price = rarities.rare_trade(kind, chance, seed)
    assert_right(priced(model, contract, 2e-3), price, 2e-3)


@pytest.mark.parametrize(
    ("pays", "price"),
    [
        (lambda s: 1e4 * (abs(s - 103) < 0.001), 1e4 * (above(102.999) - above(103.001))),
        (
            lambda s: 1e6 * np.maximum(0.01 - abs(s - 103), 0),
            1e4 * (above(102.995) - above(103.005)),
        ),
        (lambda s: apply(lambda x: 1e6 * (x > 290), s), 1e6 * above(290)),
    ],
    ids=["window", "tent", "opaque jump"],
)
def test_what_is_far_narrower_than_a_cell_or_far_out_is_right(pays, price):
    contract = Formula(20, lambda *_: 0, lambda _, s: pays(s))
    assert_right(priced(MARKET, contract, 0.01), price, 0.01, 1e-6)


def test_the_barrier_is_right_to_a_millionth():
    result = priced(BlackScholes(1, 0.03, 0.2), BarrierCall(12, 1, 1.26), 1e-6)
    assert_right(result, 0.0313843278, 1e-6, 1e-10)


@pytest.mark.large
@pytest.mark.parametrize("seed", range(8))
def test_random_contracts_hold_plain_numpys_price(seed):
    contract = RandomContract(2 + seed % 3, seed)
    z = np.random.default_rng(seed).standard_normal((contract.dates, 400_000))
    payoffs = math.exp(-0.03) * plain_payoffs(contract, z)
    epsilon = 0.02 * payoffs.std()
    assert_right(priced(MARKET, contract, epsilon), payoffs.mean(), epsilon, epsilon / 3)


def test_an_epsilon_out_of_reach_widens_the_interval_and_says_why_once(monkeypatch):
    for name in ("registers.QUICK_WORK", "extrapolating.QUICK_WORK", "constants.CHECK_WORK"):
        monkeypatch.setattr(f"qamc.sizing.{name}", 2e4)
    monkeypatch.setattr("qamc.circuits.distributions.FULL_WORK", 1e5)
    monkeypatch.setattr(sampled, "MAX_WORK", 1e6)
    result = qamc.price(epsilon=1.1e-5, seed=1, **MONTHLY)
    (warning,) = result.warnings
    assert covers(result, MONTHLY_PRICE)
    assert "out of reach" in warning and "limits on work" in warning


@pytest.mark.parametrize(("kind", "seed"), [("barrier", 37), ("basket", 0), ("asian", 8)])
def test_sums_that_agree_by_chance_do_not_understate_the_error(kind, seed):
    options, price = trades.random_trade(kind, seed)
    result = qamc.price(epsilon=0.05 if kind == "basket" else 0.01, seed=seed, **options)
    assert abs(result.grid_price - price) <= abs(result.errors.grid) + result.errors.reference
    assert result.interval[0] <= price <= result.interval[1]


@pytest.mark.large
def test_a_problem_built_ahead_is_sized_again_if_it_could_only_be_sampled(monkeypatch):
    # In the order of its circuit, this sum is too long to be found at once.
    monkeypatch.setattr("qamc_backends.wide.summing.flags_first", lambda flow: flow)
    model, contract, price = rarities.rare_trade("a run at a level", 1e-8, 15)
    problem = qamc.build_problem(model, contract, epsilon=1e-3)
    assert not problem.loading.distribution.is_summed(find_out=False)
    assert_right(qamc.price(problem, epsilon=1e-3, seed=15), price, 1e-3)


def test_an_extrapolated_error_allows_for_slopes_that_the_coarse_circuits_lack():
    """At 9 qubits this payoff's table gains slopes, and its error rises."""
    contract = AsianPut(3, 1, "geometric")
    _, known, stated, mean = sizes.blind(contract, 2e-6)
    assert known == "extrapolated"
    assert abs(mean - Request(sizes.UNIT, contract).closed_form_price) <= stated
