"""Adding two values that lie in different registers."""

from __future__ import annotations

import math

import numpy as np

from qamc.arithmetic import rounding
from qamc.arithmetic.fixed import (
    FINER,
    Fixed,
    as_fixed,
    as_value,
    median,
    spread,
    tabulated,
    windows,
)
from qamc.arithmetic.registers import TYPICAL
from qamc.arithmetic.values import Value

_SMALLEST_TERM = 32
"""A term this many times smaller than its sum needs no finer unit, as its rounding averages out."""
_FOR_A_CROWD = 16
"""How much finer the unit is where many paths are at about one value."""
_MOST_KEPT = 256
"""Bits that are this much finer than a sum needs can be dropped, whatever their pattern."""


def add(a: Value, b: Value, *, keep_bits: bool = False) -> Value:
    """a + b, as one `Sum`.

    An adder needs two integers whose units differ by a power of two. So:

    1. Choose the sum's unit: fine enough for the smaller term, or with `keep_bits` that of the
       finer register.
    2. Put both terms on such units, by a change of type if that will do, and else by a table.
    3. Drop the bits that are finer than the unit. That rounds down, by half a unit on average if
       those bits are evenly spread, which the offset restores. If they are not, they are kept.
    """
    for pair in ((a, b), (b, a)):
        if (rest := _cancelled(*pair)) is not None:
            return rest
    (large, total), (small, term) = sorted([(spread(a), a), (spread(b), b)], key=lambda p: -p[0])
    if a.is_discrete and b.is_discrete:
        x, y, unit = _on_an_exact_lattice(total, term, small)
    else:
        wanted = max(small, large / _SMALLEST_TERM) * a.tracer.spacing / FINER
        if any(
            a.tracer.registers.is_crowded(value.registers[-1]) for value in (a, b) if value.is_wide
        ):
            # Rounding errors cancel between neighbouring cells, and not within one.
            wanted /= _FOR_A_CROWD
        x, y, unit = _on_one_lattice(total, term, wanted, dither=small < large / _SMALLEST_TERM)
    if keep_bits:
        unit = min(abs(x.unit), abs(y.unit))
    for part in (x, y):
        if part.register.is_lumpy:
            unit = min(unit, max(abs(part.unit), unit / _MOST_KEPT))
    # A register too short to lose so many bits keeps one, and the unit is the finer for it.
    unit = min(unit, *(abs(part.unit) * 2.0 ** (part.register.bits - 1) for part in (x, y)))
    low, shift = (round(math.log2(unit / abs(part.unit))) for part in (x, y))
    register = a.tracer.registers.add(x.register, low, y.register, shift, x.unit * y.unit < 0)
    is_padded = (low < 0 and _is_sparse(term)) or (shift < 0 and _is_sparse(total))
    is_mixed = any(
        abs(part.unit) <= unit and not (part.register.is_lumpy or _is_sparse(value))
        for part, value in ((x, total), (y, term))
    )
    register.is_lumpy = not is_mixed and (is_padded or x.register.is_lumpy or y.register.is_lumpy)
    # Rounding down loses the mean of the bits that are dropped, which the offset restores.
    offset = sum(
        part.offset + part.unit * (2 ** max(dropped, 0) - 1) / 2
        for part, dropped in ((x, low), (y, shift))
    )
    if register.terms is None:
        register.terms = (total, term) if x.unit > 0 else (-total, -term)
    return as_value(a, Fixed(register, math.copysign(unit, x.unit), offset))


def _is_sparse(value: Value) -> bool:
    """Whether it is one and the same amount on many paths."""
    counts = np.sort(np.unique(value.pilot[:TYPICAL], return_counts=True)[1])[::-1]
    # A short register's likeliest value is common too, but so are its neighbours.
    return value.is_discrete or counts[0] > max(TYPICAL / 5, 2 * counts[1:2].sum())


def _on_one_lattice(a: Value, b: Value, wanted: float, dither: bool) -> tuple[Fixed, Fixed, float]:
    """Both values in registers whose units differ by a power of two, and a unit for the sum."""
    # Rounding down has no bias only for a number that is spread over many cells.
    x, y = (None if value.is_discrete else as_fixed(value) for value in (a, b))
    if x and y:
        for value, own, other in ((b, y, x), (a, x, y)):
            if a.tracer.registers.is_draw(own.register) and _respaced(value, own, other):
                # Noise is spaced to suit what it is added to, and then sets the unit.
                return as_fixed(a) or x, as_fixed(b) or y, abs((as_fixed(value) or own).unit)
        if not rounding.commensurate(x.unit, y.unit):
            # One must go through a table: a register short enough to lose nothing, or the smaller.
            is_short = x.register.bits <= min(y.register.bits, a.tracer.registers.qubits + 2)
            x, y = (None, y) if is_short else (x, None)
    anchors = [abs(part.unit) for part in (x, y) if part]
    if a.is_discrete or b.is_discrete:
        # A few amounts cannot pass their rounding errors on, as a smooth table does.
        wanted *= min(4 * a.tracer.spacing, 1)
    unit = rounding.power_below(wanted, anchors[0] if anchors else 1.0)
    if x and y:
        return x, y, max(unit, min(anchors))
    offset = None
    if dither:
        # A sum with so small a term is finer than its next use needs, which drops low bits. If
        # those followed one pattern at every step, the rounding errors would add up.
        phase = next(a.tracer.phases) % 1 - 0.5
        offset = round(median(b) / unit + 2 * _SMALLEST_TERM * phase) * unit
    return x or tabulated(a, unit), y or tabulated(b, unit, offset), unit


def _on_an_exact_lattice(a: Value, b: Value, smaller: float) -> tuple[Fixed, Fixed, float]:
    """For amounts that depend on flags alone. Whole numbers stay exact, and no bit is dropped."""
    amounts = np.concatenate([rounding.samples(v, windows(v, 8, 16)).ravel() for v in (a, b)])
    is_whole = np.abs(amounts - amounts.round()).max() < 1e-9
    unit = 1.0 if is_whole else rounding.power_below(smaller * a.tracer.spacing**2 / FINER, 1.0)

    def held(value: Value) -> Fixed:
        fixed = as_fixed(value)
        return fixed if fixed and rounding.commensurate(fixed.unit, 1) else tabulated(value, unit)

    x, y = held(a), held(b)
    return x, y, min(abs(x.unit), abs(y.unit))


def _respaced(value: Value, draw: Fixed, other: Fixed) -> bool:
    """Whether a draw's unit now suits the other term's, if need be by spacing its values anew.

    That is free until something has read the draw, and spares a table at every step.
    """
    tracer = value.tracer
    if rounding.commensurate(draw.unit, other.unit):
        return True
    # One or two qubits can have the right variance at only one spacing.
    if draw.register.normals is None or tracer.registers.qubits < 3:
        return False
    slope = abs(draw.unit) / draw.register.unit
    spacing = rounding.power_below(1.7 * tracer.spacing, abs(other.unit) / slope)
    tracer.registers.respace(draw.register, spacing)
    return True


def _cancelled(a: Value, b: Value) -> Value | None:
    """a + b with no new node, if b takes away one of the two terms that a is made of."""
    terms: tuple[Value, ...] = a.registers[-1].terms or ()
    if not any(term.registers == b.registers for term in terms) or as_fixed(a) is None:
        return None
    assert a.line is not None
    slope, intercept = a.line
    for gone, left in (terms, terms[::-1]):
        if gone.registers == b.registers:
            remainder = (slope * gone + b).pilot
            if np.ptp(remainder) <= 1e-9 * np.ptp(b.pilot):
                return slope * left + (intercept + remainder.mean())
    return None
