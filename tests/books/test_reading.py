import numpy as np
import pytest

import qamc
from qamc import Trade
from qamc.contracts import Call
from qamc.models import BlackScholes
from tests.support import covers, half_width
from tests.support.books import GEOMETRIC, one_by_one
from tests.support.desk_files import HEADER, ROW, TODAY, black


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


def test_a_brokers_export(priced):
    result = priced(
        "Positions\n\nAccount,Symbol,C/P,B/S,Qty,Multiplier,Strike,Underlying Price,"
        "Implied Vol (%),Rate,Div Yield,Expiry,Style,Bid\n"
        "U1,XYZ,C,B,10,100,$105.00,$100.00,20,3%,1%,18-Jun-2027,European,4.1\n"
        "U1,XYZ,P,S,4,100,$95.00,$100.00,25,3%,1%,06/18/2027,E,3.9\n"
        "U1,XYZ,Forward,S,2,10,$101.00,$100.00,,3%,1%,6M,,\n",
        as_of=TODAY,
    )
    options = 1000 * black("Call", 105, 182 / 365, 0.2, 0.01) - 400 * black(
        "Put", 95, 182 / 365, 0.25, 0.01
    )
    forward = 100 * np.exp(-0.005) - 101 * np.exp(-0.015)
    assert result.grid_price == pytest.approx(options - 20 * forward, abs=1e-8)
    assert not result.warnings
    assert result.columns["Implied Vol (%)"] == "volatility, in %"
    assert (result.columns["Div Yield"], result.columns["Bid"]) == ("dividend", "not used")


@pytest.mark.parametrize(
    ("old", "new", "options", "words"),
    [
        ("0.5", "90", {}, "would be 90 years: if it is in days, write 90D"),
        ("105,100", "$105,€100", {}, "mixes the currencies \\$ and €"),
        ("0.5", "2027-06-18", {}, "--as-of"),
        ("0.5", "2026-06-18", {"as_of": TODAY}, "has expired"),
        ("0.5", "03/04/2027", {"as_of": TODAY}, "day and month cannot be told apart.*3 Apr"),
        ("0.5", "31/02/2027", {"as_of": TODAY}, "is not a date"),
        ("0.2", "", {}, "column volatility.*empty"),
        ("spot", "Px", {}, "lacks the column spot. Its headers are 'payoff', 'strike', 'Px'"),
        ("volatility", "Vol (%)", {}, "would be 0.20%, by its header's unit: write 20%"),
        ("", "", {"column": "Px=spot"}, "'Px' is not in"),
        ("", "", {"column": "spot=sport"}, "did you mean 'spot'"),
        ("", "", {"sheet": "1"}, "not a workbook"),
        ("", "", {"rate": 0.01}, "without rates"),
    ],
)
def test_a_warning_in_a_book_names_its_remedy(priced, old, new, options, words):
    with pytest.raises(qamc.InputError, match=words):
        priced(f"{HEADER}\n{ROW}\n".replace(old, new), **options)


def test_a_maturity_that_may_be_days_is_warned_of_unless_it_has_a_unit(priced):
    assert "14D" in priced(f"{HEADER}\n{ROW.replace('0.5', '14')}").warnings[0]
    assert not priced(f"{HEADER}\n{ROW.replace('0.5', '40Y')}").warnings


@pytest.mark.parametrize("header", ["put_call", "Put or Call", "cp_flag", "CALL/PUT"])
def test_plurals_and_a_sign_that_agrees_with_its_side(priced, header):
    result = priced(
        f"{HEADER.replace('payoff', header)},buy_sell\n"
        "Calls,105,100,0.03,0.2,1,-1,Short\nputs,95,100,0.03,0.2,1,2,Buy to Open"
    )
    assert result.grid_price == pytest.approx(2 * black("Put", 95, 1) - black("Call", 105, 1))
    assert not result.warnings


def test_a_sign_that_may_not_agree_with_its_side(priced):
    with pytest.raises(qamc.InputError, match="is negative, but its side is 'Long'"):
        priced(f"{HEADER},side\ncall,105,100,0.03,0.2,1,-1,Long")
    result = priced(f"{HEADER},side\n{ROW},Sell\ncall,105,100,0.03,0.2,1,-1,Sell")
    assert "row 3" in result.warnings[0] and "reverse" in result.warnings[0]
    (warning,) = priced(f"{HEADER},side\n{ROW},Sell\n{ROW},").warnings
    assert "row 3, column side" in warning and "read as long" in warning


def test_a_row_may_be_a_trade_that_has_begun(tmp_path):
    (tmp_path / "b.csv").write_text(
        "payoff,strike,spot,rate,volatility,maturity,quantity,dates,Past Fixings,Initial Level\n"
        "asian-call,100,100,0.03,0.2,1,3,1,95/97,\n"
        "call,100%,100,0.03,0.2,1,1,,,110\n"
    )
    # Three of the average (95 + 97 + S)/3 at 100 are one call at 108.
    price = black("Call", 108, 1) + black("Call", 110, 1)
    assert covers(qamc.price_book(tmp_path / "b.csv", epsilon=0.05, seed=1), price)


@pytest.mark.parametrize(
    ("columns", "cells", "price"),
    [
        ("strike,past_fixings,dates", "asian-call,0.05,0.2,0.25,100,103/104/105,0", 3.950311),
        ("floor,cap,dates", "cliquet,0.03,0.2,1,0,inf,4", 0.170427),
        ("floor,cap,dates", "cliquet,0.03,0.2,1,−Inf,none,4", 4 * np.expm1(0.0075) / np.exp(0.03)),
        ("strike,average,times", 'asian-call,0.05,0.3,1,100,geometric,"0,0.5,1"', 6.785143),
        ("monitoring", "lookback-call,0.05,0.3,1,Continuous", 23.788437),
    ],
)
def test_terms_at_their_limits(tmp_path, columns, cells, price):
    (tmp_path / "b.csv").write_text(
        f"quantity,spot,payoff,rate,volatility,maturity,{columns}\n1,100,{cells}", encoding="utf-8"
    )
    result = qamc.price_book(tmp_path / "b.csv", epsilon=price / 10, seed=1)
    low, high = result.interval
    assert low - 1e-6 <= price <= high + 1e-6 and not result.warnings


def test_theta_is_netted(priced):
    result = priced(
        f"{HEADER}\nput,95,100,0.03,0.2,0.5,2\nforward,100,100,0.03,,0.5,1", greek="theta"
    )
    assert result.grid_price == pytest.approx(2 * -3.908404 - 3 * np.exp(-0.015), abs=1e-5)
    assert len(result.estimates) == 1
