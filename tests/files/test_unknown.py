import pytest

import qamc
from tests.support.desk_files import HEADER, ROW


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
