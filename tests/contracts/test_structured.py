import math

import pytest

import qamc
from qamc import contracts as c
from tests.shared.trades import AUTOCALLABLE, TARF
from tests.support import assert_right
from tests.support.markets import paid


def test_an_autocallable_pays_as_its_terms_say():
    contract = c.Autocallable(4, call_dates=2, call_level=1.1, barrier=0.7, coupon=0.02)
    paths = [
        [120, 105, 90, 95],  # high only between call dates
        [60, 110, 50, 50],  # called first, at the level, though knocked
        [100, 100, 60, 115],  # called last
        [70, 90, 90, 95],  # knocked, at the barrier
        [70, 90, 90, 105],  # knocked, but ends above
    ]
    expected = [0, 0.02 * math.exp(0.05), 0.04, -0.05, 0]
    assert paid(contract, *paths, rate=0.1) == pytest.approx(expected)


def test_a_tarf_pays_as_its_terms_say():
    contract = c.Tarf(3, strike=20, target=5, barrier=30, loss_level=15, gearing=2, maturity=3)
    first, second = math.exp(0.2), math.exp(0.1)
    paths = {
        (22, 15, 14): 2 * first - 12,
        (22, 30, 14): 2 * first,
        (23, 24, 10): 3 * first + 2 * second,
        (25, 10, 10): 5 * first,
        (14, 29, 29): -12 * first + 9 * second + 8,
    }
    assert paid(contract, *paths, rate=0.1, spot=20) == pytest.approx(list(paths.values()))


def test_a_target_met_on_the_first_date_is_discounted_from_it():
    sure = TARF | {"strike": 5, "loss_level": 2.5, "barrier": 60, "rate": 0.2}
    assert_right(qamc.price(epsilon=1e-3, seed=1, **sure), 5 * math.exp(-0.2 / 26), 1e-3)


def test_an_autocallable_on_several_assets_is_on_the_worst_unless_told():
    asked = (
        AUTOCALLABLE | {"dates": 5, "qubits": 1, "epsilon": 0.1} | more
        for more in ({}, {"combine": "sum"})
    )
    assert [qamc.price(**each).inputs["combine"] for each in asked] == ["worst", "sum"]


def test_a_tarf_with_no_barrier_ends_only_at_its_target():
    contract = c.Tarf(3, strike=20, target=50, gearing=2)
    assert paid(contract, (60, 19, 21), (90, 5, 5), spot=20) == pytest.approx([39, 50])
