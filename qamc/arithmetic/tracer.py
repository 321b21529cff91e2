"""Turning a formula's operations into nodes, with every precision set by one number of qubits.

A noise register of n qubits resolves about 2^-n of its range. Every other rounding is made about as
fine, relative to the spread of what is rounded, and has no bias. So each further qubit divides the
error in a price by about four.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qamc.arithmetic import rounding
from qamc.arithmetic.noise import natural_spacing
from qamc.arithmetic.program import Program
from qamc.arithmetic.registers import TYPICAL, Register, Registers, Window, by_address
from qamc.arithmetic.values import Number, Untraceable, Value

MAX_QUBITS = 16
_MOST_FLAGS = 2
"""Each flag in a table's address doubles the table."""
_LARGEST_SIZE = 400
_FINER = 2
"""How much finer than the noise a term is rounded."""
_SMALLEST_TERM = 32
"""A term this many times smaller than its sum needs no finer unit, as its rounding averages out."""
_COMPARISONS = (np.greater, np.greater_equal, np.less, np.less_equal)
_LOGIC: dict[Any, Any] = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}


class Fixed(NamedTuple):
    """A value that is `offset` + `unit` · k, for a register's integer k. The unit has a sign."""

    register: Register
    unit: float
    offset: float


class Tracer:
    def __init__(self, qubits: int) -> None:
        self._registers, self._qubits = Registers(qubits), qubits
        self._spacing = natural_spacing(qubits)
        self._phases = itertools.count(0.5, (math.sqrt(5) - 1) / 2)

    def noise(self) -> Iterator[Value]:
        """Independent standard normal variables."""
        return (self._of(self._registers.draw(number)) for number in itertools.count())

    def constant(self, number: float) -> Value:
        array = np.array([number], float)
        return Value(self, (), lambda: array)

    def pilot(self, value: Value) -> np.ndarray:
        return value.at(*map(self._registers.pilot, value.registers))

    def finish(self, payoff: Number) -> tuple[Program, np.ndarray]:
        """The program, and the payoff at each value of its index.

        The payoff's last function needs no register: it goes into the angles of a rotation.
        """
        value = self._value(payoff)
        if not value.registers:
            value = self.compose(lambda x, _: x, [value, next(self.noise())])
        windows = self._windows(value, self._qubits + 5, MAX_QUBITS)
        payoffs = by_address(windows, rounding.cell_means(value, windows))
        return Program.of(self._registers.nodes, [window.bits for window in windows]), payoffs

    def operate(self, ufunc: Any, inputs: Sequence[Number]) -> Value:
        ufunc, values = _LOGIC.get(ufunc, ufunc), [self._value(number) for number in inputs]
        if ufunc in _COMPARISONS:
            return self._compare(ufunc, values[0] - values[1])
        if not _fit_one_table(values):
            values = [self._simplified(value) for value in values]
        if ufunc in _LOGIC.values():
            return self._logic(ufunc, values)
        if _fit_one_table(values):
            return self.compose(ufunc, values)
        a, b = values
        match ufunc:
            case np.add:
                return self._add(a, b)
            case np.subtract:
                return self._add(a, -b)
            case np.multiply:
                return self._multiply(a, b)
            case np.divide:
                return self._multiply(a, 1 / b)
            case np.maximum | np.minimum:
                return b + ufunc(a - b, 0)
        raise Untraceable(f"numpy.{ufunc.__name__} of two prices has no circuit")

    def select(self, *inputs: Number) -> Value:
        flag, chosen, other = values = [self._value(number) for number in inputs]
        if _fit_one_table(values):
            return self.compose(np.where, values)
        return other + flag * (chosen - other)

    def compose(self, function: Callable[..., Any], values: Sequence[Value]) -> Value:
        """A function of values, left unevaluated. Any flags come first among its registers."""
        distinct = dict.fromkeys(register for value in values for register in value.registers)
        registers = tuple(sorted(distinct, key=lambda register: not register.is_flag))
        parts = [(v.function, [registers.index(own) for own in v.registers]) for v in values]

        def composed(*reals: np.ndarray) -> np.ndarray:
            return np.asarray(function(*[f(*[reals[i] for i in own]) for f, own in parts]), float)

        result = Value(self, registers, composed, 1 + sum(value.size for value in values))
        if not registers:
            return self.constant(float(result.at()[0]))
        if result.size > _LARGEST_SIZE and len(registers) == 1:
            # Steps with no noise would otherwise nest without end.
            mesh = rounding.mesh(registers[0], 2**14 + 1)
            return Value(self, registers, partial(np.interp, xp=mesh, fp=result.at(mesh)))
        return result

    def are_exponentials(self, *numbers: Number) -> bool:
        """If so, their product takes one addition, as a Black-Scholes step does."""
        logs = (np.log(abs(self._value(number))) for number in numbers)
        return all(self._fixed(log) if log.registers else np.isfinite(log.at()[0]) for log in logs)

    def _value(self, number: Number) -> Value:
        return (
            number if isinstance(number, Value) else self.constant(float(np.asarray(number).item()))
        )

    def _of(self, register: Register) -> Value:
        return Value(self, (register,), lambda x: x)

    def _typed(self, register: Register, unit: float, offset: float) -> Value:
        """Give a new register of integers its meaning."""
        sign = math.copysign(1, unit)
        register.unit, register.offset = abs(unit), sign * offset
        return Value(self, (register,), lambda x: sign * x)

    def _fixed(self, value: Value) -> Fixed | None:
        """The value as a change of its register's type alone, if it is one."""
        if len(value.registers) != 1:
            return None
        (register,) = value.registers
        line = value.line
        return line and Fixed(
            register, line[0] * register.unit, line[0] * register.offset + line[1]
        )

    def line(self, value: Value) -> tuple[float, float] | None:
        (register,) = value.registers
        return rounding.line(value, register, self._registers.pilot(register))

    def _simplified(self, value: Value) -> Value:
        fixed = self._fixed(value)
        return self.constant(fixed.offset) if fixed and not fixed.unit else value

    def _spread(self, value: Value) -> float:
        """Its deviation, or a part of its range if no typical pilot path moves it."""
        typical = self.pilot(value)[:TYPICAL]
        typical = typical[np.isfinite(typical)]
        if len(typical) and np.ptp(typical) > 1e-13 * np.abs(typical).max():
            return float(typical.std())
        return float(np.ptp(rounding.samples(value, self._windows(value, 8, 8)))) / 16 or 1.0

    def _windows(self, value: Value, bits: int, most_bits: int) -> list[Window]:
        """Of so many bits, or more where a long tail leaves most paths in a small part of them."""
        stretch = self._registers.stretch(value.registers[-1])
        return [self._registers.window(r, min(bits + stretch, most_bits)) for r in value.registers]

    def _tabulated(self, value: Value, unit: float, offset: float | None = None) -> Fixed:
        """The value in a register of its own. By default that is centred on its typical values."""
        windows = self._windows(value, min(self._qubits + 2, 12), 14)
        samples = rounding.samples(value, windows)
        if offset is None:
            middle = np.clip(self._median(value), samples.min(), samples.max())
            offset = round(middle / unit) * unit
        # A pole, such as 1/S has, saturates rather than widening the register.
        numbers = np.clip(
            (samples - offset) / unit, -(2.0 ** (self._qubits + 22)), 2.0 ** (self._qubits + 22)
        )
        integers = rounding.unbiased(numbers, not value.registers[-1].is_flag)
        return Fixed(self._registers.table(windows, integers), unit, offset)

    def _add(self, a: Value, b: Value) -> Value:
        if (rest := self._cancelled(a, b) or self._cancelled(b, a)) is not None:
            return rest[0]
        (large, total), (small, term) = sorted(
            [(self._spread(a), a), (self._spread(b), b)], key=lambda pair: -pair[0]
        )
        wanted = max(small, large / _SMALLEST_TERM) * self._spacing / _FINER
        x, y, unit = self._on_one_lattice(total, term, wanted, small < large / _SMALLEST_TERM)
        low, shift = (
            min(round(math.log2(unit / abs(part.unit))), part.register.bits - 1) for part in (x, y)
        )
        # A register too short to lose so many bits keeps one, and the unit is the finer for it.
        unit = min(abs(x.unit) * 2.0**low, abs(y.unit) * 2.0**shift)
        low, shift = (round(math.log2(unit / abs(part.unit))) for part in (x, y))
        register = self._registers.add(x.register, low, y.register, shift, x.unit * y.unit < 0)
        # Rounding down loses the mean of the bits that are dropped, which the offset restores.
        offset = sum(
            part.offset + part.unit * (2 ** max(dropped, 0) - 1) / 2
            for part, dropped in ((x, low), (y, shift))
        )
        result = self._typed(register, math.copysign(unit, x.unit), offset)
        register.terms = (total, term) if x.unit > 0 else (-total, -term)
        return result

    def _on_one_lattice(
        self, a: Value, b: Value, wanted: float, dither: bool
    ) -> tuple[Fixed, Fixed, float]:
        """Both values in registers whose units differ by a power of two, and a unit for the sum."""
        x, y = self._fixed(a), self._fixed(b)
        if x and y:
            for value, own, other in ((b, y, x), (a, x, y)):
                if own.register.normals is not None and self._respaced(own, other):
                    # Noise is spaced to suit what it is added to, and then sets the unit.
                    unit = abs((self._fixed(value) or own).unit)
                    return self._fixed(a) or x, self._fixed(b) or y, unit
            if not rounding.commensurate(x.unit, y.unit):
                x, y = (x, None) if x.register.bits > y.register.bits else (None, y)
        anchors = [abs(part.unit) for part in (x, y) if part]
        unit = rounding.power_below(wanted, anchors[0] if anchors else 1.0)
        if x and y:
            return x, y, max(unit, min(anchors))
        offset = None
        if dither:
            # A sum with so small a term is finer than its next use needs, which drops low bits. If
            # those followed one pattern at every step, the rounding errors would add up.
            phase = next(self._phases) % 1 - 0.5
            offset = round(self._median(b) / unit + 2 * _SMALLEST_TERM * phase) * unit
        return x or self._tabulated(a, unit), y or self._tabulated(b, unit, offset), unit

    def _respaced(self, draw: Fixed, other: Fixed) -> bool:
        if rounding.commensurate(draw.unit, other.unit):
            return True
        if self._qubits < 3:
            # So few values can have the right variance at only one spacing.
            return False
        slope = abs(draw.unit) / draw.register.unit
        spacing = rounding.power_below(1.7 * self._spacing, abs(other.unit) / slope)
        self._registers.respace(draw.register, spacing)
        return True

    def _cancelled(self, a: Value, b: Value) -> list[Value] | None:
        """[a + b] with no new node, if b takes away one of the two terms that a is made of."""
        terms = a.registers[-1].terms
        if terms is None or not any(term.registers == b.registers for term in terms):
            return None
        if (fixed := self._fixed(a)) is None:
            return None
        slope = fixed.unit / fixed.register.unit
        for gone, left in (terms, terms[::-1]):
            if gone.registers == b.registers:
                remainder = self.pilot(slope * gone + b)
                if np.ptp(remainder) <= 1e-9 * np.ptp(self.pilot(b)):
                    constant = fixed.offset - slope * fixed.register.offset + remainder.mean()
                    return [slope * left + constant]
        return None

    def _multiply(self, a: Value, b: Value) -> Value:
        if self.are_exponentials(a, b):
            sign = np.sign(self.pilot(a)[0]) * np.sign(self.pilot(b)[0])
            return sign * np.exp(np.log(abs(a)) + np.log(abs(b)))
        x, y = self._fixed(a), self._fixed(b)
        if x and not (y and y.register.bits <= x.register.bits):
            a, b, y = b, a, x
        if y is None:
            unit = rounding.power_below(self._spread(b) * self._spacing / _FINER, 1.0)
            y = self._tabulated(b, unit, offset=round(self._median(b) / unit) * unit + unit / 2)
        # b is centre + (2k + 1) · unit/2. Units that are powers of two suit any later sum.
        half, centre = y.unit / 2, y.offset - y.unit / 2
        size = math.hypot(self._spread(a), self._median(a))
        unit = rounding.power_below(size * self._spacing / 32, 1 / abs(half))
        factor = self._tabulated(a, unit, offset=0.0).register
        product = self._typed(self._registers.multiply(factor, y.register), unit * half, 0.0)
        return product + centre * a if abs(centre) > 1e-9 * abs(half) else product

    def _median(self, value: Value) -> float:
        return float(np.nanmedian(self.pilot(value)[:TYPICAL]))

    def _compare(self, ufunc: Any, gap: Value) -> Value:
        if len(gap.registers) > 1 and not gap.registers[-1].is_flag:
            unit = rounding.power_below(self._spread(gap) * self._spacing / _FINER, 1.0)
            gap = self._typed(*self._tabulated(gap, unit))
        holds = self.compose(lambda x: ufunc(x, 0), [gap])
        if not gap.registers or gap.registers[-1].is_flag:
            return holds
        (register,) = gap.registers
        at_bottom, changes = rounding.crossings(holds, register)
        if len(changes) > _MOST_FLAGS:
            return holds
        flags = [self._of(self._registers.at_least(register, k)) for k in changes]
        return self.compose(lambda *passed: (at_bottom + sum(passed)) % 2, flags)

    def _logic(self, ufunc: Any, values: Sequence[Value]) -> Value:
        values = [
            self._compare(np.greater, abs(value) - 0.5) if _wide(value) else value
            for value in values
        ]
        result = self.compose(ufunc, values)
        if len(result.registers) < 2 or _wide(result):
            return result
        return self._of(self._registers.logic(result.registers, result.at))


def _wide(value: Value) -> bool:
    return bool(value.registers) and not value.registers[-1].is_flag


def _fit_one_table(values: Sequence[Value]) -> bool:
    registers = {register for value in values for register in value.registers}
    flags = sum(register.is_flag for register in registers)
    return len(values) == 1 or (flags <= _MOST_FLAGS and len(registers) - flags <= 1)
