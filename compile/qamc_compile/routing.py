"""Routing by beam search over layouts, with exact gate prices.

A swap straight after a CZ on the same pair costs one more CZ, not three, and a CZ across one idle
qubit costs four with no swap at all. The search weighs both, which general routers do not.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product

import networkx as nx
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.ops import Kind, Op, cx, cz
from qamc_compile.placement import Region
from qamc_compile.segments import Segment

Layout = tuple[int, ...]
"""The physical wire that holds each logical one."""

_LOOKAHEAD = 1.2 * 0.75 ** np.arange(10)
"""The guessed price of each unit of distance in the next gates, for ranking layouts."""
_MOST_WIRES = 40
"""The table of moves grows as the fourth power of the width."""
_EFFORT = 16_000
"""Layouts kept, summed over a pass: short circuits get a wide beam and long ones a narrow one."""


@dataclass(frozen=True)
class _Move:
    """One way to do a CZ between two physical wires, and where each wire's content ends."""

    ops: list[Op]
    permutation: Layout
    price: int


@dataclass(frozen=True)
class _Route:
    start: Layout
    moves: list[_Move]
    end: Layout
    price: int


def route(
    segments: list[Segment[Op]], region: Region, gate_set: GateSet
) -> tuple[list[Segment[Op]], Layout]:
    """The segments on neighbouring wires, and the final layout. Loops end as they began."""
    layout = tuple(range(len(region.qubits)))
    if region.edges is None or len(layout) <= 2:
        return segments, layout
    if len(layout) > _MOST_WIRES:
        raise CompileError(
            f"routing handles at most {_MOST_WIRES} qubits and the circuit has {len(layout)}: "
            "use fewer, or the all-to-all device"
        )
    router = _Router(region, gate_set)
    segments = [replace(segment, ops=_without_swaps(segment.ops)) for segment in segments]
    first, *rest = segments
    if rest:
        layout = router.best_start(rest[0].ops)
    # All qubits start in |0>, so the opening run may begin anywhere: route it backwards.
    backwards = router.search(first.ops[::-1], [layout])
    routed = [replace(first, ops=router.emit(first.ops[::-1], backwards)[::-1])]
    for segment in rest:
        found = router.search(segment.ops, [layout], closed=segment.is_loop)
        ops = router.emit(segment.ops, found)
        if segment.is_loop:
            ops += router.swaps_between(found.end, layout)
        else:
            layout = found.end
        routed.append(replace(segment, ops=ops))
    return routed, layout


def _without_swaps(ops: list[Op]) -> list[Op]:
    """The circuit's own swaps as CZs, the only gate that the search moves."""
    result = []
    for op in ops:
        if op.kind is Kind.SWAP:
            a, b = op.wires
            result += [part._replace(block=op.block) for part in cx(a, b) + cx(b, a) + cx(a, b)]
        else:
            result.append(op)
    return result


class _Router:
    """A beam search: after each CZ it keeps the cheapest layouts, ranked with a look at the next.

    `moves` has every way to do a CZ between two physical wires. `prices` and `permutations` are the
    same as arrays, so that a whole beam takes a step at once.
    """

    def __init__(self, region: Region, gate_set: GateSet) -> None:
        self.graph = nx.Graph(sorted(region.edges or ()))
        self.gate_set = gate_set
        self.width = n = len(region.qubits)
        self.distance = nx.floyd_warshall_numpy(self.graph, range(n))
        self.moves = {(a, b): list(self._moves(a, b)) for a, b in product(range(n), repeat=2)}
        most = max(map(len, self.moves.values()))
        self.prices = np.full((n, n, most), np.inf)
        self.permutations = np.zeros((n, n, most, n), dtype=int)
        for (a, b), moves in self.moves.items():
            for i, move in enumerate(moves):
                self.prices[a, b, i], self.permutations[a, b, i] = move.price, move.permutation
        # Seeded, so that a circuit always compiles to the same gates.
        self.rng = np.random.default_rng(0)
        self.fingerprint = self.rng.integers(2**55, size=n)

    def best_start(self, loop: list[Op]) -> Layout:
        """A layout that suits a loop: where good routes through it tend to begin or end."""
        guesses = [tuple(self.rng.permutation(self.width)) for _ in range(self._beam(loop))]
        forwards, backwards = self.search(loop, guesses), self.search(loop[::-1], guesses)
        starts = {forwards.end, backwards.end, self.search(loop, [backwards.end]).end}
        return min(sorted(starts), key=lambda start: self.search(loop, [start], closed=True).price)

    def search(self, ops: list[Op], starts: Sequence[Layout], *, closed: bool = False) -> _Route:
        """The cheapest route found. If `closed`, its price includes the way back to the start."""
        pairs = np.array([op.wires for op in ops if op.kind is Kind.CZ], dtype=int).reshape(-1, 2)
        layouts, prices = np.array(starts), np.zeros(len(starts))
        beam, history = self._beam(ops), []
        for index, (a, b) in enumerate(pairs):
            here, there = layouts[:, a], layouts[:, b]
            parents, choices = np.nonzero(np.isfinite(self.prices[here, there]))
            here, there = here[parents], there[parents]
            prices = prices[parents] + self.prices[here, there, choices]
            layouts = np.take_along_axis(
                self.permutations[here, there, choices], layouts[parents], axis=1
            )
            ahead = pairs[index + 1 : index + 1 + len(_LOOKAHEAD)]
            gaps = self.distance[layouts[:, ahead[:, 0]], layouts[:, ahead[:, 1]]]
            scores = prices + gaps @ _LOOKAHEAD[: len(ahead)]
            if closed:
                displacement = self.distance[layouts, np.array(starts[0])].sum(axis=1)
                scores += displacement * 1.5 * 0.95 ** (len(pairs) - index)
            order = np.argsort(scores.round(9), kind="stable")
            firsts = np.unique(layouts[order] @ self.fingerprint, return_index=True)[1]
            kept = order[np.sort(firsts)[:beam]]
            layouts, prices = layouts[kept], prices[kept]
            history.append((parents[kept], here[kept], there[kept], choices[kept]))
        if closed:
            swap = self.gate_set.price(Kind.SWAP)
            prices[:32] += [swap * len(self.swaps_between(end, starts[0])) for end in layouts[:32]]
        best = node = int(np.argmin(prices[:32]))
        moves = []
        for parents, here, there, choices in reversed(history):
            moves.append(self.moves[here[node], there[node]][choices[node]])
            node = parents[node]
        return _Route(starts[node], moves[::-1], tuple(layouts[best].tolist()), int(prices[best]))

    def emit(self, ops: list[Op], found: _Route) -> list[Op]:
        """`ops` on physical wires, along a route. Every move also works in reverse order."""
        layout, moves, routed = found.start, iter(found.moves), []
        for op in ops:
            if op.kind is Kind.ONE_QUBIT:
                routed.append(op.on(layout[op.wires[0]]))
                continue
            move = next(moves)
            routed += [part._replace(block=part.block or op.block) for part in move.ops]
            layout = tuple(move.permutation[wire] for wire in layout)
        return routed

    def swaps_between(self, layout: Sequence[int], goal: Layout) -> list[Op]:
        """Swaps that turn one layout into another, filling the outermost wire first."""
        content = {wire: logical for logical, wire in enumerate(layout)}
        wanted = {wire: logical for logical, wire in enumerate(goal)}
        swaps, unsettled = [], self.graph.copy()
        # Farthest from wire 0 first, so that the unsettled wires stay connected.
        for wire in np.argsort(-self.distance[0], kind="stable").tolist():
            source = next(w for w, logical in content.items() if logical == wanted[wire])
            for a, b in pairwise(nx.shortest_path(unsettled, source, wire)):
                swaps.append(_swap(a, b))
                content[a], content[b] = content[b], content[a]
            unsettled.remove_node(wire)
        return swaps

    def _beam(self, ops: list[Op]) -> int:
        return int(np.clip(_EFFORT // (1 + sum(op.kind is Kind.CZ for op in ops)), 8, 400))

    def _moves(self, a: int, b: int) -> Iterator[_Move]:
        paths = sorted(nx.all_shortest_paths(self.graph, a, b))
        for path in {tuple(paths[0]): None, tuple(paths[-1]): None}:
            for meeting in range(len(path) - 1):
                approach = [*pairwise(path[: meeting + 1]), *pairwise(path[:meeting:-1])]
                for kind in (Kind.CZ, Kind.CZ_SWAP):
                    gate = Op(kind, path[meeting : meeting + 2])
                    yield self._move([*(_swap(*pair) for pair in approach), gate])
            if len(path) == 3:
                toggle = [op._replace(block="routing") for op in cx(a, path[1])]
                last = cz(path[1], b)
                yield self._move([*toggle, last._replace(block="routing"), *toggle, last])

    def _move(self, ops: list[Op]) -> _Move:
        content = list(range(self.width))
        for op in ops:
            if op.kind in (Kind.SWAP, Kind.CZ_SWAP):
                a, b = op.wires
                content[a], content[b] = content[b], content[a]
        price = sum(self.gate_set.price(op.kind) for op in ops if len(op.wires) == 2)
        return _Move(ops, tuple(np.argsort(content).tolist()), price)


def _swap(a: int, b: int) -> Op:
    return Op(Kind.SWAP, (a, b), block="routing")
