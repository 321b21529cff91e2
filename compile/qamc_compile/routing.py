"""Routing, by a beam search over layouts with exact gate prices.

After each CZ the search keeps the cheapest layouts, ranked with a look at the next CZs.
A multiplexor or a reflection is routed like that, or else made afresh on the couplers.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import chain, islice, product
from typing import NamedTuple

import networkx as nx
import numpy as np

from qamc_compile.depth import gate_by_gate
from qamc_compile.diagonals import (
    AllOnes,
    Diagonal,
    Multiplexed,
    Step,
    backwards,
    flattened,
    marked,
)
from qamc_compile.errors import CompileError
from qamc_compile.merging import merge_one_qubit_gates
from qamc_compile.moves import Layout, Move, swaps_between, ways_to_cz
from qamc_compile.natives import GateSet
from qamc_compile.ops import Kind, Op, cx, two_qubit_count
from qamc_compile.parities import Network, ends_of, first_of_each
from qamc_compile.segments import Segment

MOST_WIRES = 40
"""The table of moves grows as the fourth power of the width."""
DEPTH_PRICE = 0.15
"""Of a layer of gates, in entanglers. Those fail most, so depth counts for less than its share."""
_ONE_QUBIT_PRICE = 0.05
"""Of each that a block has past one for each entangler."""
_OPENING = 0.5
"""The weight of the run before a loop, beside one repetition, in choosing the loop's layout."""
_LOOKAHEAD = 1.2 * 0.75 ** np.arange(10)
"""The guessed price of each unit of distance in the next gates, for ranking layouts."""
_EFFORT = 16_000
"""Layouts kept, summed over a pass: short circuits get a wide beam and long ones a narrow one."""
_PLACES, _FEW = 6, 6
"""A block is made afresh in at most so many of the places where the beam has its wires; or on more
than a few wires, where each search is slow, in half as many."""
_BOTH_WAYS = 5, 8
"""On a line, and on any other graph: a multiplexor on more wires is not also routed gate by gate,
which would be slow and lose. It may win where a CZ takes several entanglers."""


def route(
    segments: list[Segment[Step]], graph: nx.Graph, gate_set: GateSet, depth_price: float
) -> tuple[list[Segment[Op]], Layout]:
    """The segments on coupled wires, and the final layout. Loops end as they began.

    With no `depth_price` and no blocks, it routes as the compiler's first revision did.
    """
    if len(graph) > MOST_WIRES:
        raise CompileError(
            f"routing handles at most {MOST_WIRES} qubits and the circuit has {len(graph)}: "
            "use fewer, or the all-to-all device"
        )
    router, weight = _Router(graph, gate_set, depth_price), _OPENING if depth_price else 0
    first, *rest = [segment.with_ops(_without_swaps(segment.ops)) for segment in segments]
    # All qubits start in |0>, so the opening run may begin anywhere: route it backwards.
    opening = backwards(first.ops)
    ends = router.guesses(opening) if depth_price else [tuple(range(len(graph)))]
    found, loop = router.search(opening, ends), None
    if rest:
        loops = router.loops(rest[0].ops, [found.start] if depth_price else [])
        pairs = [(router.search(opening, [each.start]), each) for each in loops]
        found, loop = min(pairs, key=lambda pair: pair[1].cost + weight * pair[0].cost)
    layout = found.start
    routed = [first.with_ops(router.emit(opening, found, is_backwards=True))]
    for segment in rest:
        found = loop or router.search(segment.ops, [layout], closed=segment.is_loop)
        loop, layout = None, layout if segment.is_loop else found.end
        ops = router.emit(segment.ops, found) + swaps_between(graph, found.end, layout)
        routed.append(segment.with_ops(ops))
    return routed, layout


def cost_on(graph: nx.Graph, steps: Sequence[Step], gate_set: GateSet) -> float:
    """Of the best route that is found from any layout to any."""
    router, steps = _Router(graph, gate_set, DEPTH_PRICE), _without_swaps([*steps])
    return router.search(steps, router.guesses(steps)).cost


def _without_swaps(steps: list[Step]) -> list[Step]:
    """The circuit's own swaps as CZs, the only gate that the search moves."""
    result: list[Step] = []
    for step in steps:
        if isinstance(step, Op) and step.kind is Kind.SWAP:
            a, b = step.wires
            result += marked(cx(a, b) + cx(b, a) + cx(a, b), step.block)
        else:
            result.append(step)
    return result


class _Remade(NamedTuple):
    """A block as it is made afresh on some physical wires."""

    move: Move
    network: Network | None
    """Without one, the move's gates are the block's."""

    def gates(self, block: Diagonal, layout: Layout, *, is_backwards: bool) -> list[Op]:
        """In the order of the search, which meets the block in this layout."""
        wires = [layout[wire] for wire in block.wires]
        if self.network is None:
            return marked(self.move.ops[:: -1 if is_backwards else 1], block.block)
        if not is_backwards:
            return block.along(wires, self.network)
        return block.along([self.move.permutation[w] for w in wires], self.network[::-1])[::-1]


_Path = tuple["Move | _Remade", "_Path"] | tuple[Layout]
"""The last move, and the path before it; back to the first layout."""


class _Beam(NamedTuple):
    """Routes so far, a row for each."""

    layouts: np.ndarray
    prices: np.ndarray
    times: np.ndarray
    paths: list[_Path]


class _Route(NamedTuple):
    start: Layout
    moves: list[Move | _Remade]
    end: Layout
    cost: float


class _Pass(NamedTuple):
    """What holds throughout one search."""

    rows: int
    home: Layout | None
    """The layout that it must come back to, if any."""


class _Router:
    """`moves` has every way to do a CZ between two physical wires. `prices`, `permutations` and
    `times` are the same as arrays, so that a whole beam takes a step at once."""

    def __init__(self, graph: nx.Graph, gate_set: GateSet, depth_price: float) -> None:
        self.graph, self.gate_set, self.depth_price = graph, gate_set, depth_price
        self.width = n = len(graph)
        self.distance = nx.floyd_warshall_numpy(graph, range(n))
        ways = {pair: [*ways_to_cz(graph, *pair)] for pair in product(range(n), repeat=2)}
        self.numbers = np.full((n, n, max(map(len, ways.values()))), -1)
        self.moves: list[Move] = []
        for (a, b), each in ways.items():
            self.numbers[a, b, : len(each)] = len(self.moves) + np.arange(len(each))
            self.moves += (Move.of(ops, n, gate_set) for ops in each)
        self.prices = np.array([move.price for move in self.moves])
        self.permutations = np.array([move.permutation for move in self.moves])
        self.times = np.array([move.times for move in self.moves])
        has_hub = max(map(len, graph.adj.values())) > 2
        self.longest_both_ways = _BOTH_WAYS[has_hub] if gate_set.price(Kind.CZ) == 1 else n
        self.remade: dict[object, list[_Remade]] = {}
        # Seeded, so that a circuit always compiles to the same gates.
        self.rng = np.random.default_rng(0)
        self.fingerprint = self.rng.integers(2**55, size=n)

    def guesses(self, steps: Sequence[Step]) -> list[Layout]:
        return [tuple(self.rng.permutation(self.width).tolist()) for _ in range(_rows(steps))]

    def loops(self, steps: Sequence[Step], also: Sequence[Layout] = ()) -> list[_Route]:
        """Closed routes, from where good routes through the steps tend to begin or end."""
        guesses = self.guesses(steps)
        forward, backward = self.search(steps, guesses), self.search(backwards(steps), guesses)
        starts = {forward.end, backward.end, self.search(steps, [backward.end]).end, *also}
        return [self.search(steps, [start], closed=True) for start in sorted(starts)]

    def best_loop(self, steps: Sequence[Step]) -> _Route:
        return min(self.loops(steps), key=lambda route: route.cost)

    def search(
        self, steps: Sequence[Step], starts: Sequence[Layout], *, closed: bool = False
    ) -> _Route:
        """The cheapest route found. If `closed`, its cost includes the way back to the start."""
        zeros = np.zeros((len(starts), self.width), int)
        beam = _Beam(np.array(starts), zeros[:, 0], zeros, [(start,) for start in starts])
        rules = _Pass(_rows(steps), starts[0] if closed else None)
        beam = self._through(steps, beam, _pairs(()), rules)
        costs, ends = self._costs(beam)[:32], [*map(tuple, beam.layouts[:32].tolist())]
        for row, end in enumerate(ends if closed else ()):
            if row and costs[row] > costs[:row].min():
                continue
            swaps = swaps_between(self.graph, end, starts[0])
            back = Move.of(swaps, self.width, self.gate_set)
            costs[row] += back.price + self.depth_price * max(back.times)
        best = int(costs.argmin())
        moves, path = [], beam.paths[best]
        while len(path) == 2:
            move, path = path
            moves.append(move)
        return _Route(path[0], moves[::-1], ends[best], costs[best])

    def emit(self, steps: Sequence[Step], found: _Route, *, is_backwards: bool = False) -> list[Op]:
        """The gates on physical wires, in the order that they run."""
        layout, moves, routed = found.start, deque(found.moves), list[Op]()
        waiting = list(reversed(steps))
        while waiting:
            step = waiting.pop()
            if isinstance(step, Op) and step.kind is Kind.ONE_QUBIT:
                routed.append(step.on(layout[step.wires[0]]))
                continue
            move = moves[0]
            if isinstance(step, Op):
                assert isinstance(move, Move)
                routed += [part._replace(block=part.block or step.block) for part in move.ops]
            elif isinstance(move, _Remade) and np.count_nonzero(move.move.times) == len(step.wires):
                routed += move.gates(step, layout, is_backwards=is_backwards)
                move = move.move
            else:
                waiting += reversed(step.steps)
                continue
            layout = tuple(move.permutation[wire] for wire in layout)
            moves.popleft()
        return routed[::-1] if is_backwards else routed

    def _through(
        self, steps: Sequence[Step], beam: _Beam, later: np.ndarray, rules: _Pass
    ) -> _Beam:
        """`later` has the CZs that follow these steps."""
        ahead = np.concatenate([_pairs(steps), later])
        for step in steps:
            if not isinstance(step, Op):
                beam = self._through_block(step, beam, ahead, rules)
            elif step.kind is Kind.CZ:
                (a, b), ahead = step.wires, ahead[1:]
                numbers = self.numbers[beam.layouts[:, a], beam.layouts[:, b]]
                parents = np.nonzero(numbers >= 0)[0]
                beam = self._moved(beam, parents, numbers[numbers >= 0], ahead, rules)
        return beam

    def _moved(
        self, beam: _Beam, parents: np.ndarray, moves: np.ndarray, ahead: np.ndarray, rules: _Pass
    ) -> _Beam:
        layouts = self.permutations[moves[:, None], beam.layouts[parents]]
        times = _delayed(beam.times[parents], self.times[moves])
        grown = _Beam(layouts, beam.prices[parents] + self.prices[moves], times, [])
        kept = self._best(grown, ahead, rules)
        made = zip(moves[kept].tolist(), parents[kept].tolist(), strict=True)
        paths: list[_Path] = [(self.moves[move], beam.paths[parent]) for move, parent in made]
        return _Beam(layouts[kept], grown.prices[kept], times[kept], paths)

    def _through_block(
        self, block: Diagonal, beam: _Beam, ahead: np.ndarray, rules: _Pass
    ) -> _Beam:
        beams = list(self._remade_in(block, beam))
        if isinstance(block, AllOnes):
            # On all the wires, it was already routed gate by gate from the best layout for it.
            is_settled = len(block.wires) == self.width
        else:
            is_settled = len(block.wires) > self.longest_both_ways
        if not (beams and is_settled):
            # It goes first, and so wins a tie, as it has fewer one-qubit gates.
            beams.insert(0, self._through(block.steps, beam, ahead, rules))
        layouts, prices, times, paths = zip(*beams, strict=True)
        whole = _Beam(np.vstack(layouts), np.hstack(prices), np.vstack(times), [*chain(*paths)])
        return _rows_of(whole, self._best(whole, ahead, rules))

    def _remade_in(self, block: Diagonal, beam: _Beam) -> Iterator[_Beam]:
        """For each of the best places that the beam has the block in, the rows that have it so."""
        places: dict[tuple[frozenset[int], int], list[int]] = {}
        for row, wires in enumerate(beam.layouts[:, block.wires].tolist()):
            target = wires[-1] if isinstance(block, Multiplexed) else min(wires)
            places.setdefault((frozenset(wires), target), []).append(row)
        # A multiplexor is cheapest with its target in the middle.
        order = sorted(places, key=lambda place: self.distance[place[1], [*place[0]]].sum())
        found = ((ways, places[at]) for at in order if (ways := self._remade(block, *at)))
        for ways, rows in islice(found, _PLACES if len(block.wires) <= _FEW else _PLACES // 2):
            own = _rows_of(beam, np.array(rows))
            for way in ways:
                layouts = np.array(way.move.permutation)[own.layouts]
                times = _delayed(own.times, np.array([way.move.times]))
                paths: list[_Path] = [(way, path) for path in own.paths]
                yield _Beam(layouts, own.prices + way.move.price, times, paths)

    def _remade(self, block: Diagonal, wires: frozenset[int], target: int) -> list[_Remade]:
        if (key := (type(block), wires, target)) in self.remade:
            return self.remade[key]
        graph, ways = self.graph.subgraph(wires), []
        for network in block.networks(graph, target) if nx.is_connected(graph) else ():
            ops = block.along([*sorted(wires - {target}), target], network)
            ways.append(_Remade(self._whole(ops, ends_of(network, self.width)), network))
        if isinstance(block, AllOnes) and len(wires) == self.width:
            # Every wire plays the same part, so it can take whichever layout suits it.
            steps = AllOnes.on(range(self.width), block.block).steps
            route = self.best_loop(steps)
            ops = self.emit(steps, route) + swaps_between(self.graph, route.end, route.start)
            ways.insert(0, _Remade(self._whole(ops, tuple(range(self.width))), None))
        self.remade[key] = ways
        return ways

    def _whole(self, ops: list[Op], permutation: Layout) -> Move:
        """A block's gates are all known, and so its depth and its one-qubit gates are too."""
        native = merge_one_qubit_gates(self.gate_set.translate(ops, None), diagonal_entangler=True)
        times = gate_by_gate(native, np.zeros(self.width, int), one_qubit_weight=1)
        pairs = two_qubit_count(native)
        price = pairs + _ONE_QUBIT_PRICE * (len(native) - 2 * pairs)
        return Move(ops, permutation, price, times.tolist())

    def _costs(self, beam: _Beam) -> np.ndarray:
        return beam.prices + float(self.depth_price) * beam.times.max(axis=1)

    def _best(self, beam: _Beam, ahead: np.ndarray, rules: _Pass) -> np.ndarray:
        """The rows that are kept, best first, with no two of one layout."""
        layouts, (firsts, seconds) = beam.layouts, ahead[: len(_LOOKAHEAD)].T
        gaps = self.distance[layouts[:, firsts], layouts[:, seconds]]
        scores = self._costs(beam) + gaps @ _LOOKAHEAD[: len(firsts)]
        if rules.home:
            displacement = self.distance[layouts, np.array(rules.home)].sum(axis=1)
            scores += displacement * 1.5 * 0.95 ** (1 + len(ahead))
        order = np.argsort(scores.round(9), kind="stable")
        return order[first_of_each((layouts @ self.fingerprint)[order].tolist(), rules.rows)]


def _pairs(steps: Sequence[Step]) -> np.ndarray:
    """The wires of each CZ that is not in a block."""
    pairs = [step.wires for step in steps if isinstance(step, Op) and step.kind is Kind.CZ]
    return np.array(pairs, dtype=int).reshape(-1, 2)


def _rows(steps: Sequence[Step]) -> int:
    return int(np.clip(_EFFORT // (1 + two_qubit_count(flattened(steps))), 8, 400))


def _rows_of(beam: _Beam, rows: np.ndarray) -> _Beam:
    paths = [beam.paths[row] for row in rows.tolist()]
    return _Beam(beam.layouts[rows], beam.prices[rows], beam.times[rows], paths)


def _delayed(times: np.ndarray, moves: np.ndarray) -> np.ndarray:
    """Each move is taken to wait for all the wires that it uses."""
    is_used = moves > 0
    return np.where(is_used, (times * is_used).max(axis=1, keepdims=True) + moves, times)
