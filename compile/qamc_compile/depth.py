"""The depth of a repeated circuit, without unrolling it.

A circuit turns the times at which its wires are free into later ones, by maxima and sums. That is
a matrix in the (max, +) algebra, so k repetitions take log k squarings.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from typing import Any

import networkx as nx
import numpy as np

from qamc_compile.ops import Op

NO_PATH = -(2**61)


def longest_paths(ops: Iterable[Op], width: int, one_qubit_weight: int) -> np.ndarray:
    """The longest path to each output wire (rows) from each input wire (columns)."""
    # Each wire's row is one of `rows` plus a number. Once a serial circuit has touched all its
    # wires, one row dominates, and a gate costs no array operation.
    rows = list(np.where(np.eye(width, dtype=bool), 0, NO_PATH))
    row_of, later = list(range(width)), [0] * width
    leads: dict[tuple[int, int], int] = {}
    for op in ops:
        if len(op.wires) == 1:
            later[op.wires[0]] += one_qubit_weight
            continue
        a, b = op.wires
        if row_of[a] < row_of[b]:
            a, b = b, a
        newer, older = pair = row_of[a], row_of[b]
        if pair not in leads:
            gaps = rows[older] - rows[newer]
            leads[pair] = gaps.item(gaps.argmax())
        end = max(later[a], later[b]) if newer == older else later[a]
        if newer != older and end < later[b] + leads[pair]:
            rows.append(np.maximum(rows[newer], rows[older] + (later[b] - end)))
            newer = len(rows) - 1
        row_of[a] = row_of[b] = newer
        later[a] = later[b] = end + 1
    return _tidied(np.array([rows[row] for row in row_of]) + np.array(later)[:, None])


def longest_times(ops: Iterable[Op], width: int, lasts: Callable[[Op], float]) -> np.ndarray:
    """As `longest_paths`, where each gate has a time of its own."""
    rows = np.where(np.eye(width, dtype=bool), 0.0, NO_PATH)
    for op in ops:
        first, last = op.wires[0], op.wires[-1]
        rows[first] = rows[last] = np.maximum(rows[first], rows[last]) + lasts(op)
    return _tidied(rows)


def _tidied(paths: np.ndarray) -> np.ndarray:
    return np.where(paths < 0, NO_PATH, paths)


def gate_by_gate(ops: Iterable[Op], times: np.ndarray, one_qubit_weight: int) -> np.ndarray:
    """The times after the gates, for a block too wide for a matrix."""
    free = times.tolist()
    for op in ops:
        if len(op.wires) == 1:
            free[op.wires[0]] += one_qubit_weight
        else:
            a, b = op.wires
            free[a] = free[b] = max(free[a], free[b]) + 1
    return np.array(free)


def connected(touched: Iterable[Sequence[int]]) -> list[list[int]]:
    """The sets of wires that gates connect, given the wires of each."""
    parts = nx.utils.UnionFind()
    for wires in touched:
        parts.union(*wires)
    return [sorted(part) for part in parts.to_sets()]


class Delay:
    """A narrow circuit's timing, by squaring its matrix."""

    def __init__(self, paths: np.ndarray) -> None:
        self._squares = {0: paths}

    def after(self, times: np.ndarray, repetitions: int) -> np.ndarray:
        for bit in range(repetitions.bit_length()):
            if bit not in self._squares:
                last = self._squares[bit - 1]
                self._squares[bit] = _tidied((last[:, :, None] + last[None, :, :]).max(axis=1))
            if repetitions >> bit & 1:
                times = (self._squares[bit] + times).max(axis=1)
        return times


class Periodic:
    """A wide circuit's timing, by repeating it until the pattern of times recurs.

    Delaying all the wires of a connected part delays its outputs equally. So once the times, each
    less the latest of its part, have been seen before, every further period adds the same. A
    connected (max, +) matrix always reaches such a period, and a Grover step does in two or three.
    """

    def __init__(
        self,
        once: Callable[[np.ndarray], np.ndarray],
        width: int,
        placed: Iterable[tuple[Any, list[int]]],
    ) -> None:
        """`placed` has each piece, which knows its connected `parts`, and its wires."""
        self._once, self._width, self._placed = once, width, placed
        self._first: dict[bytes, np.ndarray] = {}
        self._delays: dict[bytes, np.ndarray] = {}

    def after(self, times: np.ndarray, repetitions: int) -> np.ndarray:
        if repetitions == 1 and not self._delays:
            # A straight run needs no pattern, and so no pass to find its parts.
            if (key := _key(times)) not in self._first:
                self._first[key] = self._once(times)
            return self._first[key]
        history, seen = [times], dict[bytes, int]()
        while repetitions >= len(history):
            last, pattern = len(history) - 1, self._pattern(history[-1])
            if (first := seen.setdefault(pattern, last)) < last:
                periods, rest = divmod(repetitions - first, last - first)
                gain = history[last] - history[first]
                if periods * int(gain.max()) + int(history[last].max()) > 2**62:
                    gain = gain.astype(object)
                return history[first + rest] + periods * gain
            if pattern not in self._delays:
                self._delays[pattern] = self._once(history[last]) - history[last]
            history.append(history[last] + self._delays[pattern])
        return history[repetitions]

    @cached_property
    def _part(self) -> np.ndarray:
        """For each wire, a number that it shares with those that it is connected to."""
        parts = {wire: {wire} for wire in range(self._width)}
        for piece, wires in self._placed:
            # Soon nearly all are connected, and then a piece's gates need not be looked at.
            for own in () if parts[wires[0]].issuperset(wires) else piece.parts:
                *others, largest = sorted((parts[wires[wire]] for wire in own), key=len)
                joining = set[int]().union(*(part for part in others if part is not largest))
                largest |= joining
                parts |= dict.fromkeys(joining, largest)
        return np.unique([id(part) for part in parts.values()], return_inverse=True)[1]

    def _pattern(self, times: np.ndarray) -> bytes:
        latest = np.zeros_like(times)
        np.maximum.at(latest, self._part, times)
        return (times - latest[self._part]).astype(np.int64).tobytes()


Timing = Delay | Periodic
"""Its `after` says when each wire is free after so many repetitions, given when it was before."""


def latest(timings: Iterable[Timing], repetitions: Iterable[int], width: int) -> Any:
    """The longest path through some runs in turn, each repeated so many times."""
    times = np.zeros(width, dtype=np.int64)
    for timing, count in zip(timings, repetitions, strict=True):
        times = timing.after(times, count)
    return times.max()


def depth_of(timings: Iterable[Timing], repetitions: Iterable[int], width: int) -> int:
    return int(latest(timings, repetitions, width))


def _key(times: np.ndarray) -> bytes:
    return repr(times.tolist()).encode() if times.dtype == object else times.tobytes()
