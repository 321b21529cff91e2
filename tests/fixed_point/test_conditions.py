import itertools
from collections import Counter

import numpy as np
import pytest

from qamc.fixed_point.formulas import Formula
from qamc.fixed_point.graph import Function
from qamc.fixed_point.simplifying import simplify
from qamc.fixed_point.truths import COMPARISONS

POINTS = np.array([*itertools.product(np.arange(-3, 3.1, 0.25), repeat=2)]).T


def simplified(condition):
    """Checked against NumPy on a lattice, which has many ties."""
    graph = simplify(Formula(lambda noise: condition(next(noise), next(noise))).graph)
    assert (graph.run(POINTS) == condition(*POINTS)).all()
    return graph, Counter(type(node).__name__ for node in graph.nodes)


@pytest.mark.parametrize("compare", COMPARISONS)
@pytest.mark.parametrize("weight", [2, -2])
def test_each_comparison_keeps_its_side_of_a_tie(compare, weight):
    simplified(lambda x, y: compare(weight * x + 1, y))


@pytest.mark.parametrize("sign", [1, -1])
def test_exponentials_are_compared_by_their_exponents(sign):
    _, kinds = simplified(lambda x, y: sign * np.exp(x) > sign * 2 * np.exp(y))
    assert kinds == {"Normal": 2, "Sum": 1, "Threshold": 1}


def test_a_function_of_one_number_is_compared_where_it_crosses():
    graph, kinds = simplified(lambda x, y: x * x > 2)
    assert kinds["Threshold"] == 2
    assert all(node.is_flag for node in graph.nodes if isinstance(node, Function))


def test_a_maximum_is_compared_term_by_term():
    assert "Maximum" not in simplified(lambda x, y: np.maximum(x, y) > 1)[1]


def test_one_threshold_serves_a_condition_and_its_opposite():
    _, kinds = simplified(lambda x, y: ((x > 1) & (y > 0)) | ((x <= 1) & (y <= 0)))
    assert kinds["Threshold"] == 2
