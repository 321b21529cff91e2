import numpy as np
import pytest

import qamc
from tests.shared import pricers
from tests.shared.trades import ASIAN, BARRIER
from tests.support import assert_right
from tests.support.markets import EPSILONS


@pytest.mark.parametrize(
    ("greek", "name", "step"),
    [
        ("delta", "spot", 0.1),
        ("gamma", "spot", 0.3),
        ("vega", "volatility", 1e-3),
        ("rho", "rate", 1e-3),
    ],
)
def test_a_barriers_greeks_keep_their_signs(greek, name, step):
    terms = BARRIER | {"barrier": 126, "dates": 12, "knock": "up-and-out"}
    down, middle, up = (
        pricers.barrier(**terms | {name: terms[name] + by}) for by in (-step, 0, step)
    )
    value = (up + down - 2 * middle) / step**2 if greek == "gamma" else (up - down) / (2 * step)
    result = qamc.price(greek=greek, epsilon=EPSILONS[greek], seed=1, **terms)
    assert_right(result, value, EPSILONS[greek], rounding=EPSILONS[greek] / 100)
    assert np.sign(result.price) == (-1 if greek in ("gamma", "vega") else 1)


def test_a_greek_on_the_users_sizes_reports_its_grid_error():
    result = qamc.price(greek="delta", dates=12, qubits=1, epsilon=1e-3, seed=1, **ASIAN)
    assert result.grid_price - result.errors.grid == pytest.approx(0.56537, abs=1e-3)
    assert result.inputs["greek"] == "delta"
