from dataclasses import dataclass

import numpy as np
import pytest

from qamc.contracts import PathContract, apply
from tests.support.markets import paid
from tests.support.traced import Formula


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        (lambda s: (s > 100) + (s > 110), [0, 1, 2]),
        (lambda s: -(s > 100), [0, -1, -1]),
        (lambda s: True - (s > 110), [1, 1, 0]),
        (lambda s: ~((s > 100) + (s > 110)), [1, 0, 0]),
        (lambda s: np.exp(s > 100), [1, np.e, np.e]),
        (lambda s: sum([s > 100, s > 110], False), [0, 1, 2]),
        (lambda s: apply(lambda x: (x > 100) + (x > 110), s), [0, 1, 2]),
    ],
)
@pytest.mark.parametrize("is_traced", [True, False])
def test_truth_values_are_numbers_whether_or_not_the_formula_is_traced(
    formula, expected, is_traced
):
    def step(total, s, _):
        return formula(s if is_traced else np.round(s, 6))

    assert paid(Formula(1, step), [90], [105], [120]) == pytest.approx(expected)


def test_pythons_own_true_and_false_are_inverted_as_truths():
    @dataclass(frozen=True)
    class Early(PathContract):
        def start(self, today):
            return False, 0.0

        def observe(self, state, fixing):
            knocked, total = state
            is_last = fixing.number == self.dates
            total = total + ~knocked * 1.0 + 10 * ((fixing.price > 0) & -1 - is_last)
            return knocked | (fixing.price > 110), total

        def pay(self, state, last):
            return state[1]

    assert paid(Early(2), [100, 100], [120, 100]).tolist() == [12, 11]
