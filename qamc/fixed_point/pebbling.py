"""The schedule of a program whose draws can be erased too, since a seed gives them again.

What is left after that is the state that cannot be run backwards, such as a variance, with a
register for each step. Checkpoints erase that too: the latest value is kept, and the steps that led
to it are run backwards to the checkpoint before
(Bennett, SIAM Journal on Computing, 1989).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from qamc.fixed_point.program import AtLeast, IntegerProgram
from qamc.fixed_point.scheduling import HORIZONS, Eraser, in_place

_OTHER_QUBITS = 70
"""About what a circuit needs beside its work: the seed, the counter and the phase gradient."""
_LONGEST_CHAINS = (0, 16, 64)
_SHORT, _SOFTNESS = 32, 2
_NARROWNESS = 3
"""A schedule's price is its Toffolis times its qubits to this power."""
_STARTS, _SEARCH = 3, 40_000
"""The nodes that may be scheduled in the search for improvements, from each of so many starts."""


class PebbleMove(NamedTuple):
    """`save` copies a register, and `restore` puts the copy in its place, whatever has become of
    it."""

    node: int
    kind: Literal["do", "undo", "save", "restore"]


class Cost(NamedTuple):
    """Of running a node: the Toffolis each way, and the further qubits that it borrows."""

    do: int
    undo: int
    borrowed: int


@dataclass(frozen=True, eq=False)
class Pebbling:
    program: IntegerProgram
    costs: Sequence[Cost]
    chained: frozenset[int]
    """The comparisons that hold every link of their chain until they are undone."""
    spare: int
    """The qubits that should be free at the end, for the rotations that follow to borrow."""
    moves: Sequence[PebbleMove] = ()

    @cached_property
    def widths(self) -> list[int]:
        nodes = enumerate(self.program.nodes)
        return [node.toffolis if at in self.chained else node.bits for at, node in nodes]

    @cached_property
    def held(self) -> np.ndarray:
        """The work qubits in use after each move."""
        claims, widths = Eraser(self.program, self.widths).claims, self.widths
        signs = {"do": 1, "undo": -1, "restore": 0}
        return np.cumsum(
            [widths[at] if kind == "save" else signs[kind] * claims[at] for at, kind in self.moves]
        )

    @cached_property
    def used(self) -> np.ndarray:
        """The same during each move."""
        borrowed = [
            self.costs[at].borrowed * (kind in ("do", "undo") and at not in self.chained)
            for at, kind in self.moves
        ]
        return np.maximum(self.held, np.r_[0, self.held[:-1]]) + borrowed

    @cached_property
    def qubits(self) -> int:
        return int(max(self.used.max(), self.held[-1] + self.spare))

    @cached_property
    def price(self) -> float:
        """Its inverse runs too, so each move is paid for both ways."""
        toffolis = sum(
            self.costs[at].do + self.costs[at].undo * (at not in self.chained)
            for at, kind in self.moves
            if kind in ("do", "undo")
        )
        # Near peaks count a little, or no change could help where two are level.
        peaks = np.r_[self.used, self.held[-1] + self.spare]
        near = _SOFTNESS * np.log(np.exp((peaks - self.qubits) / _SOFTNESS).sum())
        return (toffolis + 1) * (self.qubits + min(near, 16) + _OTHER_QUBITS) ** _NARROWNESS


def cheapest(program: IntegerProgram, costs: Sequence[Cost], spare: int) -> Pebbling:
    """Of a few horizons and lengths of chain; then with more kept; then with checkpoints."""
    comparisons = [(at, n.toffolis) for at, n in enumerate(program.nodes) if isinstance(n, AtLeast)]
    choices = {frozenset(at for at, n in comparisons if 0 < n <= most) for most in _LONGEST_CHAINS}
    tried = [
        (_erasing(Pebbling(program, costs, chained, spare), horizon, set()), horizon)
        for chained in sorted(choices, key=len)
        for horizon in HORIZONS
    ]
    tried.sort(key=lambda pair: pair[0].price)
    promising = list({each.price: (each, horizon) for each, horizon in tried}.values())[:_STARTS]
    best = min((_improved(*pair) for pair in promising), key=lambda each: each.price)
    # A long horizon runs states backwards in its own way, which leaves a checkpoint little to gain.
    short = min((each for each, horizon in tried if horizon <= _SHORT), key=lambda each: each.price)
    return _trimmed(min([best, *_with_checkpoints(short)], key=lambda schedule: schedule.price))


def _erasing(schedule: Pebbling, horizon: int, kept: set[int]) -> Pebbling:
    """A comparison that is never undone has no use for its chain."""
    found = Eraser(schedule.program, schedule.widths).moves(horizon, kept)
    chained = schedule.chained & {at for at, undo in found if undo}
    moves = [PebbleMove(at, "undo" if undo else "do") for at, undo in found]
    return replace(schedule, chained=chained, moves=moves)


def _improved(best: Pebbling, horizon: int) -> Pebbling:
    """One change at a time, to a node in use at the peak. Keeping it lets all that led to it be
    erased early; and a comparison may give up its chain."""
    kept, left = set[int](), _SEARCH // len(best.program.nodes)
    while left > 0:
        live: dict[int, bool] = {}
        for at, kind in best.moves[: int(best.used.argmax())]:
            live[at] = kind == "do"
        undone = {at for at, kind in best.moves if kind == "undo"}
        options = [at for at in reversed(live) if live[at] and at in undone][:left]
        tried = [(_erasing(best, horizon, kept | {at}), {at}) for at in options]
        tried += [
            (replace(best, chained=best.chained - {at}), set())
            for at in best.chained
            if live.get(at)
        ]
        found, more = min(tried, key=lambda pair: pair[0].price, default=(best, set()))
        if found.price >= best.price:
            break
        best, kept, left = found, kept | more, left - len(tried)
    return best


def _trimmed(schedule: Pebbling) -> Pebbling:
    """Without the last undoings, whose qubits nothing would use."""
    cut = len(schedule.moves)
    while schedule.moves[cut - 1].kind == "undo":
        if schedule.held[cut - 2] + schedule.spare > schedule.qubits:
            break
        cut -= 1
    return replace(schedule, moves=schedule.moves[:cut])


def _with_checkpoints(schedule: Pebbling) -> Iterator[Pebbling]:
    """For ever lower limits on the qubits held, while that helps."""
    # The least that is held from each move on is what piles up, without the passing peaks.
    piled = np.minimum.accumulate(schedule.held[::-1])[::-1]
    valleys = (np.flatnonzero(np.diff(piled)) + 1).tolist()
    rewinders = [_Rewinder(schedule, is_thorough) for is_thorough in (False, True)]
    for rewinder in rewinders[: 1 + bool(rewinders[1].cut)]:
        limit, least = float(piled[-1]), math.inf
        while (limit := 0.8 * limit) > _OTHER_QUBITS:
            moves, start, freed, tried = list[PebbleMove](), 0, 0, -math.inf
            for time in valleys:
                if piled[time] - freed < limit or piled[time] < tried + limit / 8:
                    continue
                if (back := rewinder.moves(start, time)) is None:
                    continue
                tried = piled[time]
                if (gain := -int(replace(schedule, moves=back).held[-1])) > 0:
                    moves += [*schedule.moves[start:time], *back]
                    start, freed = time, freed + gain
            yield (found := replace(schedule, moves=[*moves, *schedule.moves[start:]]))
            if found.qubits >= least:
                break
            least = found.qubits


class _Rewinder:
    """Erases what a stretch of a schedule has left behind.

    Only what led to those registers is run backwards, so a running total that none of them reads is
    left as it is. If it `is_thorough`, the low bits that a total has dropped are erased too.
    """

    def __init__(self, schedule: Pebbling, is_thorough: bool) -> None:
        self._moves, self._nodes = schedule.moves, schedule.program.nodes
        self._taken_by = in_place(schedule.program)
        takers = self._taken_by.items() if is_thorough else ()
        self.cut = {at for at, taker in takers if self._nodes[taker].inputs[0].low}  # type: ignore[misc]
        self._undone = {at: time for time, (at, kind) in enumerate(self._moves) if kind == "undo"}
        self._last_use: dict[int, int] = {}
        for time, (at, _) in enumerate(self._moves):
            self._last_use |= dict.fromkeys([at, *(p.node for p in self._nodes[at].inputs)], time)
        self._last_use |= {part.node: len(self._moves) for part in schedule.program.index}

    def moves(self, start: int, end: int) -> list[PebbleMove] | None:
        """None if the stretch cannot end here, as a register that it would erase is half undone."""
        stretch, taken_by = self._moves[start:end], self._taken_by
        moved = {at for at, _ in stretch}
        live = {at for at, kind in stretch if kind == "do" and self._undone.get(at, end) >= end}
        # A register that a sum has taken over lives on as that sum's.
        taken = {at for at in live if taken_by.get(at) in live}
        left = (live - taken) | (taken & self.cut)
        waiting, cone = [at for at in left if self._last_use[at] < end], set[int]()
        while waiting:
            at = waiting.pop()
            if taken_by.get(at) in moved and taken_by[at] not in cone:
                waiting.append(taken_by[at])
            if at in moved and at not in cone:
                cone.add(at)
                waiting += (part.node for part in self._nodes[at].inputs)
        if not cone or any(self._undone.get(at, 0) >= end for at in cone):
            return None
        saved = sorted(at for at in (live - taken) & cone if self._last_use[at] >= end)
        back = [
            PebbleMove(at, "do" if kind == "undo" else "undo") for at, kind in stretch if at in cone
        ]
        return [
            *(PebbleMove(at, "save") for at in saved),
            *back[::-1],
            *(PebbleMove(at, "restore") for at in saved),
        ]
