import pytest

from tests.support.desk_files import CALLS, HEADER, ROW


def test_currencies_are_summed_only_by_a_conversion(priced):
    result = priced(f"{HEADER},currency,conversion\n{ROW},USD,1\n{ROW},EUR,1.25\n")
    assert result.grid_price == pytest.approx(2.25 * CALLS)
