"""A traced formula as a list of a few kinds of instruction, which a compiled kernel runs.

The graph is simplified first, as for a circuit. So exponentials are compared by their logarithms,
and whatever else is a function of one number, a user's own included, is a table to interpolate.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from qamc.fixed_point import graph as g
from qamc.fixed_point.simplifying import simplify

NORMAL, BILINEAR, AT_LEAST, SELECT, MAXIMUM, TABLE = range(6)
_PILOTS, _EXAGGERATION, _MARGIN = 2048, 1.8, 0.15
"""A table spans what its input takes on these paths, with their noise scaled up, and a bit more."""


@dataclass(frozen=True, eq=False)
class Tape:
    """Register 0 holds zeros. The last instruction leaves the result.

    With x and y in registers a and b, and the constants c: BILINEAR is c0 + c1·x + c2·y + c3·xy.
    AT_LEAST is c0 + c1·x + c2·y ≥ 0. SELECT is c0 + c1·x where the flag is set, and else c2 + c3·y;
    MAXIMUM is the greater of those. TABLE interpolates at c0 + c1·x, in row y of c2 + 2 entries.
    """

    codes: np.ndarray
    """For each instruction: its kind, its target, a, b, and a flag or a draw or a table's start."""
    constants: np.ndarray
    entries: np.ndarray
    registers: int


def tape_of(traced: g.Graph, draws: int, intervals: int) -> Tape:
    graph, writer = simplify(traced), _TapeWriter(intervals)
    noise = np.random.default_rng(0).standard_normal((draws, _PILOTS))
    noise[:, ::2] *= _EXAGGERATION
    values: dict[int, np.ndarray] = {}
    with np.errstate(all="ignore"):
        for at, _ in graph.steps(noise, values):
            writer.write(graph, at, values)
            writer.release(graph.last_read[at])
    writer.bilinear(*writer.read(graph.result))
    entries = np.concatenate([np.zeros(1), *writer.tables])
    return Tape(np.array(writer.codes), np.array(writer.constants), entries, writer.registers)


class _TapeWriter:
    def __init__(self, intervals: int) -> None:
        self.codes, self.constants = list[tuple[int, ...]](), list[tuple[float, ...]]()
        self.tables, self.registers = list[np.ndarray](), 1
        self._intervals, self._entries, self._free = intervals, 1, list[int]()
        self._holding: dict[int | None, int] = defaultdict(int)

    def read(self, term: g.Term) -> tuple[int, float, float]:
        """Its register, shift and weight."""
        return self._holding[term.node], term.shift, term.weight

    def release(self, nodes: list[int]) -> None:
        self._free += (self._holding.pop(node) for node in nodes)

    def write(self, graph: g.Graph, at: int, values: g.Values) -> None:
        node = graph.nodes[at]
        terms = [self.read(term) for term in node.terms]
        match node, terms:
            case g.Normal(number=number), _:
                found = self._append(NORMAL, 0, 0, number)
            case g.Function(), _:
                found = self._function(graph, node, values)
            case g.Threshold(edge=edge), [(a, shift, weight)]:
                found = self._append(AT_LEAST, a, 0, 0, shift - edge, weight)
            case g.CoinFlip(), [(a, s, w), (b, t, v)]:
                found = self._append(AT_LEAST, a, b, 0, t - s, -w, v)
            case g.Product(), [(a, s, w), (b, t, v)]:
                found = self.bilinear(a, s * t, w * t, b, s * v, w * v)
            case g.Maximum(), [(a, s, w), (b, t, v)]:
                found = self._append(MAXIMUM, a, b, 0, s, w, t, v)
            case g.Select(), [(flag, _, sign), *choices]:
                (a, s, w), (b, t, v) = choices[:: 1 if sign > 0 else -1]
                found = self._append(SELECT, a, b, flag, s, w, t, v)
            case _:
                found = self._sum(terms)
        self._holding[at] = found

    def bilinear(
        self, a: int, shift: float, weight: float, b: int = 0, other: float = 0, both: float = 0
    ) -> int:
        return self._append(BILINEAR, a, b, 0, shift, weight, other, both)

    def _sum(self, terms: list[tuple[int, float, float]]) -> int:
        (total, shift, weight), *rest = terms
        for turn, (b, t, v) in enumerate(rest or [(0, 0.0, 0.0)]):
            earlier, total = total, self.bilinear(total, shift + t, weight, b, v)
            shift, weight = 0.0, 1.0
            self._free += [earlier] * bool(turn)
        return total

    def _function(self, graph: g.Graph, node: g.Function, values: g.Values) -> int:
        *flags, last = node.inputs
        held = [self._holding[each] for each in node.inputs]
        if len(held) <= 2 and graph.nodes[last].is_flag:
            corners = node.at(*np.indices([2] * len(held))).reshape(2, -1)[:, [0, -1]]
            (c, by_b), (by_a, both) = np.diff(np.diff(corners, axis=0, prepend=0), prepend=0)
            return self.bilinear(held[0], c, by_a, held[-1], by_b, both)
        points = _grid(values[last], self._intervals)
        *bits, x = np.meshgrid(*[[0, 1]] * len(flags), [*points, points[-1]], indexing="ij")
        table = np.nan_to_num(node.at(*bits, x), posinf=1e100, neginf=-1e100).ravel()
        rows = [(flag, 0.0, 2.0**place) for place, flag in enumerate(reversed(held[:-1]))]
        row = self._sum(rows) if len(rows) > 1 else held[0] * len(rows)
        scale = (len(points) - 1) / (points[-1] - points[0])
        found = self._append(
            TABLE, held[-1], row, self._entries, -points[0] * scale, scale, len(points) - 1
        )
        self._free += [row] * (len(rows) > 1)
        self.tables.append(table)
        self._entries += len(table)
        return found

    def _append(self, kind: int, a: int, b: int, other: int, *constants: float) -> int:
        """The target is never an input, or the loop would not be vectorised."""
        target = self._free.pop() if self._free else self.registers
        self.registers = max(self.registers, target + 1)
        self.codes.append((kind, target, a, b, other))
        self.constants.append((*constants, 0.0, 0.0, 0.0, 0.0)[:4])
        return target


def _grid(seen: np.ndarray, intervals: int) -> np.ndarray:
    """Whole numbers lie on it, if those are all that was seen."""
    seen = seen[np.isfinite(seen)] if np.isfinite(seen).any() else np.zeros(1)
    low, high = seen.min(), seen.max()
    if high - low < intervals / 2 and (seen == seen.round()).all():
        return np.arange(low - intervals // 4, high + intervals // 4 + 1)
    margin = _MARGIN * (high - low) or 1e-9
    # A number that keeps its sign may have a function that is not defined for the other.
    return np.linspace(
        max(low - margin, 0) if low >= 0 else low - margin, high + margin, intervals + 1
    )
