import re

import pytest

import qamc
from qamc.books.reading import read_trades
from qamc.files.workbooks.formulas import sums_up
from tests.files.workbooks.cases import (
    CALL,
    PUT,
    PUTS,
    SAVED,
    Case,
)
from tests.files.workbooks.support import check, edited, ods, one
from tests.support.desk_files import CALLS


@pytest.mark.parametrize(
    ("formula", "price", "words"),
    [
        (("write_formula", "B2", "=C2*1.05"), None, "row 2, column strike.*nothing has calculated"),
        (
            ("write_formula", "B2", "=C2*1.05", None, 105),
            CALLS + PUTS,
            "no spreadsheet has checked",
        ),
        (("write_formula", "H2", '="Sell"', None, ""), None, "row 2, column side.*calculated"),
        (("write_formula", "H1", '="side"'), None, "row 1, column 8.*calculated"),
        (("write_array_formula", "B2:B3", "{=C2:C3}", None, 105), None, "row 3, column strike"),
        (("write_formula", "I2", "=B2*G2"), CALLS + PUTS, None),
    ],
)
def test_results_that_a_program_supplied(tmp_path, formula, price, words):
    rows = [CALL | {"side": None, "premium": None}, PUT]
    check(one(tmp_path, Case(rows, after=[formula])), price, words)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ([('fullCalcOnLoad="1"', "")], None),
        ([('fullCalcOnLoad="1"', 'calcMode="manual"')], "out of date"),
        ([('fullCalcOnLoad="1"', ""), ("<f>.*?</f>", '<f t="shared" si="0"/>')], None),
        (
            [("<calcPr.*?>", ""), ("</sheetData>", r'\g<0><sheetCalcPr fullCalcOnLoad="1"/>')],
            "no spreadsheet has checked",
        ),
    ],
)
def test_what_a_workbook_says_of_its_results(tmp_path, changes, words):
    path = one(tmp_path, Case([CALL], after=[("write_formula", "B2", "=C2*1.05", None, 105)]))
    check(edited(path, *changes), CALLS, words)


@pytest.mark.parametrize("kind", ["xlsx", "ods", "fods"])
def test_formulas_that_libreoffice_calculated(kind):
    path = SAVED / f"formulas.{kind}"
    check(path, CALLS, sheet=1)
    check(path, None, "column dividend: '#DIV/0!' is a formula's error", "Number")
    check(path, None, "column underlying: '#N/A' is a formula's error", "Name")
    check(path, None, "sheets Calculated, Number, Name: choose")


@pytest.mark.parametrize("kind", ["xlsx", "ods"])
def test_zeros_that_libreoffice_kept_draw_a_warning(kind):
    assert re.search("column strike.*never calculated", read_trades(SAVED / f"zeros.{kind}")[1][0])


@pytest.mark.parametrize(
    "stored", ["", 'office:value-type="float"', 'office:value-type="float" office:value="0"']
)
def test_an_open_document_formula_with_no_result(tmp_path, stored):
    cell = f'<table:table-cell table:formula="of:=1/100" {stored}/>'
    check(ods(tmp_path, CALL | {"dividend": cell}), None, "column dividend.*nothing has calculated")


def test_manual_calculation_in_an_open_document(saved):
    text = (SAVED / "formulas.fods").read_text(encoding="utf-8")
    manual = re.sub(r'("AutoCalculate"[^>]*>)true', r"\1false", text)
    warnings = qamc.price_book(saved(manual, "a.fods"), sheet=1, epsilon=1e6).warnings
    assert re.search("row 2, column strike.*out of date", warnings[0])


@pytest.mark.parametrize(
    ("formula", "is_summary"),
    [
        ("AVERAGE(B2:B9)", True),
        ("_xlfn.STDEV.S(B$2:B$9)", True),
        ("SUMPRODUCT(A2:A9,B2:B9)", True),
        ("SUBTOTAL(109,Loans[ead])", True),
        ("of:=COUNT([.B2:.B9])", True),
        ("-SUM(B2:B9)", False),
        ("1-SUM(B2:B9)", False),
        ("SUM(AB2:AB9)", False),
        ("SUM(B2:D2)", False),
        ("SUM(Lots!B2:B9)", False),
        ("of:=SUBTOTAL(9;[$Lots.B2:.B9])", False),
    ],
)
def test_a_formula_that_sums_up_its_own_column(formula, is_summary):
    assert sums_up(formula, 1) == is_summary
