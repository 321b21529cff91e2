import pytest

import qamc
from tests.shared.trades import LITERATURE
from tests.support import assert_right


@pytest.mark.parametrize("name", LITERATURE)
def test_the_literatures_prices_are_inside_their_intervals(name):
    """At five times the ε of benchmarks/contracts.py, which is 25 times quicker."""
    options, epsilon, price = LITERATURE[name]
    result = qamc.price(epsilon=5 * epsilon, seed=1, **options)
    assert_right(result, price, 5 * epsilon, rounding=epsilon / 10)
