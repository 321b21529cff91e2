import numpy as np
import pytest

import qamc
from qamc.arithmetic.values import Untraceable
from tests.support.traced import MARKET, Formula


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda most, s, _: max(most, s), "numpy.maximum"),
        (lambda total, s, _: total + np.interp(s, [0, 1], [0, 1]), "use `apply`"),
        (lambda total, s, before: total + np.hypot(s, before), "two prices"),
    ],
)
def test_a_formula_with_no_circuit_says_what_to_write(step, words):
    with pytest.raises(Untraceable, match=words):
        qamc.build_problem(MARKET, Formula(20, step))
