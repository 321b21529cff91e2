"""Comparisons and logic, whose results are flags."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy.special import ndtr

from qamc.arithmetic import rounding
from qamc.arithmetic.fixed import as_value, natural_unit, tabulated, windows
from qamc.arithmetic.registers import Register
from qamc.arithmetic.values import Value

_MOST_CROSSINGS = 3


def compare(ufunc: Any, gap: Value) -> Value:
    """ufunc(gap, 0), for a comparison such as numpy.less.

    As a function of one register, the answer flips at a few thresholds. Each is one comparator, and
    the answer is its value at the bottom plus the thresholds passed, modulo 2. One that flips more
    often is left to a table.
    """
    tracer = gap.tracer
    if len(gap.registers) > 1 and gap.is_wide and not gap.is_discrete:
        gap = as_value(gap, tabulated(gap, natural_unit(gap)))
    holds = tracer.compose(lambda x: ufunc(x, 0), [gap])
    if len(gap.registers) != 1 or not gap.is_wide:
        return holds
    (register,) = gap.registers
    at_bottom, changes = rounding.crossings(holds, register)
    if len(changes) > _MOST_CROSSINGS:
        return holds
    flags = [_at_least(gap, register, k) for k in changes]
    return tracer.compose(lambda *passed: (at_bottom + sum(passed)) % 2, flags)


def _at_least(like: Value, register: Register, k: float) -> Value:
    if register.extreme is None:
        return like.tracer.value_of(like.tracer.registers.at_least(register, k))
    # The least of several is above a level if each is. Its own register may then never be needed.
    ufunc, result, options = register.extreme
    below, level, above = result.at(register.real(k + np.array([-1.0, 0.0, 1.0])))
    join = np.logical_and if ufunc is np.minimum else np.logical_or
    reached = reduce(join, (option >= level for option in options))
    return reached if above > below else ~reached


def logic(ufunc: Any, values: Sequence[Value]) -> Value:
    """And, or, xor or not. A result of several flags gets a qubit, to keep later tables small."""
    tracer = values[0].tracer
    flags = [compare(np.greater, abs(value) - 0.5) if value.is_wide else value for value in values]
    result = tracer.compose(ufunc, flags)
    if len(result.registers) < 2 or result.is_wide:
        return result
    return tracer.value_of(tracer.registers.logic(result.registers, result.at))


def toss(z: Value, threshold: Value) -> Value:
    """z < threshold, for a normal z that has no other use: one qubit with that probability."""
    registers = z.tracer.registers
    if not threshold.registers:
        threshold = z.tracer.compose(lambda x, _: x, [threshold, z >= 0])
    chance = z.tracer.compose(ndtr, [threshold])
    cells = windows(chance, registers.qubits + 2, 14)
    return z.tracer.value_of(registers.toss(cells, rounding.samples(chance, cells), z.registers[0]))
