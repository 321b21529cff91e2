import math
from dataclasses import dataclass, replace

import pytest

import qamc
from qamc import contracts as c
from tests.shared import trades
from tests.shared.trades import ASIAN, BARRIER, KNOWN
from tests.support import assert_right, covers, half_width
from tests.support.markets import MONTHLY, MONTHLY_PRICE
from tests.support.traced import MARKET


@pytest.mark.parametrize("name", KNOWN)
def test_known_prices_are_inside_their_intervals(name):
    options, epsilon, price = KNOWN[name]
    result = qamc.price(epsilon=epsilon, seed=1, **options)
    assert_right(result, price, epsilon, rounding=5e-5)
    assert result.guarantee == "empirical"
    assert result.backend == "marginal" or name in ("Asian call, 52 dates", "Asian call, 252 dates")
    assert result.qubits > 1000 or options.get("dates") != 252
    assert result.rounds[-1].depth > result.rounds[0].depth > 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", trades.KINDS)
def test_random_trades_agree_with_independent_pricers(kind, seed):
    options, price = trades.random_trade(kind, seed, most_dates=26)
    assert_right(qamc.price(epsilon=0.03, seed=seed, **options), price, 0.03, rounding=1e-4)


@pytest.mark.parametrize(
    ("options", "price"),
    [
        (ASIAN | {"volatility": 0, "rate": 0, "strike": 90}, 10),
        (ASIAN | {"maturity": 0, "strike": 90}, 10),
        (BARRIER | {"barrier": 1e6}, 9.413403),
        (BARRIER | {"barrier": 1e6, "knock": "up-and-in"}, 0),
        (BARRIER | {"barrier": 105, "strike": 110}, 0),
    ],
)
def test_edge_terms_get_the_right_price(options, price):
    result = qamc.price(dates=20, epsilon=0.02, seed=1, **options)
    implausible_inputs = ("--barrier 1e+06 is too far", "--volatility 0 makes")
    others = tuple(
        warning for warning in result.warnings if not warning.startswith(implausible_inputs)
    )
    assert_right(replace(result, warnings=others), price, 0.02, 1e-6)


@pytest.mark.parametrize(("qubits", "form"), [(1, "compact"), (3, "arithmetic")])
def test_the_users_sizes_keep_the_grids_interval_and_warn(qubits, form):
    result = qamc.price(qubits=qubits, epsilon=0.01, seed=1, **MONTHLY)
    assert (result.inputs["form"], result.guarantee) == (form, "proved")
    assert covers(result) and not covers(result, MONTHLY_PRICE)
    assert result.errors.grid == pytest.approx(result.grid_price - MONTHLY_PRICE, rel=0.05)
    (warning,) = result.warnings
    assert "below the model's, more than ε: leave out --qubits" in warning
    assert not qamc.price(qubits=6, epsilon=0.01, **MONTHLY).warnings


def test_the_users_steps_are_kept_and_their_error_is_reported():
    result = qamc.price(scheme="euler", steps=1, seed=1)
    euler = math.exp(-0.01) * 0.5 * (0.02 * 0.50798 + 0.39886)
    assert covers(result, euler)
    assert result.errors.time_step == pytest.approx(euler - result.closed_form_price, abs=2e-4)
    assert "leave out --steps" in result.warnings[0]


def test_a_formula_on_the_papers_grid_has_a_grid_error():
    typed, named = (qamc.price(payoff=payoff, grid=(0.01, 3)) for payoff in ("max(S-1,0)", "call"))
    assert typed.errors.grid == pytest.approx(named.errors.grid) and abs(named.errors.grid) > 1e-3


def shifted(kind, price, by):
    """The contract, with a closed form that is off by so much."""

    @dataclass(frozen=True)
    class Shifted(kind):
        def expectation(self, model):
            return (price + by) * math.exp(0.03)

    return Shifted


@pytest.mark.parametrize(
    ("kind", "terms", "price", "epsilon"),
    [
        (c.BarrierCall, (12, 100, 126), 3.13843278, 0.1),
        (c.AsianCall, (2, 100), 7.3502, 0.2),
        (c.Call, (100,), 9.41340338, 0.1),
    ],
    ids=["arithmetic", "compact", "one date"],
)
def test_a_classical_price_chooses_no_size_and_warns_if_it_disagrees(kind, terms, price, epsilon):
    right, wrong = (
        qamc.build_problem(MARKET, shifted(kind, price, by)(*terms)) for by in (0, 2 * epsilon)
    )
    first, second = (qamc.price(each, epsilon=epsilon, seed=1) for each in (right, wrong))
    assert (first.rounds, first.interval) == (second.rounds, second.interval)
    (warning,) = second.warnings
    assert not first.warnings and "disagrees with the classical price" in warning
    (costed,) = qamc.resources(wrong, epsilon=epsilon, fault_tolerant=True).warnings
    assert "disagrees with the classical price" in costed


@pytest.mark.parametrize(
    ("options", "sizing", "guarantee"),
    [
        ({"payoff": "call"}, "proved", "proved"),
        ({"payoff": "barrier-call", "barrier": 1.8, "dates": 6}, "extrapolated", "empirical"),
        (KNOWN["Basket of 10"][0] | {"epsilon": 0.05}, "measured", "empirical"),
    ],
)
def test_a_price_says_how_its_circuits_errors_are_known(options, sizing, guarantee):
    found = qamc.price(**options, seed=1).to_dict()
    assert (found["sizing"], found["guarantee"]) == (sizing, guarantee)


def test_a_heston_call_out_of_the_money_reaches_its_epsilon_at_a_high_confidence():
    options = trades.HESTON | {"strike": 120, "confidence": 0.999}
    result = qamc.price(epsilon=0.05, seed=1, **options)
    assert covers(result, 9.024913) and half_width(result) <= 0.05 and not result.warnings
