import datetime

import pytest

import qamc
from qamc.files.dates import read_date, read_tenor
from tests.support.desk_files import HEADER, ROW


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
