import pytest

import qamc
from qamc.contracts import Call
from qamc.models import BlackScholes

CALL = {"payoff": "call", "strike": 100, "spot": 100, "rate": 0.03, "volatility": 0.2}
BOND = {"payoff": "bond-call", "model": "vasicek", "rate": 0.04, "volatility": 0.01, "dates": 4}
BOND |= {"reversion": 0.3, "long_run_mean": 0.05, "bond_maturity": 5, "strike": 98}
BARRIER = {**CALL, "payoff": "barrier-call", "dates": 2, "knock": "down-and-out"}


@pytest.mark.parametrize(
    "terms",
    [
        {**CALL, "dividend": 0.44},
        {**CALL, "volatility": 0},
        {**CALL, "rate": 0.5},
        {**CALL, "strike": 1},
        {**CALL, "strike": 1e4},
        {**BARRIER, "barrier": 0.9},
        {**BARRIER, "barrier": 110},
        BOND,
    ],
)
def test_a_book_warns_of_whatever_one_trade_does(priced, terms):
    (alone,) = qamc.price(**terms, epsilon=1e6).warnings
    table = ",".join([*terms, "maturity,quantity\n"]) + ",".join([*map(str, terms.values()), "1,1"])
    assert priced(table).warnings == ("trade row 2: " + alone.replace("--", ""),)


def test_trades_in_python_and_a_books_risk_are_checked_too_and_each_kind_is_said_once():
    book = [qamc.Trade(f"t{i}", BlackScholes(100, 0.03, 0.2, i / 10), Call(100)) for i in range(7)]
    for result in qamc.price_book(book, epsilon=1e6), qamc.risk(book=book, epsilon=50):
        (warning,) = (warning for warning in result.warnings if "dividend" in warning)
        assert warning.startswith("trade t4: dividend 0.4 is 40%") and "2 more" in warning
