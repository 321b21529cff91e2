import numpy as np
import pytest

import qamc
from qamc.books.reading import Defaults, read_trades
from qamc.options.readers import day
from tests.support.desk_files import HEADER, TODAY, black

HALVES = ((0.25, 0.5), (0.75, 1.5))
DATED = ((90 / 365, 0.5), (273 / 365, 1.5))


def book(cell, maturity=1, header="cash_dividends"):
    return f'{HEADER},{header}\ncall,100,100,0.05,0.2,{maturity},1,"{cell}"\n'


def read(saved, text, as_of=TODAY):
    (trade,), warnings = read_trades(saved(text), Defaults(day("", as_of)))
    return trade, warnings


@pytest.mark.parametrize(
    ("cell", "pairs"),
    [
        ("0.25:0.5,0.75:1.5", HALVES),
        ("0.75 : 1.5 ; 0.25 : 0.5;", HALVES),
        ("3M:$0.50/9M:$1.50", HALVES),
        ("0,25:0,5 0,75:1,5", HALVES),
        ("0,25:0,5,0,75:1,5", HALVES),
        ("2027-03-18:0.5,2027-09-17:1.5", DATED),
        ("Mar 18, 2027: 0.5, Sep 17, 2027: 1.5", DATED),
        ("03/18/2027:0.5/09/17/2027:1.5", DATED),
        ("18.03.2027:0.5\n17.09.2027:1.5", DATED),
        ("18/03/2027:0.5;01/04/2027:1.5", ((90 / 365, 0.5), (104 / 365, 1.5))),
        ("0.25:1,005.50,0.75:1,105.50", ((0.25, 1005.5), (0.75, 1105.5))),
        ("", ()),
        ("0", ()),
    ],
)
def test_cash_dividends_in_any_spelling(saved, cell, pairs):
    trade, warnings = read(saved, book(cell, header="Cash Dividends"))
    assert trade.model.cash_dividends == pairs and not warnings


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("1.5", "must be times or dates with amounts"),
        ("0.25:0.75:1", "must be times or dates with amounts"),
        ("soon:1", "must be times or dates with amounts"),
        ("0.25:2%", "a yield goes in the column dividend"),
        ("1:1,5,2:1", "ambiguous: put a semicolon"),
        ("03/04/2027:1", "day and month cannot be told apart"),
        ("90:1", "write 90D for days"),
        ("0.25:-1", "cash.dividends"),
    ],
)
def test_a_doubtful_dividend_is_refused(saved, cell, words):
    with pytest.raises(qamc.InputError, match=f"row 2.*{words}"):
        read(saved, book(cell))


def test_an_ex_date_needs_today(priced):
    with pytest.raises(qamc.InputError, match=r"column cash_dividends.*--as-of"):
        priced(book("2027-03-18:1"))


def test_an_ex_date_that_has_come_is_left_out(saved):
    trade, (warning,) = read(saved, book(f"2026-09-18:1;{TODAY}:1;2027-03-18:0.5"))
    assert trade.model.cash_dividends == DATED[:1] and "left out" in warning


def test_an_ex_date_on_the_day_of_expiry_counts_at_any_hour(priced):
    result = priced(book("2027-03-18:5", "2027-03-18 09:30"), as_of=f"{TODAY} 16:00")
    years = (90 - 6.5 / 24) / 365
    spot = 100 - 5 * np.exp(-0.05 * years)
    assert result.grid_price == pytest.approx(black("Call", 100, years, spot=spot, rate=0.05))


def test_trades_net_with_their_own_dividends(priced):
    text = book("0.25:0.25,0.75:0.25")
    assert priced(text).grid_price == pytest.approx(10.142247, abs=1e-6)
    result = priced(text + "call,100,100,0.05,0.2,1,-1,\nforward,100,100,0.05,,1,1,0.5:2")
    forward = 100 - 2 * np.exp(-0.025) - 100 * np.exp(-0.05)
    assert result.grid_price == pytest.approx(10.142247 - 10.450584 + forward, abs=1e-5)
    assert len(result.estimates) == 1 and not result.warnings


def test_a_shares_whole_schedule_may_stand_beside_a_short_option(priced):
    result = priced(book("2027-03-18:0.5;2027-09-17:1.5", "1M"), as_of=TODAY)
    assert result.grid_price == pytest.approx(black("Call", 100, 1 / 12, rate=0.05))
    assert not result.warnings


def test_cash_under_the_header_of_yields_is_told_its_column(priced):
    with pytest.raises(qamc.InputError, match="head the column cash_dividends"):
        priced(book("0.25:1", header="dividends"))


def test_a_hedge_holds_across_an_ex_date(saved):
    """An average of one date is a call, but it is walked, where the call is netted."""
    row = '100,100,0.05,0.2,1,{},"0.25:2,0.75:2"'
    text = f"{HEADER},cash_dividends,dates\ncall,{row.format(1)},\nasian-call,{row.format(-1)},1"
    assert qamc.risk(book=saved(text), epsilon=0.1, seed=1).cvar == pytest.approx(0, abs=0.1)
