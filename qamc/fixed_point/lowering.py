"""The sixth pass: each node of the graph as integer registers, at the precision chosen for it.

An adder needs units that differ by a power of two. A normal can have any spacing and a table any
step, so those are written only when a sum first needs them, and then suit it at no cost.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from qamc.fixed_point import graph as real
from qamc.fixed_point import tables
from qamc.fixed_point.dyadic import dyadic_normal
from qamc.fixed_point.graph import Graph, Term
from qamc.fixed_point.noise import NormalDraw, cheapest_noise, lattice_normal
from qamc.fixed_point.precisions import Resolution, Scale
from qamc.fixed_point.program import Draw, RandomBit
from qamc.fixed_point.ranges import Ranges
from qamc.fixed_point.registers import (
    Fixed,
    Interval,
    Registers,
    commensurate,
    flag_of,
    power_below,
)
from qamc.fixed_point.tables import PlannedTable, TableAccuracy
from qamc.fixed_point.tails import Tails

Addend = Term | Fixed
"""A node that may have no register yet, or a register."""
_MOST_COIN_ADDRESS_BITS, _FEW_TERMS = 10, 6
_MOST_FRACTION_BITS = 3
"""Of a running total's place in its cell. Each is held throughout, and doubles an exact sum."""
_SHORT, _NEARLY = 6, 1 / 16
"""A register of so few bits is scaled by one table, and so is any whose factor is this far from
1."""


@dataclass(frozen=True)
class _Goal:
    """What is asked of a sum."""

    scale: float
    interval: Interval
    has_atoms: bool
    is_discrete: bool = False


class Lowerer:
    """Writes the registers of one graph."""

    def __init__(
        self, graph: Graph, ranges: Ranges, scales: list[Scale], tails: Tails, precision: Resolution
    ) -> None:
        self.graph, self.scales, self.tails, self.precision = graph, scales, tails, precision
        self.registers = Registers(precision.coin_bits, notes_ranges=precision.revision > 1)
        self.ranges = ranges
        self.held: dict[int, Fixed] = {}
        """Each node that has a register."""
        self._turns = Counter[object]()
        self._missing_variance = defaultdict[object, float](float)
        self.is_capped = False
        self.sloped_tables = 0
        """Whether a limit on size has left something coarser than the precision asks."""
        self.compares_unevenly = False
        """Whether a threshold's coin stands for a cell that paths may not fill evenly."""

    def lower_all(self, on_progress: Callable[[float], object]) -> None:
        """All but the result, and what waits for a sum. In order, `fixed` never recurses far."""
        for at, node in enumerate(self.graph.nodes[:-1]):
            if isinstance(node, real.Normal):
                on_progress((at + 1) / len(self.graph.nodes))
            readers = [self.graph.nodes[each] for each in self.graph.readers[at]]
            waits = isinstance(node, real.Function | real.Product) and not node.is_flag
            if waits and all(
                isinstance(each, real.Sum | real.Select | real.Maximum) for each in readers
            ):
                continue
            is_factor = (
                waits and isinstance(node, real.Function) and isinstance(readers[0], real.Product)
            )
            if not is_factor and not isinstance(node, real.Normal):
                self.fixed(at)

    def fixed(self, at: int, base: float | None = None) -> Fixed:
        """A node's register. If it is written now, its unit is `base` times a power of two."""
        if at not in self.held:
            with self._source(at):
                self.held[at] = self._lowered(at, base)
        return self.held[at]

    def interval(self, term: Term) -> Interval:
        if term.node is None:
            return term.shift, term.shift
        bound, level = self.ranges.nodes[term.node], self.tails.level
        a, b = (term.weight * float(end[level]) + term.shift for end in (bound.low, bound.high))
        return min(a, b), max(a, b)

    def last_function(self) -> PlannedTable | None:
        """The graph's result as a function to look up, if it is one."""
        at = self.graph.result.node
        assert at is not None
        node = self.graph.nodes[at]
        if isinstance(node, real.Maximum) and len(node.inputs) == 1:
            constant, term = sorted(node.terms, key=lambda term: term.node is not None)

            def floored(x: np.ndarray) -> np.ndarray:
                return np.maximum(term.weight * x + term.shift, constant.shift)

            knot = (constant.shift - term.shift) / term.weight
            node = real.Function((Term(term.node),), floored, "maximum", (knot,))
        is_function = isinstance(node, real.Function) and not node.is_flag
        return self._lookup(at, node) if is_function else None

    def _lookup(self, at: int, node: real.Node) -> PlannedTable:
        """A function's inputs in registers, and how finely it must read the last of them."""
        scale = self.scales[at]
        assert isinstance(node, real.Function)
        *flags, x = (self.fixed(each) for each in node.inputs)
        has_jumps = self.ranges.nodes[at].has_jumps
        found = PlannedTable(
            node.at,
            flags,
            x,
            self.interval(Term(at)),
            knots=node.knots,
            has_jumps=has_jumps,
            has_atoms=self._has_atoms(at),
        )
        inner = node.inputs[-1]
        if self.ranges.nodes[inner].is_discrete and tables.address_bits(x, 0) <= tables.LONGEST:
            return found
        if node.is_narrow:
            return self._averaged(at, found, self.scales[inner].spread)
        cell = (self.precision.unit if x.is_even else self.precision.exact)(scale.address)
        # A line's error goes as the square of its length, and in a cell where it bends, as the
        # cube.
        order = 1 if has_jumps else 2 / 3 if node.knots or found.has_atoms else 1 / 2
        spread = self.scales[inner].spread
        stretch = min(
            spread
            * (self.precision.unit(scale.address) / spread) ** order
            * (1 if has_jumps else 2),
            spread,
        )
        found = replace(found, cell=cell, stretch=stretch, pin=self.scales[inner].atom)
        if x.is_even and at != self.graph.result.node and not found.is_plain():
            # Cells twice as wide cost less than a slope does, if that makes the table short enough.
            wider = replace(found, cell=2 * cell)
            found = wider if wider.is_plain() else found
        self.is_capped |= found.is_capped
        return found

    def _averaged(self, at: int, lookup: PlannedTable, spread: float) -> PlannedTable:
        """A narrow feature as its mean in each cell. A line through it would overshoot."""
        # That keeps the price only if paths fill each cell evenly, and the means are merely added.
        # Otherwise coarse circuits can agree on a wrong price, and show nothing of finer ones.
        self.is_capped |= not lookup.x.is_even or at not in self._only_added
        cell = self.precision.unit(spread) * (1 if lookup.x.is_even else 4)
        found = replace(lookup, x=replace(lookup.x, is_even=True), cell=cell, stretch=cell)
        self.is_capped |= found.is_capped
        return replace(found, has_jumps=True)

    @cached_property
    def _only_added(self) -> set[int]:
        """The numbers that reach the payoff through sums alone."""
        found: set[int] = set()
        for at, node in reversed(list(enumerate(self.graph.nodes))):
            sums = (
                r in found and type(self.graph.nodes[r]) is real.Sum for r in self.graph.readers[at]
            )
            if not node.is_flag and all(sums):
                found.add(at)
        return found

    def _has_atoms(self, at: int) -> bool:
        is_possible = self.ranges.nodes[at].has_atoms and self.precision.minds_rare_atoms
        return is_possible or self.scales[at].atom is not None

    def _lowered(self, at: int, base: float | None) -> Fixed:
        node, scale = self.graph.nodes[at], self.scales[at]
        goal = _Goal(
            scale.rounding,
            self.interval(Term(at)),
            self._has_atoms(at),
            self.ranges.nodes[at].is_discrete,
        )
        match node:
            case real.Normal():
                return self._normal(at, node, base)
            case real.Function():
                return self._function(at, base)
            case real.Sum():
                return self._sum(node.terms, scale.spread, goal)
            case real.Product():
                return self._product(node, scale.spread, goal, base)
            case real.Threshold():
                return self._threshold(node, scale)
            case real.CoinFlip():
                return self._coin_flip(node)
        return self._chosen(node, goal)

    def _normal(self, at: int, node: real.Normal, base: float | None) -> Fixed:
        precision, qubits, spacing = self.precision, self.precision.qubits, self.precision.spacing
        # One or two qubits can have the right variance at only one spacing.
        if base is not None and qubits > 2:
            spacing = power_below(spacing * (1.7 if precision.is_plain else 1.3), base)
        # Rounding lets equal steps share one loader.
        rounded = float(f"{spacing:.11e}")
        if precision.draw_bits is not None:
            # A law of few bits misses the variance. The same factor's next draw makes up for it.
            factor = self._factor_of(at), rounded
            wanted = round(1 + self._missing_variance[factor], 9)
            noise, variance = dyadic_normal(precision.draw_bits, rounded, wanted)
            self._missing_variance[factor] = wanted - variance
            return self.registers.draw(noise, spacing, node.number)
        readers = [self.graph.nodes[each] for each in self.graph.readers[at]]
        if not precision.is_plain:
            qubits += rounded < precision.spacing * (1 - 1e-9)
        if precision.is_plain or any(isinstance(reader, real.CoinFlip) for reader in readers):
            noise = NormalDraw(lattice_normal(qubits, rounded))
        else:
            is_seen_alone = not all(isinstance(reader, real.Sum) for reader in readers)
            noise = cheapest_noise(qubits, rounded, is_seen_alone)
        return self.registers.draw(noise, spacing, node.number)

    def _factor_of(self, at: int) -> object:
        """What a normal's like steps share: the first sum of the running total that it joins."""
        reader = next(iter(self.graph.readers[at]), at)
        return self._first_sums.get(reader, self.graph.nodes[reader].origin)

    @cached_property
    def _first_sums(self) -> dict[int, int]:
        first: dict[int, int] = {}
        for at, node in enumerate(self.graph.nodes):
            if isinstance(node, real.Sum):
                first[at] = next((first[each] for each in node.inputs if each in first), at)
        return first

    def _function(self, at: int, base: float | None, anchor: float | None = None) -> Fixed:
        lookup, scale = self._lookup(at, self.graph.nodes[at]), self.scales[at]
        if self.graph.nodes[at].is_flag:
            windows, means = lookup.means()
            truths = tables.by_address(windows, means.round()) - 1
            self.is_capped |= bool(lookup.cell) and not lookup.is_plain(tables.LONGEST)
            return flag_of(self.registers.table([window.bits for window in windows], truths).bits)
        exact = self.precision.exact(scale.rounding)
        is_discrete = self.ranges.nodes[at].is_discrete
        unit = (
            max(np.ptp(lookup.interval), exact)
            if is_discrete
            else self.precision.unit(scale.rounding)
        )
        self.sloped_tables += not lookup.is_plain()
        return tables.look_up(
            self.registers,
            lookup,
            TableAccuracy(unit, exact, base, scale.mean, self._turn(), anchor),
        )

    def _sum(self, terms: Sequence[Term], spread: float, goal: _Goal) -> Fixed:
        """Each term on one lattice, without the bits that are finer than the sum needs."""
        if len(terms) <= _FEW_TERMS:
            # A running total goes first, so that the others are added into it where it stands.
            terms = sorted(
                terms, key=lambda t: not isinstance(self.graph.nodes[t.node or 0], real.Sum)
            )
        spreads = [abs(term.weight) * self.scales[term.node or 0].spread for term in terms]
        # Where much of its terms cancels, their low bits may cancel too.
        is_even = not goal.has_atoms and (
            spread > 0.9 * max(spreads) or not all(t.node in self.held for t in terms)
        )
        parts = self._aligned(terms, self._base(terms, goal), goal)
        if not goal.is_discrete:
            unit = min(
                abs(part.unit) * 2 ** part.droppable(self._coarsest(part, own, goal))
                for part, own in zip(parts, spreads, strict=True)
            )
            parts = [part.coarser(part.droppable(unit)) for part in parts]
        total = self.registers.add_all(parts, goal.interval)
        return replace(total, is_even=total.is_even and is_even)

    def _aligned(self, addends: Sequence[Addend], base: float | None, goal: _Goal) -> list[Fixed]:
        parts = []
        for addend in addends:
            part = self._register(addend, base)
            base = base or part.unit
            parts.append(
                part if commensurate(part.unit, base) else self._rescaled(part, base, goal)
            )
        return parts

    def _coarsest(self, x: Fixed, spread: float, goal: _Goal) -> float:
        """The step that x can be rounded down to. That has no bias only if it spans several."""
        exact = self.precision.exact(goal.scale)
        is_unbiased = x.is_even and not goal.has_atoms
        return (
            max(min(self.precision.dropped(goal.scale), spread / 2), exact)
            if is_unbiased
            else exact
        )

    def _base(self, terms: Sequence[Term], goal: _Goal) -> float | None:
        """The unit of the longest register among them, or that of their amounts if they have
        one."""
        known = [self._register(term, None) for term in terms if term.node in self.held]
        if wide := [part for part in known if part.bits.width > 1]:
            return max(wide, key=lambda part: part.bits.width).unit
        if not goal.is_discrete:
            first = next(filter(self._is_normal, terms), None)
            return self._register(first, None).unit if first else None
        amounts = [np.array([part.unit]) for part in known]
        for at, weight, _ in terms:
            if at is not None and at not in self.held:
                if not isinstance(node := self.graph.nodes[at], real.Function):
                    return None
                means = self._lookup(at, node).means()[1].ravel()
                amounts.append(weight * (means - means[0]))
        exact = self.precision.exact(goal.scale)
        return tables.common_unit(np.concatenate(amounts), exact / 16) or exact

    def _is_normal(self, term: Term) -> bool:
        return isinstance(self.graph.nodes[term.node or 0], real.Normal)

    def _register(self, addend: Addend, base: float | None) -> Fixed:
        if isinstance(addend, Fixed):
            return addend
        assert addend.node is not None
        own = base and base / addend.weight
        found = self.fixed(addend.node, own)
        node = self.graph.nodes[addend.node]
        if (
            own
            and not commensurate(found.unit, own)
            and isinstance(node, real.Function)
            and not node.is_flag
        ):
            # Looking it up again is as cheap as scaling it, and rounds only once.
            with self._source(addend.node):
                found = self._function(addend.node, own)
        return found.as_term(addend)

    def _rescaled(self, x: Fixed, base: float, goal: _Goal) -> Fixed:
        """The same number on another lattice: a table of the function that changes nothing.

        If the lattices are nearly alike, as after a little interest, only the difference is looked
        up, which takes a far shorter table.
        """
        near = math.copysign(power_below(abs(x.unit) * math.sqrt(2), base), x.unit)
        if abs(near / x.unit - 1) > _NEARLY or tables.address_bits(x, 0) <= _SHORT:
            return self._looked_up(x, base, goal)
        rest = self._looked_up(replace(x, unit=x.unit - near, offset=0.0, slack=0.0), base, goal)
        return self.registers.add(replace(x, unit=near), rest)

    def _looked_up(self, x: Fixed, base: float, goal: _Goal) -> Fixed:
        unit, exact = self.precision.unit(goal.scale), self.precision.exact(goal.scale)
        low, high = sorted(x.real(k) for k in (x.low, x.high))
        is_whole = not x.is_even and tables.address_bits(x, 0) <= _SHORT
        spread = (high - low) / 12
        cell = 0.0 if is_whole else min(unit, self.precision.unit(spread)) if x.is_even else exact
        stretch = spread * min(2 * math.sqrt(self.precision.spacing / 2), 1)
        lookup = PlannedTable(
            np.positive, [], x, (low, high), cell, stretch, has_atoms=not x.is_even
        )
        step = max(high - low, exact) if is_whole else unit
        accuracy = TableAccuracy(step, exact, base, x.offset, self._turn())
        if self._is_seeded_draw(x) and lookup.is_plain():
            # Half of an odd table is a mirror of the other, and so takes no ANDs.
            accuracy = accuracy._replace(anchor=0.0, is_odd=True)
        found = tables.look_up(self.registers, lookup, accuracy)
        return replace(found, slack=found.slack + x.slack + (0 if is_whole or x.is_even else exact))

    def _is_seeded_draw(self, x: Fixed) -> bool:
        """Whether it is a whole draw from a seed, with its values on both sides of zero alike."""
        if self.precision.revision < 2 or self.precision.coin_bits is None:
            return False
        node = self.registers.nodes[x.bits.node]
        is_whole = isinstance(node, Draw) and x.bits.width == node.bits
        return is_whole and x.is_even and x.low + x.high == -1 and x.offset == x.unit / 2

    def _product(self, node: real.Node, spread: float, goal: _Goal, base: float | None) -> Fixed:
        """A `Product` multiplies an integer k by an odd one, 2b + 1, as a normal's register is.

        So a · b is (offset + unit · k)(centre + half · (2b + 1)), whose other terms are added in. A
        table's integer 0 can be made to stand for 0, and then two of them are not needed.
        """
        first, second = sorted(
            node.terms, key=lambda term: (self._is_normal(term), term.node in self.held)
        )
        assert first.node is not None and second.node is not None
        b = self._shortened(second)
        half = b.unit / 2
        if first.node not in self.held and isinstance(self.graph.nodes[first.node], real.Function):
            with self._source(first.node):
                own = base and base / half / first.weight
                a = self._function(first.node, own, -first.shift / first.weight).as_term(first)
        else:
            a = self._shortened(first)
        product = self.registers.multiply(a, b).scaled(a.unit * half)
        parts = [product]
        centre = b.offset - half
        if abs(centre) > 1e-9 * abs(half):
            parts.append(replace(a, offset=0.0).scaled(centre))
        if abs(a.offset) > 1e-9 * abs(a.unit):
            parts.append(b.scaled(a.offset))
        total = self.registers.add_all(self._aligned(parts, product.unit, goal), goal.interval)
        # Where a factor is 0 on many paths, so is the product, and dropping bits would move it.
        is_even = a.is_even and b.is_even and not goal.has_atoms
        total = replace(total, is_even=is_even, sources=None)
        return total.coarser(total.droppable(self._coarsest(total, spread, goal)))

    def _shortened(self, term: Term) -> Fixed:
        """A factor, with no more bits than it needs: each costs a product an adder."""
        assert term.node is not None
        x, scale = self.fixed(term.node), self.scales[term.node].rounding
        if self.ranges.nodes[term.node].is_discrete or self._is_normal(term):
            return x.as_term(term)
        unit = self.precision.unit(scale) if x.is_even else self.precision.exact(scale)
        x = x.coarser(x.droppable(unit))
        return (self.registers.trimmed(x) if self.precision.trims else x).as_term(term)

    def _chosen(self, node: real.Node, goal: _Goal) -> Fixed:
        """One of two terms: the older, plus their gap or else 0. A maximum is chosen by that
        gap."""
        *condition, chosen, other = node.terms
        is_swapped = chosen.node is None or (other.node is not None and chosen.node < other.node)
        if is_swapped:
            chosen, other = other, chosen
        if other.node is None:
            kept, gap, constant = None, self._register(chosen, None), other.shift
        else:
            # The gap must have all the older term's bits, so that they cancel when it is added.
            kept, constant = self._register(other, None), 0.0
            new = self._register(chosen, kept.unit)
            if not commensurate(new.unit, kept.unit):
                new = self._rescaled(new, kept.unit, goal)
            (low, high), (least, most) = self.interval(chosen), self.interval(other)
            gap = self.registers.add(new, kept.scaled(-1), (low - most, high - least))
        if condition:
            flag = self._register(condition[0], None)
            flag = flag.scaled(-1, 1) if is_swapped else flag
        else:
            flag = self.registers.at_least(gap, constant, is_continuous=False)
        is_rare = kept is None and gap.is_even and not goal.has_atoms
        tolerance = self.precision.exact(goal.scale) / 2
        found = self.registers.choose(flag, gap, constant, math.inf if is_rare else tolerance)
        if kept is None:
            # If the constant is seldom chosen, it is that which moves, and not the other term.
            return (replace(found, offset=gap.offset, is_even=True) if is_rare else found).within(
                goal.interval
            )
        slack = max(kept.slack, new.slack + found.slack - gap.slack)
        is_even = (
            kept.is_even and new.is_even and abs(found.unit) == abs(kept.unit) == abs(new.unit)
        )
        return replace(
            self.registers.add(kept, found, goal.interval),
            is_even=is_even and not goal.has_atoms,
            slack=slack,
            sources=None,
        )

    def _threshold(self, node: real.Threshold, scale: Scale) -> Fixed:
        (at,) = node.inputs
        inner = self.graph.nodes[at]
        if isinstance(inner, real.Normal) and len(self.graph.readers[at]) == 1:
            # A normal that is only compared is one qubit, with the exact chance.
            return self.registers.coin(float(scipy.special.ndtr(-node.level)), inner.number)
        x = self.fixed(at)
        if not scale.is_tied:
            self.compares_unevenly |= not x.is_even
            bits = self.precision.coin_bits
            is_shared = self.precision.revision > 1 and bits and bits <= _MOST_FRACTION_BITS
            walk = self._first_sums.get(at) if is_shared else None
            return self.registers.at_least(x, node.level, is_continuous=True, walk=walk)
        slack = x.slack + 1e-6 * abs(x.unit)
        return self.registers.at_least(
            x, node.level + (slack if node.is_strict else -slack), is_continuous=False
        )

    def _coin_flip(self, node: real.CoinFlip) -> Fixed:
        own, threshold = node.terms
        normal = self.graph.nodes[own.node or 0]
        assert isinstance(normal, real.Normal)
        if threshold.node is None:
            return self.registers.coin(
                float(scipy.special.ndtr(-threshold.shift)), normal.number
            ).scaled(-1, 1)
        x = self._register(threshold, None)
        windows, chances = PlannedTable(scipy.special.ndtr, [], x, (0, 1)).means(
            _MOST_COIN_ADDRESS_BITS
        )
        self.is_capped |= bool(windows[0].dropped)
        coin_flip = RandomBit(
            (windows[0].bits,), tables.by_address(windows, chances), normal.number
        )
        return flag_of(self.registers.write(coin_flip))

    def _turn(self) -> int:
        node = self.graph.nodes[self.registers.source or 0]
        self._turns[key := (node.origin, getattr(node, "name", None))] += 1
        return self._turns[key] - 1

    @contextmanager
    def _source(self, at: int) -> Iterator[None]:
        outer, self.registers.source = self.registers.source, at
        yield
        self.registers.source = outer
