import numpy as np

from qamc.compiler.graph import Graph, Normal, Sum, Term
from qamc.compiler.pilots import far_tails


def test_pushed_paths_find_a_random_walks_quantiles_far_past_what_plain_ones_see():
    nodes, walks = [Normal((), 0)], [0]
    for number in range(1, 25):
        nodes += [Normal((), number), Sum((Term(walks[-1]), Term(len(nodes))))]
        walks.append(len(nodes) - 1)
    levels = np.array([2.0, 4, 6, 7])
    found = far_tails(Graph(tuple(nodes), Term(walks[-1])), frozenset(walks[1:]), levels)
    for side, ends in zip((-1, 1), found.quantiles[walks[-1]], strict=True):
        assert (levels <= side * ends / 5).all() and (side * ends / 5 <= levels + 1).all()
