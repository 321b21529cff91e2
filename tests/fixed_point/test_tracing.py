import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtr
from scipy.stats import binom

import qamc
from qamc.contracts import PathContract
from qamc.models import BlackScholes
from tests.support import assert_right
from tests.support.markets import paid
from tests.support.traced import MARKET, Formula

COUPONS = [0.0, 1.0, 3.0, 2.5, 10.0]


def above(level, time):
    return math.exp(-0.03) * ndtr((math.log(100 / level) + 0.01 * time) / (0.2 * math.sqrt(time)))


@pytest.mark.parametrize("sign", [1, -1])
def test_comparisons_add_and_subtract_as_numbers(sign):
    combine = np.add if sign > 0 else np.subtract
    contract = Formula(2, lambda total, s, _: total + combine(s > 100, s > 110))
    price = sum(above(100, time) + sign * above(110, time) for time in (0.5, 1))
    assert sign < 0 or price == pytest.approx(1.5823, abs=1e-4)
    problem = qamc.build_problem(MARKET, contract)
    assert_right(qamc.price(problem, epsilon=1e-3, seed=1), price, 1e-3)
    assert qamc.monte_carlo(MARKET, contract, seed=1).price == pytest.approx(price, abs=5e-3)
    table = qamc.build_problem(MARKET, contract, qubits=7, form="compact")
    assert table.grid_price == pytest.approx(price, abs=0.05)


@pytest.mark.parametrize(
    "look_up",
    [
        lambda count: np.take(COUPONS, count),
        lambda count: np.array(COUPONS)[count],
        lambda count: np.array(COUPONS).take(count.astype(int)),
        lambda count: np.take([*COUPONS, 99], count, mode="clip") * 2 / 2,
    ],
)
def test_a_short_list_is_indexed_by_a_count(look_up):
    """With no drift in the logarithm, the number of rises is binomial."""
    contract = Formula(4, lambda n, s, before: n + (s > before), lambda n, s: look_up(n))
    problem = qamc.build_problem(BlackScholes(1, 0.02, 0.2), contract)
    price = math.exp(-0.02) * binom.pmf(range(5), 4, 0.5) @ COUPONS
    assert_right(qamc.price(problem, epsilon=1e-3, seed=1), price, 1e-3)


def test_two_counts_each_index_their_own_list():
    @dataclass(frozen=True)
    class Both(PathContract):
        def start(self, today):
            return 0, 0, 0.0

        def observe(self, state, fixing):
            high, low = state[0] + (fixing.price > 105), state[1] + (fixing.price < 95)
            return high, low, state[2] + np.take([0, 1, 2], high) * np.take([1, 10, 100], low)

        def pay(self, state, last):
            return state[2]

    assert paid(Both(2), [110, 90], [110, 110], [90, 90]).tolist() == [11, 3, 0]


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda total, s, _: total + np.interp(s, [0, 1], [0, 1]), "use `apply`"),
        (lambda total, s, before: total + np.hypot(s, before), "two prices"),
        (lambda total, s, _: np.take(COUPONS, (s // 50).astype(int), mode="clip"), "only a count"),
    ],
)
def test_a_formula_with_no_circuit_says_where_and_what_to_write(step, words):
    with pytest.raises(
        qamc.InputError, match=f"test_tracing.py, line {step.__code__.co_firstlineno}: .*{words}"
    ):
        qamc.build_problem(MARKET, Formula(20, step))
    assert qamc.build_problem(MARKET, Formula(2, step)).inputs["form"] == "compact"


def test_a_counts_bits_are_refused_and_not_read_as_a_condition():
    contract = Formula(2, lambda total, s, _: total + (((s > 90) + (s > 110)) & 1))
    with pytest.raises(qamc.InputError, match="count % 2"):
        qamc.price(model=MARKET, payoff=contract, epsilon=0.01)
