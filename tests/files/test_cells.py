import csv

import pytest

from qamc.files.cells import csv_line, unescape


@pytest.mark.parametrize("text", ["=1+1", " @x", "'quoted", "-2", 'a,"b"'])
def test_text_comes_back_and_never_starts_a_formula(text):
    ((cell, number),) = csv.reader([csv_line([text, -2])])
    assert unescape(cell) == text and cell.lstrip()[0] not in "=+-@" and number == "-2"
