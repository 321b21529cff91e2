import numpy as np
import pytest

import qamc
from qamc import Trade
from qamc.books.reading import read_trades
from qamc.contracts import Call, Forward, PathContract, Seasoned
from qamc.models import BlackScholes
from tests.shared import ROOT
from tests.support import covers
from tests.support.books import GEOMETRIC, HEADER, MODEL, one_by_one
from tests.support.desk_files import black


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


def test_a_book_is_the_sum_of_its_trades_to_one_epsilon():
    path = ROOT / "examples" / "book.csv"
    expected = sum(
        t.quantity * qamc.build_problem(t.model, t.contract).closed_form_price
        for t in read_trades(path)[0]
    )
    result = qamc.price_book(path, epsilon=0.01, confidence=0.9, seed=1)
    assert (result.trades, len(result.estimates)) == (6, 2)
    assert result.grid_price == pytest.approx(expected, abs=1e-9)
    assert covers(result, expected)
    assert sum(r.inputs["epsilon"] for r in result.estimates) == pytest.approx(0.01)
    assert sum(1 - r.inputs["confidence"] for r in result.estimates) == pytest.approx(0.1)


def test_the_saving_from_netting_is_what_separate_estimates_would_cost():
    model = qamc.models.BlackScholes(1, 0.01, 0.5)
    trades = [
        qamc.Trade(str(i), model, qamc.contracts.Call(1 + i / 50), (-1) ** i * (2 + i % 2))
        for i in range(6)
    ]
    apart = [qamc.Trade(t.id, t.model, t.contract, t.quantity, underlying=t.id) for t in trades]
    netted, separate = (qamc.price_book(book, seed=1) for book in (trades, apart))
    assert 0.3 < netted.trade_by_trade_calls / separate.oracle_calls < 1.2
    assert netted.oracle_calls < separate.oracle_calls / 10


def test_a_flat_or_expired_book_needs_no_circuit(saved):
    result = qamc.price_book(
        saved(HEADER + "a,call,1,1,0,0.2,1,3\nb,call,1,1,0,0.2,1,-3\nc,put,3,1,0,0.2,0,2\n")
    )
    assert (result.price, result.oracle_calls) == (4, 0)


class Capped(Call):
    def payoff(self, prices):
        return np.minimum(super().payoff(prices), 10)

    def kinks(self, mesh):
        return np.array([self.strike, self.strike + 10])


class Fixed(PathContract):
    """No dataclass, so it inherits an equality that knows only the dates."""

    def __init__(self, amount):
        super().__init__(dates=1)
        self.amount = amount

    def observe(self, state, fixing):
        return self.amount + 0 * fixing.price


def test_a_subclass_is_not_netted_by_the_legs_that_it_inherits():
    trade = qamc.Trade("a", BlackScholes(100, 0.03, 0.2), Capped(100))
    spread = black("Call", 100, 1) - black("Call", 110, 1)
    assert qamc.price_book([trade], epsilon=0.1).grid_price == pytest.approx(spread)
    delta = qamc.build_problem(trade.model, trade.contract, greek="delta")
    assert delta.closed_form_price is None


def test_contracts_that_only_compare_equal_are_priced_apart():
    trades = [qamc.Trade(str(n), BlackScholes(1, 0, 0.2), Fixed(n)) for n in (1, 5)]
    assert qamc.price_book(trades, epsilon=0.1).grid_price == pytest.approx(6)


def test_trades_whose_past_dates_are_spaced_differently_do_not_cancel():
    class Age(PathContract):
        def observe(self, state, fixing):
            return fixing.time + 0 * fixing.price

    terms = Age(1)
    book = [
        Trade(str(spacing), MODEL, Seasoned(terms, [100], spacing=spacing), quantity)
        for spacing, quantity in ((2.0, 1), (0.5, -1))
    ]
    result = qamc.price_book(book, epsilon=0.01, seed=1)
    assert result.price == pytest.approx((2 * 2.0 - 2 * 0.5) * MODEL.discount(1), abs=0.01)
