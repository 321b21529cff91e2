"""Putting a value into a register, with every precision set by one number of qubits.

A noise register of n qubits resolves about 2^-n of its range. Every other rounding is made about as
fine, relative to the spread of what is rounded, and has no bias. So each further qubit divides the
error in a price by about four.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from qamc.arithmetic import rounding
from qamc.arithmetic.registers import TYPICAL, Register, Window
from qamc.arithmetic.values import Value

FINER = 2
"""How much finer than the noise a term is rounded."""
_MOST_ADDRESS_BITS = 14


class Fixed(NamedTuple):
    """A value that is `offset` + `unit` · k, for a register's integer k. The unit has a sign."""

    register: Register
    unit: float
    offset: float


def as_fixed(value: Value) -> Fixed | None:
    """The value as a change of its register's type alone, if it is one."""
    if len(value.registers) != 1 or value.line is None:
        return None
    (register,), (slope, intercept) = value.registers, value.line
    return Fixed(register, slope * register.unit, slope * register.offset + intercept)


def as_value(like: Value, fixed: Fixed) -> Value:
    """A new register takes this as its type. One that another formula shares keeps its own."""
    register, unit, offset = fixed
    if not register.is_typed:
        register.unit, register.offset = abs(unit), math.copysign(1, unit) * offset
        register.is_typed = True
    slope = unit / register.unit
    intercept = offset - slope * register.offset
    return Value(like.tracer, (register,), lambda x: slope * x + intercept)


def median(value: Value) -> float:
    return float(np.nanmedian(value.pilot[:TYPICAL]))


def spread(value: Value) -> float:
    """Its deviation, or a part of its range if no typical pilot path moves it."""
    typical = value.pilot[:TYPICAL]
    typical = typical[np.isfinite(typical)]
    if len(typical) and np.ptp(typical) > 1e-13 * np.abs(typical).max():
        return float(typical.std())
    return float(np.ptp(rounding.samples(value, windows(value, 8, 8)))) / 256 or 1.0


def natural_unit(value: Value) -> float:
    """A power of two, as such units suit any later sum."""
    return rounding.power_below(spread(value) * value.tracer.spacing / FINER, 1.0)


def windows(value: Value, bits: int, most_bits: int) -> list[Window]:
    """For each of a value's registers, the bits that a table of it should read: as a rule so many.

    A count gets all that it needs, and a register gets more if a long tail leaves most paths in a
    small part of its range.
    """
    registers, last = value.tracer.registers, value.registers[-1]
    is_count = last.is_discrete and last.unit >= 1
    bits = most_bits if is_count else min(bits + registers.stretch(last), most_bits)
    return [registers.window(register, bits) for register in value.registers]


def tabulated(value: Value, unit: float, offset: float | None = None) -> Fixed:
    """The value in a register of its own. By default that is centred on its typical values.

    This writes a `Table`. Its address is the top bits of the value's registers, and each entry is
    (value - offset)/unit at the middle of that cell, rounded without bias.
    """
    qubits, middle = value.tracer.registers.qubits, median(value)
    bits = min(qubits + 2 + value.tracer.extra_bits, 12)
    value = _zoomed(value, bits)
    cells = windows(
        value, bits, _MOST_ADDRESS_BITS if value.is_discrete else min(bits + 3, _MOST_ADDRESS_BITS)
    )
    samples = rounding.samples(value, cells)
    if offset is None:
        offset = round(np.clip(middle, samples.min(), samples.max()) / unit) * unit
    # A pole, such as 1/S has, saturates rather than widening the register.
    largest = 2.0 ** (qubits + 22)
    numbers = np.clip((samples - offset) / unit, -largest, largest)
    register = value.tracer.registers.table(
        cells, rounding.unbiased(numbers, not value.is_discrete)
    )
    register.is_discrete = value.is_discrete
    return Fixed(register, unit, offset)


def _zoomed(value: Value, bits: int) -> Value:
    """The same value, on a narrower range of its register and a flag for each side of that.

    This is for one that is constant but for a short stretch, as max(x, 0) is for an x that is
    seldom positive. All the table's cells then go to that stretch.
    """
    *flags, register = value.registers
    if register.is_discrete or register.high - register.low < 2 << bits:
        return value
    low, high = rounding.varying(value)
    if not 0 < high - low < (register.high - register.low) / 3:
        return value
    registers = value.tracer.registers
    ends = [k for k in (low, high + 1) if register.low < k <= register.high]
    sides = [registers.at_least(register, k - 0.5) for k in ends]
    bounds = register.real(np.array([register.low, *ends, register.high]))
    inside = int(low > register.low)

    def function(*reals: np.ndarray) -> np.ndarray:
        part = np.sum(reals[len(flags) : -1], axis=0)
        x = np.where(part < inside, bounds[0], np.where(part > inside, bounds[-1], reals[-1]))
        return value.function(*reals[: len(flags)], x)

    return Value(value.tracer, (*flags, *sides, register.narrowed(low, high)), function)
