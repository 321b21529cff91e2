import numpy as np
import pytest
import scipy.stats

import qamc
from qamc import Trade
from qamc.contracts import Call, Expression, Forward
from qamc.models import BlackScholes, Heston
from tests.support.books import GEOMETRIC, MODEL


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
