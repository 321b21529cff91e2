"""Dropping the terms of a sum that are too small to count.

Under fast mean reversion, or in a moving average, old terms have weights such as 1e-40. An adder
that kept them would need a bit for each factor of two.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from qamc.fixed_point.graph import Graph, Sum
from qamc.fixed_point.ranges import Ranges

_NEGLIGIBLE = 1e-7
"""Of a sum's deviation: the most that all its dropped terms can come to, at their bounds."""


def pruned(graph: Graph, ranges: Ranges, typical: list[np.ndarray]) -> Graph:
    """The same graph, if it has no such term."""
    nodes = list(graph.nodes)
    for at, node in enumerate(graph.nodes):
        # A sum of flags is held exactly, and may be compared exactly.
        if not isinstance(node, Sum) or ranges.nodes[at].is_discrete:
            continue
        bounds = [ranges.nodes[each] for each in node.inputs]
        ends = np.abs([[bound.low[-1], bound.high[-1]] for bound in bounds]).max(axis=1)
        sizes = ends * np.abs([term.weight for term in node.terms])
        order = np.argsort(sizes)[:-1]
        with np.errstate(all="ignore"):
            dropped = set(order[np.cumsum(sizes[order]) < _NEGLIGIBLE * typical[at].std()])
        if dropped:
            kept = tuple(term for place, term in enumerate(node.terms) if place not in dropped)
            nodes[at] = replace(node, terms=kept)
    if tuple(nodes) == graph.nodes:
        return graph
    return replace(Graph.of(nodes, graph.result, graph.states), meshes=graph.meshes)
