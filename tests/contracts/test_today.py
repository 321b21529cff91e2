"""A fixing today, and trades with no fixing left."""

import math
from dataclasses import dataclass

import pytest

import qamc
from qamc.contracts import Autocallable, Cliquet, PathContract, Seasoned
from qamc.models import BlackScholes
from tests.support import assert_right, covers

OVER = {"spot": 105, "rate": 0.05, "past_fixings": "103,104,106", "dates": 0, "maturity": 0.25}
ASIAN = OVER | {"payoff": "asian-call", "strike": 100, "past_fixings": "103,104,105"}
TODAY = {"spot": 100, "rate": 0.05, "volatility": 0.3, "times": "0,0.5,1", "seed": 1}


def test_with_every_fixing_made_the_payment_is_only_discounted():
    result = qamc.price(**ASIAN)
    assert result.interval == pytest.approx((3.950311,) * 2, abs=1e-6)
    assert result.guarantee == "proved" and not result.warnings and not result.oracle_calls
    for greek, factor in {"delta": 0, "vega": 0, "rho": -0.25, "theta": 0.05}.items():
        assert qamc.price(greek=greek, **ASIAN).price == pytest.approx(factor * result.price)
    risk = qamc.risk(**ASIAN)
    assert [risk.var, risk.cvar] == pytest.approx([-result.price] * 2)


@pytest.mark.parametrize(
    ("terms", "paid"),
    [
        ({"payoff": "lookback-call"}, 3),
        ({"payoff": "barrier-call", "strike": 100, "barrier": 110}, 6),
        ({"payoff": "barrier-call", "strike": 100, "barrier": 104}, 0),
        ({"payoff": "cliquet", "initial": 100, "cap": 0.005}, 0.015),
        ({"payoff": "tarf", "strike": 100, "target": 50}, 0),
        (
            {"payoff": "autocallable", "initial": 200, "barrier": 0.7}
            | {"call_level": 1, "coupon": 0.02, "call_dates": 3},
            -0.47,
        ),
        ({"payoff": "asian-put", "strike": 110, "model": "cev", "volatility": 2}, 17 / 3),
    ],
)
def test_any_contract_settles_on_its_last_fixing(terms, paid):
    assert qamc.price(**OVER | terms).price == pytest.approx(paid * math.exp(-0.0125))


def test_dates_are_not_added_unsaid_and_none_needs_a_past():
    (warning,) = qamc.resources(qubits=2, **ASIAN | {"dates": None}).warnings
    assert "4 more fixings" in warning and "--dates 0" in warning
    assert not qamc.resources(qubits=2, **ASIAN | {"dates": 4}).warnings
    with pytest.raises(qamc.InputError, match="--dates must be 1 or more, unless"):
        qamc.price(**ASIAN | {"past_fixings": None})


def test_a_contract_that_reads_its_times_needs_their_spacing():
    @dataclass(frozen=True)
    class Accrued(PathContract):
        def observe(self, state, fixing):
            return fixing.price * fixing.time

    model = BlackScholes(100, 0.0, 0.2)
    with pytest.raises(qamc.InputError, match="`spacing`"):
        qamc.build_problem(model, Seasoned(Accrued(0), [90, 80]))
    spaced = Seasoned(Accrued(0), [90, 80], spacing=0.25)
    assert qamc.build_problem(model, spaced).grid_price == pytest.approx(40)


def test_a_fixing_today_is_the_spot_and_moves_with_it():
    terms = TODAY | {"payoff": "asian-call", "average": "geometric", "strike": 100}
    assert_right(qamc.price(epsilon=0.02, **terms), 6.785143, 0.02, 1e-6)
    up, down = (
        qamc.price(epsilon=9, **terms | {"spot": s}).closed_form_price for s in (100.1, 99.9)
    )
    assert covers(qamc.price(greek="delta", epsilon=0.02, **terms), (up - down) / 0.2)
    alone = qamc.price(**terms | {"times": 0, "maturity": 1, "strike": 90})
    assert alone.price == pytest.approx(10 * math.exp(-0.05))


@pytest.mark.parametrize(
    "contract",
    [
        lambda times: Cliquet(times, -0.1, 0.1),
        lambda times: Seasoned(Cliquet(times, -0.1, 0.1), [95], 90),
        lambda times: Seasoned(Autocallable(times, 3, 1.05, 0.8, 0.03), (), 90),
        lambda times: Autocallable(times, 3, 1.05, 0.8, 0.03),
    ],
)
def test_a_fixing_today_is_the_limit_of_one_that_is_near(contract):
    model = BlackScholes(100, 0.05, 0.3)
    now, soon = (
        qamc.build_problem(model, contract([first, 0.5, 1]), qubits=3).grid_price
        for first in (0, 1e-14)
    )
    assert now == pytest.approx(soon, abs=1e-6)
