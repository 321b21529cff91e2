"""Files as brokers, spreadsheets, pandas and NumPy write them."""

import datetime
import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import QuantLib as ql
from odfdo import Cell, Document, Row, Table

import qamc
from qamc.files import workbooks
from qamc.files.dates import read_date, read_tenor

HEADER = "payoff,strike,spot,rate,volatility,maturity,quantity"
ROW = "call,105,100,0.03,0.2,0.5,10"
TODAY = "2026-12-18"


def black(kind, strike, years, volatility=0.2, dividend=0.0, spot=100, rate=0.03):
    forward, side = spot * np.exp((rate - dividend) * years), getattr(ql.Option, kind)
    return ql.blackFormula(side, strike, forward, volatility * years**0.5, np.exp(-rate * years))


CALLS = 10 * black("Call", 105, 0.5)


@pytest.fixture
def priced(tmp_path):
    def price(text, **options):
        (tmp_path / "book.csv").write_text(text, encoding="utf-8")
        return qamc.price_book(tmp_path / "book.csv", epsilon=1e6, **options)

    return price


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
    ("name", "header", "cell", "options"),
    [
        ("volatility", "Volatility (%)", "20", {}),
        ("volatility", "Volatility (%)", "20%", {}),
        ("volatility", "vol_pct", "20", {}),
        ("volatility", "IV %", "20", {}),
        ("volatility", "Annualised Volatility [% p.a.]", "20", {}),
        ("rate", "Rate (bps)", "300", {}),
        ("maturity", "Maturity (days)", "182.5", {}),
        ("maturity", "maturity in months", "6", {}),
        ("maturity", "DaysToExpiry", "182.5", {}),
        ("maturity", "Tenor", "6M", {}),
        ("maturity", "Life", "126", {"column": "Life=maturity (trading days)"}),
        ("maturity", "Life (months)", "6", {"column": {"Life (months)": "maturity"}}),
        ("spot", "Px", "100", {"column": ["spot=Px"]}),
        ("spot", "Spot (EUR)", "€100", {}),
        ("quantity", "Quantity ('000)", "0.01", {}),
        ("rate", "FX", "7", {"column": "FX=ignore", "rate": "3%"}),
    ],
)
def test_units_and_names_come_from_the_header(priced, name, header, cell, options):
    cells = dict(zip(HEADER.split(","), ROW.split(","), strict=True))
    del cells[name]
    result = priced(f"{','.join([*cells, header])}\n{','.join([*cells.values(), cell])}", **options)
    assert result.grid_price == pytest.approx(CALLS) and not result.warnings


@pytest.mark.parametrize(
    ("columns", "first", "second", "words"),
    [
        ("style", "European", "American", "row 3, column style.*early exercise"),
        ("Exercise", "E", "Asian", "must be European"),
        ("Notional", "1e6", "2e6", "'Notional' is not known.*Notional=ignore"),
        ("Kind", "Vanilla", "American", "'Kind' is not known.*'American'"),
        ("Way", "Buy", "Sell", "'Way' is not known"),
        ("Settles in", "USD", "EUR", "'Settles in' is not known"),
        ("Ccy", "usd", "EUR", "mixes the currencies EUR and USD"),
        ("multiplier", "100", "", "row 3, column multiplier.*empty"),
        ("barrier", "", "130", "row 3, column barrier.*not a term of 'call'"),
        ("Div (cents)", "1", "1", "the unit of the column 'Div \\(cents\\)'"),
        ("Dividend (USD)", "0.5", "0.5", "is an amount of money"),
        ("Dividend", "$0.50", "$0.50", "is an amount of money"),
        ("Knocked out", "No", "Yes", "'Knocked out' is not known"),
        ("DTE", "1", "1", "two columns that mean maturity"),
    ],
)
def test_a_column_that_could_change_the_price_is_never_passed_over(
    priced, columns, first, second, words
):
    with pytest.raises(qamc.InputError, match=words):
        priced(f"{HEADER},{columns}\n{ROW},{first}\n{ROW},{second}\n")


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
def test_a_slip_in_a_book_names_its_cure(priced, old, new, options, words):
    with pytest.raises(qamc.InputError, match=words):
        priced(f"{HEADER}\n{ROW}\n".replace(old, new), **options)


def test_a_maturity_that_may_be_days_is_warned_of_unless_it_has_a_unit(priced):
    assert "14D" in priced(f"{HEADER}\n{ROW.replace('0.5', '14')}").warnings[0]
    assert not priced(f"{HEADER}\n{ROW.replace('0.5', '40Y')}").warnings


def test_currencies_are_summed_only_by_a_conversion(priced):
    result = priced(f"{HEADER},currency,conversion\n{ROW},USD,1\n{ROW},EUR,1.25\n")
    assert result.grid_price == pytest.approx(2.25 * CALLS)


def test_one_date_shows_the_order_of_the_others(priced):
    def maturities(*cells, **options):
        rows = (ROW.replace("0.5", cell) for cell in cells)
        found = priced("\n".join([HEADER, *rows]), as_of=datetime.date(2027, 1, 1), **options)
        return [round(365 * r.inputs["maturity"]) for r in found.estimates]

    assert maturities("03.04.2027", "13.04.2027") == [92, 102]
    assert maturities("03/04/27", "4/13/27") == [62, 102]
    assert maturities("03/04/2027", date_order="dmy") == [92]
    with pytest.raises(qamc.InputError, match="is not a date in the order"):
        maturities("13/04/2027", "04/13/2027")


@pytest.mark.parametrize(
    "text",
    [
        "2027-06-18",
        "2027/6/18",
        "20270618",
        "2027-06-18 00:00:00",
        "2027-06-18T16:00:00Z",
        "18 June 2027",
        "18JUN27",
        "Jun 18, 2027",
        "18th Jun. 2027",
        "Friday, June 18, 2027",
        "2027-Jun-18",
        "18.06.2027",
        "6/18/27",
    ],
)
def test_the_usual_spellings_of_a_date(text):
    assert read_date(text, None) == datetime.date(2027, 6, 18)


def test_tenors():
    found = [read_tenor(text) for text in ("6M", "1y6m", "2 weeks", "73D", "1,5Y", "6", "6Q")]
    assert found == pytest.approx([0.5, 1.5, 14 / 365, 0.2, 1.5, None, None])


TITLES = ["C/P", "Strike", "Spot", "Rate (%)", "Volatility (%)", "Expiry", "Qty", "Dividend"]
VALUES = ["C", 105.125, 100, 0.03, 20, datetime.date(2027, 6, 18), 10]
IN_A_WORKBOOK = 10 * black("Call", 105.125, 182 / 365)


def excel(path, last=None):
    book = openpyxl.Workbook()
    book.active.title = "Notes"
    book.active.append(["Checked by risk"])
    sheet = book.create_sheet("Options")
    for row in (["Desk 4"], [], TITLES, [*VALUES, last]):
        sheet.append(row)
    sheet["D4"].number_format, sheet["B4"].number_format = "0.00%", "[$€-407] #,##0.00"
    book.save(path)
    return path


def open_document(path):
    document, table = Document("spreadsheet"), Table("Options")
    document.body.clear()
    table.set_values([TITLES, VALUES])
    table.set_cell("D2", Cell(0.03, cell_type="percentage"))
    table.append_row(Row(width=1, repeated=1_000_000))
    document.body.extend([Table("Empty"), table])
    document.save(path)
    return path


def test_workbooks_keep_their_percentages_and_dates(tmp_path):
    options = {"as_of": TODAY, "epsilon": 1e6}
    for path, sheet in (
        (excel(tmp_path / "a.xlsx"), "options"),
        (tmp_path / "a.xlsx", 2),
        (open_document(tmp_path / "a.ods"), None),
    ):
        assert qamc.price_book(path, sheet=sheet, **options).grid_price == pytest.approx(
            IN_A_WORKBOOK
        )
    with pytest.raises(qamc.InputError, match="sheets Notes, Options: choose one with --sheet"):
        qamc.price_book(tmp_path / "a.xlsx", **options)
    with pytest.raises(qamc.InputError, match="did you mean"):
        qamc.price_book(tmp_path / "a.xlsx", sheet="Option", **options)


@pytest.mark.parametrize(("cell", "shown"), [("=1/100", "#UNCALCULATED!"), ("#DIV/0!", "#DIV/0!")])
def test_a_formula_with_no_result_is_not_an_empty_cell(tmp_path, cell, shown):
    with pytest.raises(qamc.InputError, match=f"row 4, column dividend: '{shown}'"):
        qamc.price_book(excel(tmp_path / "a.xlsx", cell), sheet="Options", as_of=TODAY)


def test_a_formula_is_read_by_its_result(tmp_path):
    source = zipfile.ZipFile(excel(tmp_path / "a.xlsx", "=1/100"))
    with source, zipfile.ZipFile(tmp_path / "b.xlsx", "w") as calculated:
        for name in source.namelist():
            calculated.writestr(name, re.sub(rb"<v ?/>|<v></v>", b"<v>0.01</v>", source.read(name)))
    result = qamc.price_book(tmp_path / "b.xlsx", sheet="Options", as_of=TODAY, epsilon=1e6)
    assert result.grid_price == pytest.approx(10 * black("Call", 105.125, 182 / 365, dividend=0.01))


def test_a_workbook_that_is_too_large_or_is_none_is_refused(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "b.xlsx", "w") as archive:
        archive.writestr("readme", "not a workbook")
    with pytest.raises(qamc.InputError, match=r"not an \.xlsx or \.ods"):
        qamc.price_book(tmp_path / "b.xlsx")
    monkeypatch.setattr(workbooks, "MAX_UNPACKED", 1000)
    with pytest.raises(qamc.LimitError, match="unpacks to"):
        qamc.price_book(excel(tmp_path / "a.xlsx"))


SAMPLES = [90.5, 100.5, 110.5, 120.5]
WEIGHTED = np.column_stack([SAMPLES, [0.25] * 4])


def put_on(path):
    return qamc.price(distribution=path, payoff="put", strike=100, rate=0, epsilon=1, seed=1)


@pytest.mark.parametrize(
    "write",
    [
        lambda path: pd.Series(SAMPLES).to_csv(path, index=False),
        lambda path: pd.Series(SAMPLES).to_csv(path),
        lambda path: pd.Series(SAMPLES, name="value").to_csv(path),
        lambda path: pd.DataFrame(WEIGHTED).to_csv(path, index=False),
        lambda path: pd.Series(SAMPLES, name="price").to_frame().to_excel(path.open("wb")),
        lambda path: np.savetxt(path, WEIGHTED, delimiter=",", header="value,probability"),
        lambda path: np.savetxt(path, WEIGHTED, header="value probability"),
        lambda path: np.savetxt(path, WEIGHTED),
        lambda path: np.savetxt(path, SAMPLES, header="value"),
    ],
)
def test_a_distribution_from_pandas_or_numpy(tmp_path, write):
    write(tmp_path / "d")
    assert put_on(tmp_path / "d").grid_price == pytest.approx(2.375)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("0\n90\n100\n", "may be a number, or the header that pandas writes"),
        ('0\n90.5\n""\n100.5\n', "row 3 is empty"),
        ('value\n90.5\n100.5\n""\n', "row 4 is empty"),
        ("value\n90.5\n\n100.5\n110.5\n", "row 3 is empty"),
        (",0\n0,90.5\n1,\n2,100.5\n", "row 3, column value.*empty"),
        ("value,probability\n1,0.33\n2,0.33\n3,0.33\n", "sum to 0.99"),
        ("value,probability\n1,0.499123\n2,0.500123\n", "sum to 0.999246"),
    ],
)
def test_a_doubtful_sample_is_refused(tmp_path, text, words):
    (tmp_path / "d").write_text(text)
    with pytest.raises(qamc.InputError, match=words):
        put_on(tmp_path / "d")


def test_probabilities_may_be_rounded(tmp_path):
    values = np.linspace(50, 150, 300)
    np.savetxt(tmp_path / "d", np.column_stack([values, np.full(300, 1 / 300)]), "%.6f", ",")
    assert put_on(tmp_path / "d").grid_price == pytest.approx(np.maximum(100 - values, 0).mean())


def test_a_portfolio_takes_units_and_refuses_what_it_does_not_know(tmp_path):
    path = tmp_path / "p.csv"
    path.write_text("Name,EAD (000s),PD (%),Rho,Haircut\na,2,10,0.2,0.5\nb,1,5,0.2,0.5\n")
    with pytest.raises(qamc.InputError, match="'Haircut' is not known"):
        qamc.price(portfolio=path)
    result = qamc.price(portfolio=path, column="Haircut=recovery", epsilon=20)
    assert result.closed_form_price == pytest.approx(-125)
    assert "PD (%) as probability, in %" in result.inputs["columns"]
