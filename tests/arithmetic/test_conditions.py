import numpy as np

import qamc
from tests.support.markets import MONTHLY


def test_the_price_moves_with_every_barrier():
    prices = [qamc.price(**MONTHLY | {"barrier": b}, epsilon=0.02).price for b in range(121, 127)]
    assert np.diff(prices).min() > 0.15
