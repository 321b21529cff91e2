"""Following a formula's operations. Each is put off if it can be, and else becomes nodes."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from qamc.arithmetic import conditions, fixed, products, rounding, sums
from qamc.arithmetic.noise import natural_spacing
from qamc.arithmetic.program import Program
from qamc.arithmetic.registers import Register, Registers, by_address
from qamc.arithmetic.values import Number, Untraceable, Value

MAX_QUBITS = 16
_MOST_FLAGS = 3
"""Each flag in a table's address doubles the table."""
_LARGEST_SIZE = 400
_COMPARISONS = (np.greater, np.greater_equal, np.less, np.less_equal)
_LOGIC: dict[Any, Any] = {
    np.bitwise_and: np.logical_and,
    np.bitwise_or: np.logical_or,
    np.bitwise_xor: np.logical_xor,
    np.invert: np.logical_not,
}
_OF_TWO: dict[Any, Callable[[Value, Value], Value]] = {
    np.add: sums.add,
    np.subtract: lambda a, b: sums.add(a, -b),
    np.multiply: products.multiply,
    np.divide: lambda a, b: products.multiply(a, 1 / b),
    np.maximum: partial(products.extreme, np.maximum),
    np.minimum: partial(products.extreme, np.minimum),
}


class Tracer:
    """Writes one program, on noise registers of so many qubits, as NumPy acts on its `Value`s."""

    def __init__(self, qubits: int) -> None:
        self.registers, self.spacing = Registers(qubits), natural_spacing(qubits)
        self.phases = itertools.count(0.5, (math.sqrt(5) - 1) / 2)
        """Numbers whose fractional parts are evenly spread."""
        self.extra_bits = 0
        """What a table's address has beyond the usual. Each bit doubles its gates."""

    def noise(self) -> Iterator[Value]:
        """Independent standard normal variables."""
        return (self.value_of(self.registers.draw(number)) for number in itertools.count())

    def finish(self, payoff: Number) -> tuple[Program, np.ndarray]:
        """The program, and the payoff at each value of its index.

        The payoff's last function needs no register: it goes into the angles of a rotation.
        """
        value = self.value(payoff)
        if not value.registers:
            value = self.compose(lambda x, _: x, [value, next(self.noise())])
        most = MAX_QUBITS - max(len(value.registers) - 2, 0)
        windows = fixed.windows(value, self.registers.qubits + 5, most)
        payoffs = by_address(windows, rounding.cell_means(value, windows))
        return Program.of(self.registers.nodes, [window.bits for window in windows]), payoffs

    def value(self, number: Number) -> Value:
        if isinstance(number, Value):
            return number
        array = np.array([np.asarray(number).item()], float)
        return Value(self, (), lambda: array)

    def value_of(self, register: Register) -> Value:
        return Value(self, (register,), lambda x: x)

    def operate(self, ufunc: Any, inputs: Sequence[Number]) -> Value:
        """A NumPy ufunc of some numbers.

        If they depend on at most one wide register and a few flags, the result could be one table,
        so it is only composed, and costs nothing yet. Otherwise two registers must meet in a node.
        """
        ufunc, values = _LOGIC.get(ufunc, ufunc), [self.value(number) for number in inputs]
        if ufunc in _COMPARISONS:
            return conditions.compare(ufunc, values[0] - values[1])
        if len({register for value in values for register in value.registers}) > 1:
            values = [self._simplified(value) for value in values]
        if ufunc in _LOGIC.values():
            return conditions.logic(ufunc, values)
        is_sum = ufunc in (np.add, np.subtract)
        if _fit_one_table(values) and not (is_sum and _is_running_total(*values)):
            return self.compose(ufunc, values)
        if ufunc not in _OF_TWO:
            raise Untraceable(f"numpy.{ufunc.__name__} of two prices has no circuit")
        return _OF_TWO[ufunc](*values)

    def select(self, *inputs: Number) -> Value:
        """numpy.where. Past one table, it is other + flag · (chosen - other)."""
        flag, chosen, other = values = [self.value(number) for number in inputs]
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
            return self.value(result.at())
        if result.size > _LARGEST_SIZE and len(registers) == 1:
            # Steps with no noise would otherwise nest without end.
            mesh = rounding.mesh(registers[0], 2**14 + 1)
            return Value(self, registers, partial(np.interp, xp=mesh, fp=result.at(mesh)))
        return result

    def line(self, value: Value) -> tuple[float, float] | None:
        (register,) = value.registers
        return rounding.line(value, register, self.registers.pilot(register))

    def are_exponentials(self, *numbers: Number) -> bool:
        return all(products.is_exponential(self.value(number)) for number in numbers)

    def extreme(self, ufunc: Any, numbers: Sequence[Number]) -> Value:
        """Of several, remembering which, so that comparing it compares each of them."""
        count = len(self.registers.nodes)
        result = reduce(ufunc, values := [self.value(number) for number in numbers])
        if len(result.registers) == 1 and result.registers[0].node >= count:
            result.registers[0].extreme = ufunc, result, values
        return result

    def toss(self, z: Value, threshold: Number) -> Value:
        return conditions.toss(z, self.value(threshold))

    def _simplified(self, value: Value) -> Value:
        """A constant in place of a value whose register has cancelled, as in x - x."""
        found = fixed.as_fixed(value)
        return self.value(found.offset) if found and not found.unit else value


def _fit_one_table(values: Sequence[Value]) -> bool:
    """Whether one look-up could address them all: one wide register at most, and a few flags."""
    registers = {register for value in values for register in value.registers}
    flags = sum(register.is_flag for register in registers)
    return len(values) == 1 or (flags <= _MOST_FLAGS and len(registers) - flags <= 1)


def _is_running_total(a: Value, b: Value) -> bool:
    """Whether one is a register as it stands, and the other depends on flags alone. An adder then
    serves, where a table would have to hold the whole register."""
    total, term = (a, b) if a.is_wide else (b, a)
    is_flagged = bool(term.registers) and not term.is_wide and total.is_wide
    return is_flagged and fixed.as_fixed(total) is not None
