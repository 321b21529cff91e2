import math

import numpy as np
import pytest

import qamc
from qamc import Trade
from qamc.books.netting import MOST_NETS
from qamc.contracts import Butterfly, Call, DigitalPut, Forward, Put, Straddle
from qamc.models import BlackScholes
from tests.support import covers, half_width
from tests.support.books import HEADER, MODEL, one_by_one


def random_trades(count, maturities, seed=0):
    rng, kinds = np.random.default_rng(seed), [Call, Put, Forward, DigitalPut, Straddle]
    return [
        Trade(
            str(i),
            BlackScholes(100, 0.03, rng.uniform(0.1, 0.5), 0.01),
            kinds[i % 5](rng.uniform(60, 150), maturity=(1 + i % maturities) / 20),
            rng.integers(-9, 10),
        )
        for i in range(count)
    ]


@pytest.mark.parametrize("greek", [None, "delta", "gamma", "vega", "rho"])
@pytest.mark.parametrize("maturities", [2, MOST_NETS + 1])
def test_a_netted_book_is_the_sum_of_its_trades(greek, maturities):
    trades = [
        *random_trades(40, maturities),
        Trade("fly", MODEL, Butterfly((90, 100, 115), maturity=0.1)),
    ]
    result = qamc.price_book(trades, greek=greek, epsilon=0.5, seed=1)
    expected = one_by_one(trades, greek=greek)
    assert (result.grid_price, result.closed_form_price) == pytest.approx((expected,) * 2, abs=1e-8)
    assert covers(result, expected) and half_width(result) <= 0.5
    assert len(result.estimates) == (2 if maturities == 2 else 1)


def test_ten_thousand_strikes_take_one_exact_estimate(saved):
    strikes = np.random.default_rng(0).uniform(0.5, 2, 5000)
    lines = [
        f"{kind}{k},{kind},{k},1,0.01,0.5,1,{size}\n"
        for k in strikes
        for kind, size in (("call", 1), ("put", -1))
    ]
    result = qamc.price_book(saved(HEADER + "".join(lines)), seed=1)
    assert (result.trades, len(result.estimates)) == (10_000, 1)
    assert covers(result, (1 - strikes * math.exp(-0.01)).sum())
