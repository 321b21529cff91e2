import math
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.contracts import PathContract
from tests.support.traced import MARKET, Formula

ROADS = {
    "table": lambda contract: qamc.build_problem(MARKET, contract(2)),
    "arithmetic": lambda contract: qamc.build_problem(MARKET, contract(40), epsilon=0.1),
    "classical": lambda contract: qamc.monte_carlo(MARKET, contract(5), samples=10),
    "paths": lambda contract: contract(2).payoff(np.ones((3, 2)), 1.0),
}


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize(
    ("step", "words"),
    [
        (lambda total, s, _: total + 1 if s > 100 else total, "`if`.*numpy.where"),
        (lambda most, s, _: max(most, s), "numpy.maximum"),
        (lambda total, s, _: total + math.log(s), "`math`.*numpy.exp"),
        (lambda total, s, _: [1, 2][s > 100], "use numpy.take"),
        (lambda total, s, _: total + s.value, "AttributeError.*value"),
        (lambda total, s, _: total + np.take([1], s > 0), "IndexError.*numpy.minimum"),
    ],
)
def test_a_mistake_has_one_message_with_its_line_on_every_road(step, words, road):
    with pytest.raises(qamc.InputError, match=words) as caught:
        ROADS[road](lambda dates: Formula(dates, step))
    assert str(caught.value).startswith(f"{__file__}, line {step.__code__.co_firstlineno}: ")


@dataclass(frozen=True)
class Unpaid(PathContract):
    def observe(self, state, fixing):
        return fixing.price > 100, fixing.price


@dataclass(frozen=True)
class Forgetful(PathContract):
    def observe(self, state, fixing):
        np.maximum(fixing.price, 1)


@pytest.mark.parametrize("road", ROADS)
@pytest.mark.parametrize(
    ("contract", "words"), [(Unpaid, "is a tuple, and it has no `pay`"), (Forgetful, "`return`")]
)
def test_a_payoff_that_is_no_number_names_the_method(contract, words, road):
    line = contract.observe.__code__.co_firstlineno
    with pytest.raises(qamc.InputError, match=f"test_mistakes.py, line {line}: .*{words}"):
        ROADS[road](contract)
