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


def in_place(total, s, _):
    high = s * 0 + 100
    np.maximum(high, s, out=high)
    return high


def added_to_a_price(total, s, _):
    more = s
    more += 1
    more **= 2
    return np.round(more - s)


@pytest.mark.parametrize(
    "step",
    [
        lambda total, s, _: np.round(s / 7, 2),
        lambda total, s, _: np.round(s).round(-1),
        lambda total, s, _: np.isclose(s, 100, rtol=0.06) + np.nan_to_num(np.sinc(s / 40)),
        lambda total, s, _: np.std([s, 2 * s], axis=0) + np.stack([s, 2 * s]).var(axis=0),
        lambda total, s, _: np.polyval([1, 2, 3], s) + np.select([s < 95, s > 110], [1, 2], 3),
        in_place,
    ],
)
def test_numpys_own_functions_mean_what_they_do_on_plain_arrays(step):
    prices = np.array([90.0, 105.0, 120.0])
    assert paid(Formula(1, step), *prices[:, None]) == pytest.approx(step(0, prices.copy(), None))


def test_adding_to_a_price_in_place_leaves_the_price_as_it_was():
    assert paid(Formula(1, added_to_a_price), [2], [3]).tolist() == [7, 13]
