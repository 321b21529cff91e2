"""The end of a payoff that is a function of the best or worst of some numbers, plus fixed amounts.

If the function never turns, it is the best or worst of its values at each number. Each of those is
one short table, so the numbers need not be put on one lattice and compared. As one bit it is
shorter still: the worst value is above a uniform number if each of them is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from itertools import product
from typing import NamedTuple

import numpy as np
import scipy

from qamc.fixed_point import tables
from qamc.fixed_point.graph import Function, Maximum, Sum, Term
from qamc.fixed_point.lowering import Lowerer
from qamc.fixed_point.program import Bits
from qamc.fixed_point.registers import Fixed, Interval, Registers
from qamc.fixed_point.tables import PlannedTable, Window
from qamc.fixed_point.yes_or_no import signed, unsigned

_LONGEST, _LONGEST_AMOUNT = 12, 6
"""In bits of address. Past them, one function with slopes is cheaper."""
_FINER_LEVELS, _FEWEST_LEVELS = 2, 9
"""In bits of an entry. A table has too few likely entries for their rounding to average out."""
_TAIL_CELLS = ((2, 1.5), (4, 2.5), (8, 3.25))
"""So many cells share an entry, beyond so many deviations. Few paths are there to see it."""
_FARTHEST, _MESH = 6.0, 4097


class _Shape(NamedTuple):
    """The payoff is the constant, plus the amounts, plus `weight` times the function of the
    greatest of the numbers. That is kept within `reach`."""

    constant: float
    amounts: list[Term]
    at: int
    function: Function
    weight: float
    address: float
    """The scale on which the numbers must be told apart."""
    numbers: list[Term]
    reach: Interval
    has_floor: bool
    """Whether the reach starts at a constant that is among the candidates."""
    rises: bool


class _Values(NamedTuple):
    """The function in each cell of one number, with a row for each value of the flags."""

    address: list[Bits]
    rows: np.ndarray
    atoms: np.ndarray
    """The values that neighbouring cells share, as many paths then may."""


class _Entries(NamedTuple):
    """A table that is yet to be written, as its place in the program decides what is held."""

    address: list[Bits]
    entries: np.ndarray
    step: float

    def looked_up(self, registers: Registers) -> Fixed:
        return registers.table(self.address, self.entries).scaled(self.step)


class Ending(NamedTuple):
    """The payoff is `middle`, plus `amounts`, plus the greatest or the least of `values`, cut to a
    range of 2^bits units."""

    values: list[_Entries]
    is_greatest: bool
    amounts: Fixed | None
    middle: float
    unit: float
    bits: int

    @property
    def ends(self) -> Interval:
        half = self.unit * 2 ** (self.bits - 1)
        return self.middle - half, self.middle + half

    def payoff(self, registers: Registers) -> Fixed:
        """Before it is cut."""

        def better(kept: Fixed, new: Fixed) -> Fixed:
            gap = registers.add(new, kept.scaled(-1))
            flag = registers.at_least(gap, -abs(gap.unit) / 2, is_continuous=False)
            flag = flag if self.is_greatest else flag.scaled(-1, 1)
            total = registers.add(kept, registers.choose(flag, gap, 0.0, math.inf))
            ends = [x.real(k) for x in (kept, new) for k in (x.low, x.high)]
            return total.within((min(ends), max(ends)))

        total = reduce(better, (value.looked_up(registers) for value in self.values))
        total = total if self.amounts is None else registers.add(self.amounts, total)
        return total.scaled(1, self.middle)

    def bit(self, registers: Registers) -> Bits:
        """Whether the payoff, less its middle, plus a uniform signed number is at least 0."""
        step, level = self.values[0].step, self.amounts
        fine = round(math.log2(step / self.unit))
        if level is not None and fine:
            # The number's low bits matter only for their carry, so they are done with first.
            drawn = replace(registers.draw(unsigned(fine), self.unit), low=0)
            level = registers.add(level, drawn).coarser(fine)
        drawn = registers.draw(signed(self.bits - fine), step)
        level = drawn if level is None else registers.add(level, drawn)

        def reaches(value: _Entries) -> Bits:
            node, _, width = registers.add(value.looked_up(registers), level).bits
            # With its sign copied out, the sum can be erased before the next is made.
            return registers.table([Bits(node, width - 1, 1)], np.array([-1, 0])).bits

        # As a signed number, a flag is -1 or 0.
        truths = np.array([-1, 0, 0, 0] if self.is_greatest else [-1, -1, -1, 0])
        flags = map(reaches, self.values)
        return reduce(lambda a, b: registers.table([a, b], truths).bits, flags)


def ending_of(lowerer: Lowerer) -> Ending | None:
    """None unless the payoff has that shape, and has either several numbers or some amounts."""
    if (shape := _shape(lowerer)) is None:
        return None
    tails, precision, scale = lowerer.tails, lowerer.precision, lowerer.scales[shape.at]
    windows = [Window.of(lowerer.fixed(term.node or 0), 0) for term in shape.amounts]
    paid = [term.weight * each.centres for term, each in zip(shape.amounts, windows, strict=True)]
    # Beyond these, the payoff is cut whatever the amounts are.
    lowest, highest = (shape.constant + sum(map(pick, paid)) for pick in (np.min, np.max))
    least, most = tails.low - tails.span / 64 - highest, tails.high + tails.span / 64 - lowest
    found = [_values(lowerer, shape, number, (least, most)) for number in shape.numbers]
    if len(values := [each for each in found if each is not None]) < len(found):
        return None
    # Short draws may not reach the clip, and an estimate's cost goes as the range.
    bottom = max(tails.low, lowest + min(each.rows.min() for each in values))
    top = min(tails.high, highest + max(each.rows.max() for each in values))
    if (span := top - bottom) <= 0:
        return None

    rounding = abs(shape.weight) * scale.rounding
    levels, finest = (
        max(math.ceil(math.log2(span / size)), _FEWEST_LEVELS)
        for size in (precision.unit(rounding) / 2**_FINER_LEVELS, precision.exact(rounding))
    )
    atom, atoms = shape.weight * (scale.atom or 0.0), np.concatenate([v.atoms for v in values])
    while True:
        bits = max(finest, levels) if paid else levels
        # Two units to spare let the lattice lie anywhere, and still cover the range.
        unit = span / (2**bits - 2)
        step = unit * 2 ** (bits - levels)
        misses = np.abs(atoms - atom - step * np.rint((atoms - atom) / step))
        if levels >= finest or misses.max(initial=0) <= precision.exact(rounding) / 2:
            break
        levels += 1
    # The lattice holds the value that most paths share; and a payoff of one sign keeps it.
    origin = 0.0 if paid else shape.constant + atom
    low = origin + unit * math.floor((bottom - origin) / unit + 1e-9)
    middle = (-unit * 2**bits if top == 0 == origin else low) + unit * 2 ** (bits - 1)
    anchor = atom + step * round((middle - shape.constant - atom) / step)

    registers, amounts = lowerer.registers, None
    registers.source = lowerer.graph.result.node
    for window, each in zip(windows, paid, strict=True):
        whole = np.rint(each / unit)
        if window is windows[-1]:
            whole += round((shape.constant + anchor - middle) / unit)
        part = registers.table([window.bits], tables.by_address([window], whole)).scaled(unit)
        amounts = part if amounts is None else registers.add(amounts, part)
    registers.source = None
    entries = [_Entries(v.address, np.rint((v.rows - anchor) / step).ravel(), step) for v in values]
    return Ending(entries, shape.rises, amounts, middle, unit, bits)


def _shape(lowerer: Lowerer) -> _Shape | None:
    terms = list(_addends(lowerer, lowerer.graph.result))
    amounts = [term for term in terms if _is_short(lowerer, term.node)]
    others = [term for term in terms if term.node is not None and not _is_short(lowerer, term.node)]
    if len(others) != 1 or (at := others[0].node) is None:
        return None
    node, weight = lowerer.graph.nodes[at], others[0].weight
    address = lowerer.scales[at].address
    if isinstance(node, Maximum):
        node, address = Function((Term(at),), np.positive, "positive"), lowerer.scales[at].rounding
    if not isinstance(node, Function) or node.is_narrow or lowerer.ranges.nodes[at].has_jumps:
        return None
    while (
        isinstance(floor := lowerer.graph.nodes[node.inputs[-1]], Maximum) and not floor.inputs[1:]
    ):
        constant, term = sorted(floor.terms, key=lambda term: term.node is not None)
        node, address = _after_floor(node, term, constant.shift), address / abs(term.weight)
    inner = Term(node.inputs[-1])
    candidates, (low, high) = list(_candidates(lowerer, inner)), lowerer.interval(inner)
    numbers = [term for term in candidates if term.node is not None]
    reach = max([low, *(term.shift for term in candidates if term.node is None)]), high
    direction = _direction(node, reach) * weight if len(numbers) > 1 else len(amounts)
    if not direction:
        return None
    fixed, has_floor = math.fsum(term.shift for term in terms), numbers != candidates
    return _Shape(
        fixed, amounts, at, node, weight, address, numbers, reach, has_floor, direction > 0
    )


def _after_floor(outer: Function, term: Term, floor: float) -> Function:
    """The same function of the greater of the term and the floor, as one of the term's node."""

    def function(*inputs: np.ndarray) -> np.ndarray:
        return outer.at(*inputs[:-1], np.maximum(term.weight * inputs[-1] + term.shift, floor))

    knots = tuple((knot - term.shift) / term.weight for knot in (*outer.knots, floor))
    return Function((*outer.terms[:-1], Term(term.node)), function, outer.name, knots)


def _values(lowerer: Lowerer, shape: _Shape, number: Term, ends: Interval) -> _Values | None:
    """None if the table would be too long."""

    def function(*inputs: np.ndarray) -> np.ndarray:
        found = shape.function.at(*inputs[:-1], np.clip(inputs[-1], *shape.reach))
        return np.clip(shape.weight * found, *ends)

    x, precision = lowerer.fixed(number.node or 0).as_term(number), lowerer.precision
    flags = [lowerer.fixed(flag) for flag in shape.function.inputs[:-1]]
    own = lowerer.scales[number.node or 0]
    cell = (precision.unit if x.is_even else precision.exact)(shape.address)
    knots = (*shape.function.knots, shape.reach[0])
    lookup = PlannedTable(function, flags, x, ends, cell, cell, knots)
    if tables.address_bits(x, lookup.dropped) > _LONGEST:
        return None
    windows, means = lookup.means()
    centres, (low, high) = windows[-1].centres[1:], shape.reach
    is_reached = (centres < high) & ((centres > low) | shape.has_floor)
    atoms = means[..., 1:][(means[..., 1:] == means[..., :-1]) & is_reached]
    rows = tables.by_address(windows, means).reshape(-1, len(windows[-1].cell_at))
    if x.is_even:
        mean, spread = number.weight * own.mean + number.shift, abs(number.weight) * own.spread
        _coarsen_tails(rows, windows[-1], mean, spread)
    address = [window.bits for window in windows]
    return _Values(address, rows, atoms[(ends[0] < atoms) & (atoms < ends[1])])


def _coarsen_tails(rows: np.ndarray, window: Window, mean: float, spread: float) -> None:
    """Runs of far cells take their mean, as a run of equal entries is looked up for one Toffoli."""
    cells = window.cell_at
    deviations = np.minimum(np.abs(window.centres[cells] - mean) / spread, _FARTHEST)
    for size, beyond in _TAIL_CELLS:
        if size < len(cells):
            each = deviations.reshape(-1, size)
            # Addresses wrap round, so a run may hold both ends of the range.
            is_far = (each.min(axis=1) > beyond) & (np.ptp(cells.reshape(-1, size), axis=1) < size)
            # The nearer cells of a run are the likelier, by about a normal's density.
            runs, weights = (
                rows.reshape(len(rows), -1, size),
                scipy.special.softmax(-(each**2) / 2, axis=1),
            )
            runs[:, is_far] = (runs * weights).sum(axis=-1, keepdims=True)[:, is_far]


def _within(outer: Term, inner: Term) -> Term:
    return Term(inner.node, outer.weight * inner.weight, outer.weight * inner.shift + outer.shift)


def _addends(lowerer: Lowerer, term: Term) -> Iterator[Term]:
    """Sums are opened, in the order in which they were built up."""
    waiting = [term]
    while waiting:
        at, weight, shift = term = waiting.pop()
        if at is None or _is_short(lowerer, at) or not isinstance(lowerer.graph.nodes[at], Sum):
            yield term
            continue
        yield Term(None, shift=shift)
        parts = sorted(lowerer.graph.nodes[at].terms, key=lambda part: -(part.node or 0))
        waiting += (_within(Term(at, weight), part) for part in parts)


def _is_short(lowerer: Lowerer, at: int | None) -> bool:
    """Whether it has a register of a few exact values, as a flag or a count does."""
    if at is None or at not in lowerer.held:
        return False
    x = lowerer.held[at]
    is_exact = lowerer.ranges.nodes[at].is_discrete and x.slack <= 1e-6 * abs(x.unit)
    is_exact |= lowerer.graph.nodes[at].is_flag
    return is_exact and tables.address_bits(x, 0) <= _LONGEST_AMOUNT


def _candidates(lowerer: Lowerer, term: Term) -> Iterator[Term]:
    """The terms that it is the greatest of. A maximum that is also read elsewhere, as a running
    one is, has its register anyway."""
    graph, waiting = lowerer.graph, [term]
    while waiting:
        at, weight, _ = term = waiting.pop()
        node = graph.nodes[at] if at is not None and len(graph.readers[at]) < 2 else None
        if isinstance(node, Maximum) and weight > 0:
            waiting += (_within(term, part) for part in node.terms[::-1])
        else:
            yield term


def _direction(node: Function, interval: Interval) -> int:
    """1 if it never falls on a mesh, whatever its flags are; -1 if it never rises; or else 0.
    A turn that the mesh misses shows in the circuit's measured error."""
    mesh = np.union1d(np.linspace(*interval, _MESH), np.clip(node.knots, *interval))
    values = np.array(
        [node.at(*flags, mesh) for flags in product((0, 1), repeat=len(node.inputs) - 1)]
    )
    if not np.isfinite(values).all():
        return 0
    rises, noise = np.diff(values), 1e-12 * np.abs(values).max()
    return 1 if (rises >= -noise).all() else -1 if (rises <= noise).all() else 0
