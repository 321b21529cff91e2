import pytest
import QuantLib as ql

import qamc
from benchmarks import trades
from qamc import contracts as c
from qamc.models import Vasicek
from tests.support import assert_right


@pytest.mark.parametrize("seed", range(12))
def test_bond_options_are_quantlibs(seed):
    options, price = trades.random_bond_option(seed)
    result = qamc.price(epsilon=1e-6, seed=1, **options)
    assert_right(result, price, 1e-6, 1e-11)
    assert (result.closed_form_price, result.guarantee) == (
        pytest.approx(price, abs=1e-11),
        "proved",
    )


@pytest.mark.parametrize("reversion", [0.3, 1.5e-4])
def test_a_coupon_bond_is_the_sum_of_its_payments(reversion):
    model = ql.Vasicek(0.04, reversion, 0.05, 0.015)
    price = sum((0.03 + (i == 10)) * model.discountBond(0, i / 2, 0.04) for i in range(1, 11))
    bond = Vasicek(0.04, 0.015, reversion, 0.05), c.Bond(10, coupon=0.06, maturity=5)
    result = qamc.price(qamc.build_problem(*bond), epsilon=1e-5, seed=1)
    assert_right(result, price, 1e-5, 1e-6)
    assert result.shots > 0
    assert qamc.monte_carlo(*bond, seed=1).price == pytest.approx(price, abs=2e-4)
