"""The ways to do a CZ between two wires of a device that may not be coupled.

A swap straight after a CZ on the same pair costs one more CZ, not three, and a CZ across one idle
qubit costs four with no swap at all. General routers weigh neither.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import networkx as nx
import numpy as np

from qamc_compile.natives import GateSet
from qamc_compile.ops import Kind, Op, cx, cz

Layout = tuple[int, ...]
"""The physical wire that holds each logical one."""


@dataclass(frozen=True, eq=False)
class Move:
    """Gates on physical wires, which also work in reverse order."""

    ops: Sequence[Op]
    permutation: Layout
    """Where each wire's content ends."""
    price: float
    """In entanglers."""
    times: list[int]
    """When each wire is free, in layers of gates. That of a wire that it leaves alone is 0."""

    @classmethod
    def of(cls, ops: Sequence[Op], width: int, gate_set: GateSet) -> Move:
        """A one-qubit gate is taken to follow each entangler, as it mostly does."""
        content, times, total = list(range(width)), [0] * width, 0
        for op in ops:
            if op.kind is Kind.ONE_QUBIT:
                continue
            (a, b), price = op.wires, gate_set.price(op.kind)
            times[a] = times[b] = max(times[a], times[b]) + 2 * price
            total += price
            if op.kind in (Kind.SWAP, Kind.CZ_SWAP):
                content[a], content[b] = content[b], content[a]
        return cls(ops, tuple(np.argsort(content).tolist()), total, times)


def ways_to_cz(graph: nx.Graph, a: int, b: int) -> Iterator[list[Op]]:
    paths = sorted(nx.all_shortest_paths(graph, a, b))
    for path in {tuple(paths[0]): None, tuple(paths[-1]): None}:
        for meeting in range(len(path) - 1):
            approach = [*pairwise(path[: meeting + 1]), *pairwise(path[:meeting:-1])]
            for kind in (Kind.CZ, Kind.CZ_SWAP):
                yield [*(_swap(*pair) for pair in approach), Op(kind, path[meeting : meeting + 2])]
        if len(path) == 3:
            toggle = [op._replace(block="routing") for op in cx(a, path[1])]
            last = cz(path[1], b)
            yield [*toggle, last._replace(block="routing"), *toggle, last]


def swaps_between(graph: nx.Graph, layout: Sequence[int], goal: Layout) -> list[Op]:
    """Swaps that turn one layout into another, filling the outermost wire first."""
    if tuple(layout) == goal:
        return []
    content = {wire: logical for logical, wire in enumerate(layout)}
    wanted = {wire: logical for logical, wire in enumerate(goal)}
    swaps, unsettled = [], graph.copy()
    distance = nx.single_source_shortest_path_length(graph, 0)
    # Farthest from wire 0 first, so that the unsettled wires stay connected.
    for wire in sorted(graph, key=lambda wire: (-distance[wire], wire)):
        source = next(w for w, logical in content.items() if logical == wanted[wire])
        for a, b in pairwise(nx.shortest_path(unsettled, source, wire)):
            swaps.append(_swap(a, b))
            content[a], content[b] = content[b], content[a]
        unsettled.remove_node(wire)
    return swaps


def _swap(a: int, b: int) -> Op:
    return Op(Kind.SWAP, (a, b), block="routing")
