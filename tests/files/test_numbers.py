import pytest

from qamc.files.numbers import decimal_marks, read_number


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("(3)", -3),
        ("−3", -3),
        ("$1 000", 1000),
        ("7%", 0.07),
    ],
)
def test_spreadsheets_spellings(cell, value):
    assert read_number(cell, frozenset(), percent=True) == value


def test_three_digits_after_a_mark_wait_for_another_cell_to_show_which_it_is():
    assert read_number("1.234", decimal_marks(["0,5"])) == 1234
    assert read_number("1.234", decimal_marks(["0.5"])) == 1.234
    with pytest.raises(ValueError, match="ambiguous"):
        read_number("1.234", decimal_marks(["12"]))
