"""Books of any contracts: their prices, Greeks and risk."""

import numpy as np
import pytest
import scipy.stats

import qamc
from qamc import Trade
from qamc.contracts import (
    AsianCall,
    Butterfly,
    Call,
    DigitalPut,
    Expression,
    Forward,
    Put,
    Straddle,
)
from qamc.finance.netting import MOST_NETS
from qamc.models import BlackScholes, Heston
from tests.support import covers, half_width

MODEL = BlackScholes(100, 0.03, 0.2, 0.01)
GEOMETRIC = AsianCall(dates=3, strike=100, average="geometric")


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


def one_by_one(trades, **options):
    return sum(
        t.quantity * qamc.build_problem(t.model, t.contract, **options).closed_form_price
        for t in trades
    )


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


def test_any_contract_stands_in_a_file(tmp_path):
    (tmp_path / "b.csv").write_text(
        "id,payoff,strike,spot,rate,volatility,maturity,quantity,dates,average,strikes,"
        "model,reversion,long run mean\n"
        "a,asian call,100,100,0.03,0.2,1,-5,3,geometric,,,,\n"
        "b,asian call,100,100,0.03,0.2,1,2,3,geometric,,,,\n"
        "c,call spread,,100,0.03,0.2,1,2,,,90/110,,,\n"
        'd,"max(S-100,0)",,100,0.03,0.2,1,3,,,,,,\n'
        "e,bond,,,0.03,0.01,2,10,1,,,,0.5,0.04\n"
    )
    model, rates = BlackScholes(100, 0.03, 0.2), qamc.models.Vasicek(0.03, 0.01, 0.5, 0.04)
    held = [
        (model, GEOMETRIC, -3),
        (model, Call(90), 2),
        (model, Call(110), -2),
        (model, Call(100), 3),
    ]
    held.append((rates, qamc.contracts.Bond(1, maturity=2), 10))
    result = qamc.price_book(tmp_path / "b.csv", epsilon=0.5, seed=1)
    assert covers(result, one_by_one(Trade("", *each) for each in held))
    assert half_width(result) <= 0.5 and not result.warnings
    assert len(result.estimates) == 4
    assert sum(r.price for r in result.estimates) == pytest.approx(result.price)


def test_a_greek_of_a_path_contract_and_of_a_forward_with_no_volatility():
    trades = [
        Trade("a", MODEL, GEOMETRIC, -2),
        Trade("f", BlackScholes(100, 0.03, 0, 0.01), Forward(90)),
    ]
    result = qamc.price_book(trades, greek="delta", epsilon=0.1, seed=1)
    assert covers(result, one_by_one(trades[:1], greek="delta") + np.exp(-0.01))


def test_trades_that_cancel_need_no_estimate():
    result = qamc.price_book([Trade("a", MODEL, GEOMETRIC, size) for size in (2, -2)])
    assert (result.interval, result.estimates) == ((0, 0), ())


def test_the_risk_of_one_underlying_and_date_is_exact():
    book = [Trade("f", MODEL, Forward(100), 3), Trade("c", MODEL, Call(130), -1)]
    result = qamc.risk(book=book, epsilon=0.05, seed=1)
    quantile = 100 * np.exp(0.2 * scipy.stats.norm.ppf(0.05))
    low, high = result.var_interval
    assert low <= 3 * np.exp(-0.03) * (100 - quantile) <= high <= low + 0.1
    assert result.guarantee == "proved" and not result.warnings


@pytest.mark.parametrize("correlation", [-0.5, 0.8])
def test_a_books_risk_follows_its_underlyings_and_dates_together(correlation):
    other = BlackScholes(50, 0.03, 0.4)
    book = [
        Trade("a", MODEL, GEOMETRIC, -1, "A"),
        Trade("b", MODEL, Expression("S - 100", maturity=2 / 3), 1, "A"),
        Trade("c", other, Forward(50, maturity=1 / 3), 2, "B"),
    ]
    z = np.random.default_rng(0).standard_normal((4, 1_000_000)) / 3**0.5
    a = 100 * np.exp(0.2 * z[:3].cumsum(axis=0))
    b = 50 * np.exp(0.4 * (correlation * z[0] + (1 - correlation**2) ** 0.5 * z[3]) - 0.05 / 3)
    asian = np.maximum(a.prod(axis=0) ** (1 / 3) - 100, 0)
    losses = asian * np.exp(-0.03) - (a[1] - 100) * np.exp(-0.02) - 2 * (b - 50) * np.exp(-0.01)
    var = np.quantile(losses, 0.95)
    result = qamc.risk(book=book, correlation=correlation, epsilon=1, seed=1)
    for (low, high), expected in (
        (result.var_interval, var),
        (result.cvar_interval, losses[losses > var].mean()),
    ):
        assert low - 0.15 <= expected <= high + 0.15 and high - low <= 2


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (Trade("b", BlackScholes(50, 0, 0.2), Call(50)), "give --correlation"),
        (Trade("b", BlackScholes(100, 0, 0), Forward(50)), "trade b: a forward's risk needs"),
        (Trade("b", Heston(100, 0, 0.04, 1, 0.04, 0.3), Call(50)), "trade b: a book's risk needs"),
    ],
)
def test_a_risk_that_the_book_does_not_settle_is_refused(other, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.risk(book=[Trade("a", MODEL, Call(100)), other])
