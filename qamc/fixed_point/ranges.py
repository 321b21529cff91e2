"""The third pass: bounds on each node, and the chance that a path breaks them.

Every bound is found at each of several levels. At level c, it rests on some number of events, each
of which has a chance of at most 2Φ(-c). A sum of independent terms is bounded by its variance, and
anything else by interval arithmetic. Both are proofs. Interval arithmetic explodes on a recurrence,
such as a variance that follows its own path, and there the bounds are measured instead.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, reduce
from typing import NamedTuple

import numpy as np
import scipy

from qamc.errors import InputError
from qamc.fixed_point import pilots
from qamc.fixed_point.graph import (
    Function,
    Graph,
    Maximum,
    Node,
    Normal,
    Product,
    Select,
    Sum,
    Term,
    Threshold,
    with_ancestors,
)
from qamc.fixed_point.mistakes import UNDEFINED, is_users, located

LEVELS = np.arange(2, 11.01, 0.125)
Facts = dict[int, tuple[float, float]]
"""Intervals that some nodes are known to be in."""
_MOST_FACTS, _MOST_EXCLUSIVE, _MOST_TURNS = 96, 64, 8
_LOOSE = 8
"""A contract's proved bound gives way to a measured one if it is this many times wider."""
_INNER = np.arange(1, 4)[:, None] / 4
_TILTS = np.outer([-1, 1], 2.0 ** np.arange(-3, 6)).ravel()
_GRID = np.linspace(-LEVELS[-1], LEVELS[-1], 353)
_MASSES = np.exp(-(_GRID**2) / 2) / np.exp(-(_GRID**2) / 2).sum()


@dataclass(frozen=True, eq=False)
class Bound:
    """A node's range at each of the `LEVELS`, and what kind of number it is."""

    low: np.ndarray
    high: np.ndarray
    events: int = 0
    """On how many events it rests."""
    is_discrete: bool = False
    """Whether it depends on flags alone."""
    has_atoms: bool = False
    """Whether it may have one and the same value on many paths, as max(x, 0) has."""
    has_jumps: bool = False
    """Whether it is a function that jumps, where no threshold says so."""
    is_measured: bool = False
    """Whether it, or any bound that it rests on, is from weighted paths and not the formula."""

    def scaled(self, term: Term) -> Bound:
        low, high = (term.weight * end + term.shift for end in (self.low, self.high))
        return replace(self, low=np.minimum(low, high), high=np.maximum(low, high))


@dataclass(frozen=True, eq=False)
class Ranges:
    nodes: list[Bound]
    result: Bound
    events: int
    """All that any bound rests on, and one for each normal."""

    @property
    def is_measured(self) -> bool:
        return any(bound.is_measured for bound in self.nodes)


def bound_ranges(graph: Graph, typical: list[np.ndarray], *, skewed: bool = False) -> Ranges:
    """`typical` is each node's values on ordinary paths. It shows where a proof is too loose.

    If `skewed`, a sum's two tails are bounded apart, as the logarithms of floored factors need.
    """
    with np.errstate(all="ignore"):
        return _Bounder(graph, typical, skewed).run()


def with_turns(graph: Graph, ranges: Ranges) -> Graph:
    """With a knot at each smooth top and bottom of a user's functions; itself if they have none."""
    nodes = list(graph.nodes)
    for at, node in enumerate(graph.nodes):
        if not isinstance(node, Function) or node.is_narrow or not is_users(node.origin):
            continue
        if (inner := ranges.nodes[node.inputs[-1]]).is_discrete or node.is_flag:
            continue
        mesh, turns = _mesh(inner, node.knots), set[float]()
        for flags in itertools.product((0, 1), repeat=len(node.inputs) - 1):
            with np.errstate(all="ignore"):
                rises = np.sign(np.diff(node.at(*flags, mesh)))
            for place in np.flatnonzero(rises[1:] * rises[:-1] < 0)[:_MOST_TURNS]:
                points = mesh[place : place + 3]
                for _ in range(6):
                    points = np.linspace(points[0], points[-1], 65)
                    best = int(np.argmax(rises[place] * node.at(*flags, points)))
                    points = points[max(best - 1, 0) : best + 2]
                turns.add(float(points.mean()))
        if turns:
            nodes[at] = replace(node, knots=tuple(sorted({*node.knots, *turns})))
    is_same = all(new is old for new, old in zip(nodes, graph.nodes, strict=True))
    return graph if is_same else replace(graph, nodes=tuple(nodes))


class _Affine(NamedTuple):
    """mean + Σ slopeᵢ · zᵢ + Σ gᵢ(zᵢ), where gᵢ has the tails of a normal of deviation proxyᵢ.

    The proxies have a row for the lower tail, and one for the upper.
    """

    mean: float
    slopes: np.ndarray
    proxies: np.ndarray = np.zeros((2, 1))

    @property
    def radii(self) -> list[np.ndarray]:
        depths = _chernoff() if np.any(self.proxies) else LEVELS
        return [np.linalg.norm(np.abs(self.slopes) + side) * depths for side in self.proxies]


@dataclass(eq=False)
class _Bounder:
    graph: Graph
    typical: list[np.ndarray]
    skewed: bool
    bounds: list[Bound] = field(default_factory=list)
    affine: dict[int, _Affine] = field(default_factory=dict)
    facts: dict[int, tuple[Facts, Facts]] = field(default_factory=dict)
    """For each flag, what is known where it is 0, and where it is 1."""
    blind: list[bool] = field(default_factory=list)
    """Whether each node depends on a flag which could move, and which no weighted path has moved;
    or on a narrow peak, which they may all have missed."""
    events: int = 0

    def run(self) -> Ranges:
        for at, node in enumerate(self.graph.nodes):
            inputs = [self.bounds[each] for each in node.inputs]
            found = self._proved(at, node)
            inherited = isinstance(node, Sum) + sum(each.events for each in inputs)
            found = replace(
                found,
                events=found.events or min(inherited, self.events),
                is_discrete=node.is_flag or (bool(inputs) and all(b.is_discrete for b in inputs)),
                is_measured=any(each.is_measured for each in inputs),
            )
            self.bounds.append(self._measured(at, found) if at in self._watched else found)
            if not np.isfinite([found.low[0], found.high[0]]).all():
                raise InputError(located(UNDEFINED, node.origin))
            for done in self.graph.last_read[at]:
                self.affine.pop(done, None)
                self.facts.pop(done, None)
        return Ranges(self.bounds, self._term(self.graph.result, {}), self.events)

    def _proved(self, at: int, node: Node) -> Bound:
        if isinstance(node, Normal):
            self.affine[at] = _Affine(0.0, np.eye(1, self._normals, node.number)[0])
            self.events += 1
            return Bound(-LEVELS, LEVELS, events=1)
        if isinstance(node, Sum):
            return self._sum(at, node)
        if isinstance(node, Function):
            self._note_affine(at, node)
        if node.is_flag:
            self.facts[at] = self._facts(node)
        return self._interval(node, {})

    def _sum(self, at: int, node: Sum) -> Bound:
        """Terms of independent normals add in squares, and the rest as intervals."""
        found = self._exclusive(node, self._interval(node, {}))
        known = [(self.affine[t.node], t.weight) for t in node.terms if t.node in self.affine]
        if len(known) < 2:
            return found
        form = _Affine(
            sum(weight * each.mean for each, weight in known),
            sum((weight * each.slopes for each, weight in known), np.zeros(self._normals)),
            reduce(np.add, (abs(w) * each.proxies[:: 1 if w > 0 else -1] for each, w in known)),
        )
        rest = [self._term(term, {}) for term in node.terms if term.node not in self.affine]
        if not rest:
            self.affine[at] = form
        below, above = form.radii
        low = np.maximum(found.low, form.mean - below + sum(each.low for each in rest))
        high = np.minimum(found.high, form.mean + above + sum(each.high for each in rest))
        self.events += 1
        # Unless it is a normal itself, it rests on its terms' events as well as its own.
        is_normal = not rest and not np.any(form.proxies)
        return replace(found, low=low, high=high, events=1 if is_normal else 0)

    def _exclusive(self, node: Sum, found: Bound) -> Bound:
        """Of flags that cannot be 1 together, as a note's call dates cannot, only one counts."""
        flags = [term for term in node.terms if term.node in self.facts]
        if not 1 < len(flags) <= _MOST_EXCLUSIVE:
            return found
        ends = []
        for side, end in ((-1, found.low), (1, found.high)):
            groups: list[list[Term]] = []
            for term in sorted(flags, key=lambda term: -side * term.weight):
                if side * term.weight <= 0:
                    break
                apart = (g for g in groups if all(self._are_apart(term, other) for other in g))
                if (group := next(apart, None)) is None:
                    groups.append([term])
                else:
                    group.append(term)
            for group in groups:
                most = [abs(term.weight) * self.bounds[term.node or 0].high for term in group]
                end = end - side * (np.sum(most, axis=0) - np.max(most, axis=0))
            ends.append(end)
        return replace(found, low=np.minimum(*ends), high=np.maximum(*ends))

    def _are_apart(self, a: Term, b: Term) -> bool:
        first, second = (self.facts[term.node or 0][1] for term in (a, b))
        shared = first.keys() & second.keys()
        return any(first[at][0] > second[at][1] or second[at][0] > first[at][1] for at in shared)

    def _interval(self, node: Node, facts: Facts) -> Bound:
        """From its inputs' ranges, where the facts hold."""
        if isinstance(node, Function):
            return self._function(node, facts)
        if isinstance(node, Select):
            flag, (off, on) = (
                self._term(node.terms[0], {}),
                self.facts.get(node.inputs[0], ({}, {})),
            )
            a, b = self._term(node.terms[1], facts | on), self._term(node.terms[2], facts | off)
            may, may_not = flag.high > 0.5, flag.low < 0.5
            low = np.minimum(np.where(may, a.low, np.inf), np.where(may_not, b.low, np.inf))
            high = np.maximum(np.where(may, a.high, -np.inf), np.where(may_not, b.high, -np.inf))
            return Bound(low, high, has_atoms=a.has_atoms or b.has_atoms)
        terms = [self._term(term, facts) for term in node.terms]
        lows, highs = [each.low for each in terms], [each.high for each in terms]
        atoms = [each.has_atoms for each in terms]
        if isinstance(node, Product):
            corners = [a * b for a in (lows[0], highs[0]) for b in (lows[1], highs[1])]
            return Bound(np.min(corners, axis=0), np.max(corners, axis=0), has_atoms=any(atoms))
        if isinstance(node, Sum | Maximum | Threshold):
            has_atoms = all(atoms) if isinstance(node, Sum) else any(atoms) or node.is_flag
            return Bound(node.of(*lows), node.of(*highs), has_atoms=has_atoms)
        return Bound(node.of(highs[0], lows[1]), node.of(lows[0], highs[1]), has_atoms=True)

    def _term(self, term: Term, facts: Facts, depth: int = 0) -> Bound:
        if term.node is None:
            constant = np.full(len(LEVELS), term.shift)
            return Bound(constant, constant, is_discrete=True, has_atoms=True)
        found, node = self.bounds[term.node], self.graph.nodes[term.node]
        if facts and isinstance(node, Maximum) and depth < _MOST_FACTS:
            a, b = (self._term(each, facts, depth + 1) for each in node.terms)
            found = replace(found, low=np.maximum(a.low, b.low), high=np.maximum(a.high, b.high))
        if term.node in facts:
            low, high = (np.clip(end, *facts[term.node]) for end in (found.low, found.high))
            found = replace(found, low=low, high=high)
        return found if term[1:] == (1, 0) else found.scaled(term)

    def _cases(self, flags: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Facts, np.ndarray]]:
        """Each way that the flags can be: their values, what is then known, and at which levels."""
        for values in itertools.product((0, 1), repeat=len(flags)):
            known: Facts = {}
            possible = np.ones(len(LEVELS), bool)
            for flag, value in zip(flags, values, strict=True):
                possible &= (self.bounds[flag].low <= value) & (value <= self.bounds[flag].high)
                told = {**self.facts.get(flag, ({}, {}))[value], flag: (value, value)}
                for node, (low, high) in told.items():
                    before = known.pop(node, (low, high))
                    known[node] = max(low, before[0]), min(high, before[1])
            if all(low <= high for low, high in known.values()):
                yield values, known, possible

    def _facts(self, node: Node) -> tuple[Facts, Facts]:
        if isinstance(node, Threshold):
            (at,) = node.inputs
            return {at: (-math.inf, node.level)}, {at: (node.level, math.inf)}
        if not isinstance(node, Function) or not self.graph.nodes[node.inputs[-1]].is_flag:
            return {}, {}
        sides: list[Facts | None] = [None, None]
        for values, known, _ in self._cases(node.inputs):
            side = int(node.at(*values))
            if (before := sides[side]) is not None:
                known = {
                    at: (min(low, before[at][0]), max(high, before[at][1]))
                    for at, (low, high) in known.items()
                    if at in before
                }
            sides[side] = known
        off, on = (dict(sorted((side or {}).items())[-_MOST_FACTS:]) for side in sides)
        return off, on

    def _function(self, node: Function, facts: Facts) -> Bound:
        """Its least and greatest values on a mesh of its last input, for each way of its flags."""
        flags = tuple(at for at in node.inputs if self.graph.nodes[at].is_flag)
        low, high = np.full(len(LEVELS), np.inf), np.full(len(LEVELS), -np.inf)
        has_atoms, has_jumps = len(flags) == len(node.inputs), False
        for values, known, possible in self._cases(flags):
            if len(flags) == len(node.inputs):
                least = most = node.at(*values)
            else:
                inner = self._term(node.terms[-1], facts | known)
                mesh = _mesh(inner, node.knots)
                found = node.at(*values, mesh)
                least, most = _extremes(mesh, np.where(np.isfinite(found), found, np.nan), inner)
                steps = np.abs(np.diff(found))
                has_atoms |= inner.has_atoms or len(mesh) == 1 or bool((steps == 0).any())
                has_jumps |= not inner.is_discrete and _jumps(mesh, steps)
            low = np.where(possible, np.fmin(low, least), low)
            high = np.where(possible, np.fmax(high, most), high)
        return Bound(low, high, has_atoms=has_atoms, has_jumps=has_jumps)

    def _note_affine(self, at: int, node: Function) -> None:
        """A function of one normal, whose moment-generating function gives its proxy."""
        normal = self.graph.nodes[node.inputs[0]]
        if not isinstance(normal, Normal) or node.is_flag or node.is_narrow:
            return
        values = node.at(_GRID)
        centred = values - _MASSES @ values
        # A constant's deviation is its mean's rounding error, which has no such function.
        least = 1e-12 * abs(_MASSES @ values)
        if not least < (deviation := math.sqrt(_MASSES @ centred**2)) < math.inf:
            return
        tilted = np.outer(_TILTS / deviation, centred) + np.log(_MASSES)
        logarithms = np.logaddexp.reduce(tilted, axis=1)
        sides = np.sqrt(2 * logarithms / _TILTS**2).reshape(2, -1).max(axis=1, initial=1)
        proxies = 1.05 * deviation * (sides if self.skewed else np.full(2, sides.max()))
        own = np.eye(1, self._normals, normal.number)[0]
        self.affine[at] = _Affine(float(_MASSES @ values), 0 * own, np.outer(proxies, own))

    def _measured(self, at: int, proved: Bound) -> Bound:
        """A model's state takes the tighter bound. Anything else keeps its proof unless that is far
        too wide, and even then if a rare flag might be what makes it so."""
        is_state = at in self.graph.states
        if not is_state and (not self._looks_loose(at, proved) or self._is_blind(at)):
            return proved
        low, high = self._tails.quantiles[at]
        if not is_state:
            low, high = 1.25 * low - 0.25 * high, 1.25 * high - 0.25 * low
            if (proved.high - proved.low < _LOOSE * (high - low)).all():
                return proved
        self.events += 1
        low, high = np.clip(low, proved.low, proved.high), np.clip(high, proved.low, proved.high)
        low, high = np.minimum.accumulate(low), np.maximum.accumulate(high)
        return replace(proved, low=low, high=high, events=1, is_measured=True)

    def _looks_loose(self, at: int, proved: Bound) -> bool:
        """Whether a proved bound is so much wider than ordinary paths that it is worth
        measuring."""
        if at in self.affine or proved.is_discrete:
            return False
        middle = len(LEVELS) // 2
        return bool(
            proved.high[middle] - proved.low[middle] > 3 * _LOOSE * np.ptp(self.typical[at])
        )

    def _is_blind(self, at: int) -> bool:
        for each in range(len(self.blind), at + 1):
            is_unmoved = each in self._tails.unmoved
            is_hidden = is_unmoved and self.bounds[each].low[-1] < self.bounds[each].high[-1]
            is_hidden |= each in self.graph.narrow
            inputs = self.graph.nodes[each].inputs
            self.blind.append(is_hidden or any(self.blind[earlier] for earlier in inputs))
        return self.blind[at]

    @cached_property
    def _normals(self) -> int:
        return 1 + max(node.number for node in self.graph.nodes if isinstance(node, Normal))

    @cached_property
    def _watched(self) -> frozenset[int]:
        """A model's states, and the sums and products that a contract makes of them."""
        nodes, inner = self.graph.nodes, with_ancestors(self.graph.nodes, self.graph.states)
        made = (at for at, node in enumerate(nodes) if isinstance(node, Sum | Product))
        states = (at for at in self.graph.states if not isinstance(nodes[at], Normal))
        return frozenset([*states, *(at for at in made if at not in inner)])

    @cached_property
    def _tails(self) -> pilots.FarTails:
        return pilots.far_tails(self.graph, self._watched, LEVELS)


def _mesh(inner: Bound, knots: tuple[float, ...]) -> np.ndarray:
    """Points that cover each level's range, with its ends, the knots and any whole numbers."""
    ends = np.concatenate(
        [inner.low[::-1], np.linspace(inner.low[0], inner.high[0], 65), inner.high]
    )
    ends = ends[np.isfinite(ends)]
    low, high = ends.min(), ends.max()
    extra = [knot for knot in knots if low < knot < high]
    if inner.is_discrete and high - low < 2**14:
        extra += list(range(math.ceil(low), math.floor(high) + 1))
    points = np.union1d(ends, extra)
    return np.union1d(points, points[:-1] + np.diff(points) * _INNER)


def _extremes(mesh: np.ndarray, values: np.ndarray, inner: Bound) -> tuple[np.ndarray, np.ndarray]:
    """The least and greatest value within each level's range. Undefined ones are passed over."""
    middle = min(np.searchsorted(mesh, inner.low[0]), len(mesh) - 1)
    left = np.maximum(middle - np.searchsorted(mesh, inner.low), 0)
    right = np.maximum(np.searchsorted(mesh, inner.high, "right") - 1 - middle, 0)
    least, most = (
        extreme(
            extreme.accumulate(values[middle::-1])[left], extreme.accumulate(values[middle:])[right]
        )
        for extreme in (np.fmin, np.fmax)
    )
    return least, most


def _jumps(mesh: np.ndarray, steps: np.ndarray) -> bool:
    """Whether one step of the mesh is far steeper than those beside it."""
    slopes = steps / np.diff(mesh)
    is_steep = slopes[1:-1] > 20 * np.maximum(slopes[:-2], slopes[2:])
    return bool((is_steep & (steps[1:-1] > 1e-6 * np.nansum(steps))).any())


@cache
def _chernoff() -> np.ndarray:
    """The deviations at which Chernoff's bound gives each level's chance."""
    return np.sqrt(-2 * scipy.special.log_ndtr(-LEVELS))
