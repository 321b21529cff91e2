import math
import pickle

import pytest

import qamc
from qamc import contracts as c
from qamc.models import Diffusion


def test_a_problem_on_lambdas_still_pickles():
    problem = qamc.build_problem(
        Diffusion(1, 0, lambda t, s: 0, lambda t, s: s), c.Put(1), qubits=2
    )
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.grid_price == problem.grid_price
    assert "without its model" in copy.warnings[0]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (([0.5, 0.4], [1, 2]), "sum to 0.9"),
        (([1.5, -0.5], [1, 2]), "negative"),
        (([0.5, 0.5], [1, math.nan]), "entry 1 is nan"),
        (([0.5, 0.5], [1, 2, 3]), "2 probabilities for 3"),
        (([], []), "at least one"),
        (([[1]], [[1]]), "flat list"),
        (([1], ["much"]), "real numbers"),
        (([1], [1j]), "complex"),
        (([1], [1], 0), "discount-factor"),
    ],
)
def test_a_bad_table_is_refused(table, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.Problem.from_table(*table)
