import math

import numpy as np
import pytest

import qamc
from tests.shared import pricers


def test_curves_are_a_change_of_clock(cli_json):
    """With the rate in proportion to the variance, these uneven dates are 12 even ones."""
    times = ",".join(str(t) for t in [*(np.arange(1, 7) / 48), *(1 / 8 + np.arange(1, 7) / 3)])
    curves = "--volatility 0.125:40%,2:0.1 --rate 0.125:0.12,1:0.0075"
    terms = "--payoff barrier-call --spot 100 --strike 100 --barrier 126 --epsilon 0.01 --seed 1"
    low, high = cli_json(f"price {terms} --times {times} {curves}")["interval"]
    assert low <= 3.1384 <= high < low + 0.02


@pytest.mark.parametrize("greek", [None, "vega", "rho"])
def test_a_european_on_curves_has_their_means(greek):
    def black(rate=0.0, volatility=0.0):
        total = 0.05 * 0.5 + 0.01 * 1.5 + 2 * rate
        deviation = math.sqrt(0.5 * (0.1 + volatility) ** 2 + 1.5 * (0.3 + volatility) ** 2)
        return pricers.black(1, math.exp(-total), deviation)

    name = {"vega": "volatility", "rho": "rate"}.get(greek)
    value = (black(**{name: 1e-5}) - black(**{name: -1e-5})) / 2e-5 if greek else black()
    result = qamc.price(
        rate=[(0.5, 0.05), (1, 0.01)], volatility="0.5:0.1,9:0.3", maturity=2, greek=greek
    )
    assert (result.grid_price, result.closed_form_price) == pytest.approx((value, value))
