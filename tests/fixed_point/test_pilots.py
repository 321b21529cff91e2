import numpy as np

from qamc.fixed_point.graph import Graph, Normal, Sum, Term
from qamc.fixed_point.pilots import far_tails


def test_pushed_paths_find_a_random_steppers_quantiles_far_past_what_plain_ones_see():
    nodes, steppers = [Normal((), 0)], [0]
    for number in range(1, 25):
        nodes += [Normal((), number), Sum((Term(steppers[-1]), Term(len(nodes))))]
        steppers.append(len(nodes) - 1)
    levels = np.array([2.0, 4, 6, 7])
    found = far_tails(Graph(tuple(nodes), Term(steppers[-1])), frozenset(steppers[1:]), levels)
    for side, ends in zip((-1, 1), found.quantiles[steppers[-1]], strict=True):
        assert (levels <= side * ends / 5).all() and (side * ends / 5 <= levels + 1).all()
