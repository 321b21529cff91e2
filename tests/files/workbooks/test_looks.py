import openpyxl
import pytest

from tests.files.workbooks.cases import CALL, MAY
from tests.files.workbooks.support import check, ods

WORDS = "row 2, column maturity.*shows as the number 2.5"


@pytest.mark.parametrize("iso_dates", [False, True])
def test_a_date_that_shows_as_a_number_however_it_is_stored(tmp_path, iso_dates):
    book = openpyxl.Workbook(iso_dates=iso_dates)
    book.active.append(list(CALL))
    book.active.append(list((CALL | {"maturity": MAY}).values()))
    book.active["F2"].number_format = "d.m"
    book.save(tmp_path / "a.xlsx")
    check(tmp_path / "a.xlsx", None, WORDS)


def test_an_open_document_may_show_it_with_no_style(tmp_path):
    cell = (
        f'<table:table-cell office:value-type="date" office:date-value="{MAY}">'
        "<text:p>2.5</text:p></table:table-cell>"
    )
    check(ods(tmp_path, CALL | {"maturity": cell}), None, WORDS)
