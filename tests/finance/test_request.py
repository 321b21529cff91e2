import numpy as np

import qamc
from qamc import contracts as c
from qamc.models import BlackScholes
from tests.support import assert_right


def test_a_subclass_that_pays_otherwise_does_not_inherit_the_closed_form():
    class Capped(c.Cliquet):
        def pay(self, total, last):
            return np.minimum(total, 0.05)

    model, contract = BlackScholes(100, 0.03, 0.2), Capped(12, -0.1, 0.1)
    result = qamc.price(qamc.build_problem(model, contract), epsilon=2e-3, seed=1)
    assert result.closed_form_price is None
    assert_right(result, qamc.monte_carlo(model, contract, seed=1).price, 2e-3, rounding=4e-4)
