import numpy as np
import pytest

import qamc
from tests.support.markets import TINY


def test_options_are_checked_in_python_too():
    with pytest.raises(qamc.InputError, match="did you mean 'epsilon'"):
        qamc.price(TINY, epsilom=0.1)
    with pytest.raises(qamc.InputError, match="--strike has no effect"):
        qamc.price(TINY, strike=2)
    assert qamc.price(TINY, epsilon=np.float32(0.5), seed=np.int64(3), max_k=None).seed == 3
