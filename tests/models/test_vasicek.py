import pytest
import QuantLib as ql

from qamc.models import Vasicek


@pytest.mark.parametrize("reversion", [1e-4, 0.3])
def test_the_discount_factor_is_quantlibs(reversion):
    theirs = ql.Vasicek(0.04, reversion, 0.05, 0.015).discountBond(0, 5, 0.04)
    assert Vasicek(0.04, 0.015, reversion, 0.05).discount(5) == pytest.approx(theirs, rel=1e-7)
