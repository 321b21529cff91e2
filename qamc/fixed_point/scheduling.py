"""The last pass: when each node runs, and when it is undone so that its qubits can serve again.

Undoing is Bennett's trick (SIAM Journal on Computing, 1989) on short stretches. A node is run
backwards once all that read it are done with, if its inputs are still as it found them and that
moment comes within a horizon. The other nodes stay: they are the state that the dates pass on.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import accumulate, groupby
from typing import NamedTuple

from qamc.fixed_point.program import Addition, Draw, IntegerProgram, RandomBit, Table

HORIZONS = (8, 16, 32, 64, 128, 256)
"""In nodes. A short one leaves more behind, and a long one holds more at once."""


class Move(NamedTuple):
    node: int
    undo: bool = False


def in_time(program: IntegerProgram, *, is_patient: bool = False) -> IntegerProgram:
    """Without the nodes that the index does not need, and in the order of the noise.

    Each node runs as soon as its last normal is drawn, but a draw, or a function of draws alone,
    waits until it is first read. Few registers are then in use at once. If it `is_patient`, even a
    total that has just changed lets its other readers go first.
    """
    nodes, needed = program.nodes, {part.node for part in program.index}
    for at in reversed(range(len(nodes))):
        if at in needed:
            needed.update(part.node for part in nodes[at].inputs)
    last_sum = {
        nodes[at].inputs[0].node: at for at in sorted(needed) if isinstance(nodes[at], Addition)
    }
    reads = Counter(part.node for at in needed for part in nodes[at].inputs)
    times: list[tuple[int, int]] = []
    for at, node in enumerate(nodes):
        own = node.normal if isinstance(node, Draw | RandomBit) else None
        time, turn = max([(-1 if own is None else own, 0), *(times[p.node] for p in node.inputs)])
        # A running total lets all else that reads it go first, so that it can change in place.
        total = node.inputs[0].node if isinstance(node, Addition) else -1
        is_running = last_sum.get(total) == at and reads[total] > 1
        is_running = is_running and (is_patient or times[total][0] < time)
        times.append((time, turn + is_running))
    order: dict[int, None] = {}

    def run(at: int) -> None:
        if at not in order:
            for part in nodes[at].inputs:
                run(part.node)
            order[at] = None

    for at in sorted(sorted(needed), key=times.__getitem__):
        if not all(isinstance(nodes[part.node], Draw) for part in nodes[at].inputs):
            run(at)
    for part in program.index:
        run(part.node)
    return program.in_order(list(order))


def in_place(program: IntegerProgram) -> dict[int, int]:
    """For each node whose register a sum takes over, that sum. Nothing reads the node later."""
    return {
        node.inputs[0].node: at
        for at, node in enumerate(program.nodes)
        if isinstance(node, Addition) and program.last_read[node.inputs[0].node] == at
    }


def tables_together(program: IntegerProgram) -> IntegerProgram:
    """With the tables of one address side by side, where one pass can look them all up."""
    first: dict[object, int] = {}
    places = [
        first.setdefault(node.inputs, at) if isinstance(node, Table) else at
        for at, node in enumerate(program.nodes)
    ]
    return program.in_order(sorted(range(len(places)), key=places.__getitem__))


def narrowest(program: IntegerProgram) -> list[Move]:
    """Every node in order, with the undoing that needs the fewest qubits."""
    nodes = list(enumerate(program.nodes))
    drawn = {at for at, node in nodes if isinstance(node, Draw | RandomBit)}
    eraser = Eraser(program, [0 if at in drawn else node.bits for at, node in nodes])
    schedules = (eraser.trimmed(eraser.moves(horizon, drawn)) for horizon in HORIZONS)
    return min(schedules, key=lambda moves: max(eraser.held(moves)))


class Eraser:
    """Schedules of one program's nodes and their undoing. The index is never undone."""

    def __init__(self, program: IntegerProgram, widths: Sequence[int]) -> None:
        """`widths` are the work qubits of each node's register."""
        self._nodes, self._taken_by = program.nodes, in_place(program)
        self._takes = {later: earlier for earlier, later in self._taken_by.items()}
        self._index = {part.node for part in program.index}
        self.claims = [
            width - (self._nodes[at].inputs[0].width if at in self._takes else 0)
            for at, width in enumerate(widths)
        ]
        """The fresh work qubits that each node takes."""

    def held(self, moves: list[Move]) -> list[int]:
        """The work qubits in use after each move."""
        return list(accumulate(self.claims[at] * (-1 if undo else 1) for at, undo in moves))

    def moves(self, horizon: int, kept: set[int]) -> list[Move]:
        """Every node, and the undoing of each that can be undone within `horizon` nodes, and is
        not to be `kept`."""
        kept = kept | self._index
        while True:
            times = self._times(horizon, kept)
            # Undoing a sum in place frees nothing, unless it widened or its total can go too.
            idle = set()
            for at in sorted(times.keys() & self._takes.keys()):
                total = self._takes[at]
                if not self.claims[at] and (total not in times or total in idle):
                    idle.add(at)
            if not idle:
                break
            kept |= idle
        undone = [(time, 1, -at) for at, time in times.items()]
        order = sorted([*((at, 0, at) for at in range(len(self._nodes))), *undone])
        return [Move(abs(at), bool(undo)) for _, undo, at in order]

    def trimmed(self, moves: list[Move]) -> list[Move]:
        """Without the last undoings, whose qubits nothing would use."""
        held = self.held(moves)
        spare, cut = max(held) - held[-1], len(moves)
        while cut and (not moves[cut - 1].undo or spare >= self.claims[moves[cut - 1].node]):
            cut -= 1
            spare -= self.claims[moves[cut].node] * moves[cut].undo
        return [move for at, move in enumerate(moves) if at < cut or not move.undo]

    def _times(self, horizon: int, kept: set[int]) -> dict[int, int]:
        """For each node that is undone, the node after which that happens, the latest first.

        It works backwards, since a node must stay until every node that reads it has been undone
        too.
        """
        times: dict[int, int] = {}
        needed = list(range(len(self._nodes)))
        for _, alike in groupby(reversed(needed.copy()), self._address):
            group = list(alike)
            found = {at: self._earliest(at, needed[at], times) for at in group if at not in kept}
            ready = {at: t for at, t in found.items() if t is not None and t <= at + horizon}
            # Tables of one address go together, as they came.
            times |= dict.fromkeys(ready, max(ready.values(), default=0))
            for at in group:
                for part in self._nodes[at].inputs:
                    needed[part.node] = max(needed[part.node], times.get(at, at))
        return times

    def _address(self, at: int) -> object:
        node = self._nodes[at]
        return node.inputs if isinstance(node, Table) else at

    def _earliest(self, at: int, time: int, times: dict[int, int]) -> int | None:
        """From `time` on, when a node's inputs and its own register are as it left them."""
        read = (at, *(part.node for part in self._nodes[at].inputs))
        takers = {self._taken_by[node] for node in read if node in self._taken_by} - {at}
        for taker in sorted(takers):
            if taker <= time:
                if taker not in times:
                    return None
                time = max(time, times[taker])
        return time
