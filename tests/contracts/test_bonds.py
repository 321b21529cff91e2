import pytest
import QuantLib as ql

import qamc
from qamc import contracts as c
from qamc.models import Vasicek
from tests.shared import trades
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


FITTED = {"model": "hull-white", "rate": 0.04, "reversion": 0.1, "volatility": 0.01, "seed": 1}


def test_between_coupons_the_price_is_dirty_and_says_so():
    result = qamc.price(payoff="bond", coupon=0.05, times="0.25,1.25", **FITTED)
    assert result.grid_price == pytest.approx(1.048293, abs=1e-6)
    (warning,) = result.warnings
    assert "dirty" in warning and "0.0375 of accrued interest" in warning


@pytest.mark.parametrize("terms", [{"payoff": "bond"}, {"payoff": "bond-put", "bond_maturity": 2}])
def test_a_bonds_even_times_are_its_dates(terms):
    terms = terms | FITTED | {"coupon": 0.05, "maturity": 0.7 if len(terms) > 1 else 2}
    timed, dated = qamc.price(times="0.5,1,1.5,2", **terms), qamc.price(dates=4, **terms)
    assert timed.grid_price == pytest.approx(dated.grid_price) and not timed.warnings
    with pytest.raises(qamc.InputError, match="maturity must be the last of --times"):
        qamc.price(times="0.5,1,1.5", **terms)
