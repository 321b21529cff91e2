import re

import pytest

import qamc
from qamc.books.reading import read_trades
from tests.support.desk_files import black

POINTS = (
    "payoff,strike,spot,rate,volatility,maturity,quantity,dates,{}\n"
    '{},1000,1000,0.03,0.2,1,1,{},"{}"'
)
COMMAS = POINTS.replace(",", ";").replace("0.03;0.2", "0,03;0,2")
NEITHER = POINTS.replace(",", ";").replace("0.03;0.2", "3%;20%")


def fixings(saved, form, text):
    (trade,), _ = read_trades(saved(form.format("past_fixings", "asian-call", 1, text)))
    return trade.contract.past_fixings


@pytest.mark.parametrize("form", [POINTS, COMMAS, NEITHER], ids=["points", "commas", "neither"])
@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1,005.50", [1005.5]),
        ("1,105.50", [1105.5]),
        ("1.105,50", [1105.5]),
        ("1 105,50", [1105.5]),
        ("1\u202f105.50", [1105.5]),
        ("1'105.50", [1105.5]),
        ("$1,105.50; $ 995.25", [1105.5, 995.25]),
        ("1.105,50 €/995,25 €", [1105.5, 995.25]),
        ("1,105.50, 995.25", [1105.5, 995.25]),
        ("1,105.50 1,010.25", [1105.5, 1010.25]),
        ("1 105.50\n1 010.25", [1105.5, 1010.25]),
        ("995,5/996,5", [995.5, 996.5]),
        ("995,990,985", [995, 990, 985]),
        ("995 990 985", [995, 990, 985]),
        ("1005.5,990.25", [1005.5, 990.25]),
        ("98%,102 %", [980, 1020]),
    ],
)
def test_a_list_in_any_spelling(saved, form, text, values):
    assert fixings(saved, form, text) == tuple(values)


@pytest.mark.parametrize(
    ("form", "text", "values"),
    [
        (POINTS, "1,105", [1105]),
        (POINTS, "995,990", [995, 990]),
        (POINTS, "995.50,1,110.25", [995.5, 1110.25]),
        (COMMAS, "995,99", [995.99]),
        (COMMAS, "1.105", [1105]),
    ],
)
def test_the_file_shows_what_a_comma_is(saved, form, text, values):
    assert fixings(saved, form, text) == tuple(values)


@pytest.mark.parametrize(
    ("form", "text"), [(POINTS, "995,5"), (POINTS, "995,9900, 985"), (NEITHER, "995,990")]
)
def test_what_could_be_either_is_refused_with_both_remedies(saved, form, text):
    with pytest.raises(qamc.InputError, match=r"row 2, column past_fixings.*ambiguous") as caught:
        fixings(saved, form, text)
    for remedy in re.search(r"write (\S+) or (\S+)", str(caught.value)).groups():
        assert fixings(saved, form, remedy) == tuple(map(float, remedy.split("/")))


def test_an_initial_level_and_strikes_with_thousands(priced):
    result = priced(
        "payoff,strike,strikes,initial,spot,rate,volatility,maturity,quantity\n"
        'call,100%,,"1,005.50","1,000.00",0.03,0.2,1,1\n'
        'call-spread,,"950/1,150",,"1,000.00",0.03,0.2,1,1'
    )
    calls = [black("Call", strike, 1, spot=1000) for strike in (1005.5, 950, 1150)]
    assert result.grid_price == pytest.approx(calls[0] + calls[1] - calls[2])
    assert not result.warnings


@pytest.mark.parametrize(
    ("spots", "past", "values"),
    [
        (
            "1,105.50/2,210",
            "1,100/2,200;1,150/2,250",
            ((1105.5, 2210), ((1100, 2200), (1150, 2250))),
        ),
        ("100,105", "95,97;96,98", ((100, 105), ((95, 97), (96, 98)))),
    ],
)
def test_a_baskets_lists(saved, spots, past, values):
    (trade,), _ = read_trades(
        saved(
            "payoff,strike,spots,volatilities,correlation,rate,maturity,quantity,dates,past_fixings\n"
            f'asian-call,100%,"{spots}","0.2,0.3","1,0;0,1",0.03,1,1,1,"{past}"'
        )
    )
    assert (trade.model.spots, trade.contract.past_fixings) == values


def test_a_list_in_another_currency_is_refused(saved):
    with pytest.raises(qamc.InputError, match="mixes the currencies"):
        fixings(saved, POINTS.replace(",1000,", ",$1000,"), "€995/€990")
