import json
import math

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from tests.shared import pricers
from tests.shared.trades import AUTOCALLABLE, BARRIER, TARF, M
from tests.support import assert_right
from tests.support.markets import PAPER, paid


@pytest.mark.parametrize(
    ("kind", "strike", "without", "with_today"),
    [
        (c.LookbackCall, 90, 8, 10),
        (c.LookbackPut, 99, 7, 7),
        (c.LookbackCall, None, 3, 3),
        (c.LookbackPut, None, 3, 5),
    ],
)
def test_a_lookback_pays_as_its_terms_say(kind, strike, without, with_today):
    found = [paid(kind(3, strike, today), [98, 92, 95])[0] for today in (False, True)]
    assert found == [without, with_today]


@pytest.mark.parametrize("payoff", ["lookback-call", "lookback-put"])
def test_a_floating_lookback_meets_spitzers_identity(payoff):
    """n · E[record_n] = Σ_k E[record of (1, R_k)] · E[record_(n-k)], for k dates' R_k."""
    side, n = 1 if payoff == "lookback-put" else -1, 14
    ends = [
        1 + side * pricers.black(math.exp(0.03 * k / n), 1, 0.2 * math.sqrt(k / n), side)
        for k in range(1, n + 1)
    ]
    records = [1.0]
    for m in range(1, n + 1):
        records.append(np.dot(ends[:m], records[::-1]) / m)
    result = qamc.price(payoff=payoff, dates=n, include_spot=True, epsilon=0.1, seed=1, **M)
    assert_right(result, side * 100 * (math.exp(-0.03) * records[-1] - 1), 0.1)
    assert "strike" not in result.inputs


@pytest.mark.parametrize(
    "options",
    [
        BARRIER | {"barrier": 95},
        BARRIER | {"barrier": 100, "knock": "down-and-in"},
        TARF | {"barrier": 19, "dates": 2},
        AUTOCALLABLE | {"barrier": 70, "dates": 5},
    ],
)
def test_a_barrier_that_the_spot_has_breached_draws_a_warning(options):
    result = qamc.price(qubits=1, epsilon=0.1, **options)
    assert any("already at or beyond --barrier" in warning for warning in result.warnings)


def test_knock_in_and_out_sum_to_the_vanilla():
    prices = [
        qamc.build_problem(PAPER, c.BarrierCall(4, 1, 1.4, f"up-and-{end}")).grid_price
        for end in ("in", "out")
    ]
    assert min(prices) > 0.01
    assert sum(prices) == pytest.approx(qamc.build_problem(PAPER, c.Call(1), steps=4).grid_price)


def test_a_cliquets_global_floor_is_on_the_sum():
    contract = c.Cliquet(2, floor=-0.1, cap=0.1, global_floor=0.01)
    assert paid(contract, (80, 84), (120, 114)) == pytest.approx([0.01, 0.05])


@pytest.mark.parametrize(
    ("floor", "cap", "price"),
    [
        (0, "inf", 0.170427),
        (0.02, 0.02, 0.08 * math.exp(-0.03)),
        ("-inf", math.inf, 4 * math.expm1(0.0075) * math.exp(-0.03)),
        ("-inf", 0, 4 * math.expm1(0.0075) * math.exp(-0.03) - 0.170427),
    ],
)
def test_a_cliquet_may_have_no_cap_no_floor_or_no_room_between(floor, cap, price):
    market = {"spot": 100, "rate": 0.03, "volatility": 0.2, "epsilon": 5e-3, "seed": 1}
    result = qamc.price(payoff="cliquet", dates=4, floor=floor, cap=cap, **market)
    assert_right(result, price, 5e-3, 1e-6)
    assert result.closed_form_price == pytest.approx(price, abs=1e-6)
    json.dumps(result.to_dict(), allow_nan=False)
