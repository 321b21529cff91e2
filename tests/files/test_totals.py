import numpy as np
import pandas as pd
import pytest

import qamc
from qamc.files.sheets import Layout
from qamc.finance.distributions import read_distribution
from qamc.finance.portfolios import read_portfolio
from tests.support.desk_files import HEADER, black

SAMPLES = [44, 52, 49, 58, 61, 47, 55, 50, 53, 46]
LOANS = "120,0.01,0.1\n75,0.03,0.2\n210,0.02,0.15\n95,0.05,0.12"


def column(values):
    return "\n".join(map(str, ["value", *values]))


def doubts(path):
    return read_distribution(path, 0, Layout())[1].warnings


def call_on(path):
    return qamc.price(distribution=path, strike=50, rate=0, epsilon=10, seed=1)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ([*SAMPLES, 515], "row 12, column value: '515' is the sum"),
        ([515, *SAMPLES], "row 2, column value: '515' is the sum"),
        ([*SAMPLES, 51.5], "row 12.*the mean"),
        ([10, *SAMPLES], "row 2.*the count"),
        ([*SAMPLES, 10, 515, 51.5], "row 13.*the sum"),
        ([10, *SAMPLES, 515], "row 13.*the sum"),
        ([*SAMPLES, 44, 61, 51.5, 5.4], "row 15.*the standard deviation"),
        ([*SAMPLES, 515, 2.9], "row 12.*the sum"),
        ([*SAMPLES[:5], 264, *SAMPLES[5:], 251, 515], "is the sum"),
        ([264, *SAMPLES[:5], 251, *SAMPLES[5:]], "is the sum"),
        ([44.13, 52.27, 49.31, 58.66, 204.38], "row 6.*the sum"),
        ([44.13, 52.27, 49.31, 58.66, 204], "row 6.*the sum"),
    ],
)
def test_a_statistic_among_samples_is_refused(saved, values, words):
    with pytest.raises(qamc.InputError, match=f"{words}.*remove it"):
        call_on(saved(column(values)))


def test_either_remedy_works(saved):
    assert call_on(saved(column(SAMPLES))).grid_price == pytest.approx(2.9)
    moved = call_on(saved(column([*SAMPLES[:5], 515, *SAMPLES[5:]])))
    assert moved.grid_price == pytest.approx((29 + 465) / 11) and not moved.warnings


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "ods"])
@pytest.mark.parametrize("label", [10, "Total", "Summe", ""])
def test_a_total_that_pandas_appends(tmp_path, suffix, label):
    table = pd.DataFrame({"value": SAMPLES})
    table.loc[label] = table.sum()
    path = tmp_path / f"d.{suffix}"
    (table.to_csv if suffix == "csv" else table.to_excel)(path, index_label="id")
    with pytest.raises(qamc.InputError, match=r"row 12.*row of totals"):
        call_on(path)


@pytest.mark.parametrize(
    "values",
    [
        [1, 2, 3],
        [50, 50, 100],
        [1, 1, 2, 4, 8, 16],
        [1, 2, 3, 5, 8, 13],
        [0, 0, 5, 0, 5],
        [90, 100, 110, 100],
        [100, 90, 110, 80, 120],
        [5] * 6,
        [0] * 6,
        [-2, -1, 0, 1, 2, 0],
        [*SAMPLES, 700],
        [1e300, 2e300, 4e300, 7e300],
        range(1001),
        range(100, 201),
    ],
)
def test_what_matches_easily_is_data(saved, values):
    assert not doubts(saved(column(values)))


@pytest.mark.parametrize(
    "values", [[10, 20, 30, 60], [44, 52, 96], [100, 95.37, 104.63, 91.11, 108.89]]
)
def test_what_may_be_either_draws_a_warning(saved, values):
    (warning,) = doubts(saved(column(values)))
    assert "of the other rows, and is read as data" in warning


def test_honest_samples_are_seldom_doubted_and_their_totals_always(saved):
    random, doubted = np.random.default_rng(0), 0
    for size in (6, 20, 200) * 15:
        for values in (
            random.normal(50, 6, size).round(),
            random.lognormal(4, 1, size).round(2),
            random.poisson(4, size),
        ):
            doubted += len(doubts(saved(column(values))))
            try:
                assert doubts(saved(column([*values, values.sum()])))
            except qamc.InputError as error:
                assert "row of totals" in str(error)
    assert doubted <= 2


@pytest.mark.parametrize(
    ("rows", "line"),
    [
        ([*(f"{x},0.1" for x in SAMPLES), "515,1"], 12),
        (["51.5,100%", *(f"{x},10%" for x in SAMPLES)], 2),
        ([*(f"{x},0.1" for x in SAMPLES), "515,"], 12),
        ([f"{x},{1 / 11}" for x in [*SAMPLES, 515]], 12),
    ],
)
def test_a_total_beside_probabilities(saved, rows, line):
    with pytest.raises(qamc.InputError, match=f"row {line},.*row of totals"):
        call_on(saved("\n".join(["value,probability", *rows])))


def test_a_value_with_a_probability_of_its_own_is_data(saved):
    assert not doubts(saved("value,probability\n100,0.5\n90,0.25\n110,0.25"))
    rows = "".join(f"{x},0.099\n" for x in SAMPLES)
    (warning,) = doubts(saved(f"value,probability\n{rows}515,0.01"))
    assert "row 12" in warning


@pytest.mark.parametrize(
    "last", ["500,0.11,0.57", "500,0.0275,0.1425", "500,0,0", "500,,", "125,0.0275,0.1425", "4,4,4"]
)
@pytest.mark.parametrize("form", ["{0}\n{1}", "{1}\n{0}"])
def test_a_portfolios_summary_with_no_names(saved, last, form):
    with pytest.raises(qamc.InputError, match="row of totals"):
        qamc.price(portfolio=saved("ead,pd,rho\n" + form.format(LOANS, last)))


def test_an_obligor_with_a_name_is_taken_at_its_word(saved):
    def read(name):
        rows = zip([*"ABCD", name], [*LOANS.split(), "500,0.04,0.3"], strict=True)
        return read_portfolio(saved("id,ead,pd,rho\n" + "\n".join(map(",".join, rows))), Layout())

    assert "row 6" in read("E")[1].warnings[0]
    with pytest.raises(qamc.InputError, match="row of totals"):
        read("All loans")
    named = saved("id,ead,pd,rho\nA,10,0.1,0.1\nB,20,0.1,0.1\nC,30,0.1,0.1\nD,60,0.1,0.1")
    assert not read_portfolio(named, Layout())[1].warnings
    plain = saved("ead,pd,rho\n1,0.1,0.1\n2,0.2,0.2\n3,0.3,0.3")
    assert not read_portfolio(plain, Layout())[1].warnings


TRADES = [(95, 12), (100, 7), (105, 21), (112, 9)]
BOOK = "\n".join([HEADER, *(f"call,{strike},100,0.03,0.2,1,{size}" for strike, size in TRADES)])


@pytest.mark.parametrize(
    "last",
    [
        "call,412,400,0.12,0.8,4,49",
        "call,103,100,0.03,0.2,1,12.25",
        "call,112,100,0.03,0.2,1,49",
    ],
)
def test_a_books_summary(priced, last):
    with pytest.raises(qamc.InputError, match=r"row 6, column quantity.*row of totals"):
        priced(f"{BOOK}\n{last}")


@pytest.mark.parametrize(("kind", "strike"), [("Put", 112), ("Call", 90)])
def test_a_trade_of_its_own_may_be_as_large_as_the_rest(priced, kind, strike):
    result = priced(f"{BOOK}\n{kind},{strike},100,0.03,0.2,1,49")
    calls = sum(size * black("Call", strike, 1) for strike, size in TRADES)
    assert result.grid_price == pytest.approx(calls + 49 * black(kind, strike, 1))
    (warning,) = result.warnings
    assert "'49' is the sum of the other rows, and is read as data" in warning
