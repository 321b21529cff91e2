"""An integer program: random draws, and four operations on the registers that hold them.

Each node gives one register of `bits` bits. A signed number x is held as x + 2^(bits-1), so that
its top bits are x rounded down, and a comparison needs no sign.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

Values = Sequence[np.ndarray]
"""Each earlier node's register, on each path."""


class Bits(NamedTuple):
    """`width` bits of a node's register, from bit `low` up. Bits below the 0th are zeros."""

    node: int
    low: int
    width: int

    def read(self, values: Values) -> np.ndarray:
        value = values[self.node]
        return (value >> self.low if self.low >= 0 else value << -self.low) & (1 << self.width) - 1

    def signed(self, values: Values) -> np.ndarray:
        return self.read(values) - (1 << self.width - 1)


def joined(parts: Sequence[Bits], values: Values) -> np.ndarray:
    """The parts side by side as one number, the first most significant."""
    number = parts[0].read(values)
    for part in parts[1:]:
        number = number << part.width | part.read(values)
    return number


@dataclass(frozen=True, eq=False)
class Draw:
    """A random register, with a probability for each of its values."""

    probabilities: tuple[float, ...]
    normal: int | None = None
    """Which of the formula's normal variables it stands for. A comparison's coin is none."""
    inputs: tuple[()] = ()

    @property
    def bits(self) -> int:
        return len(self.probabilities).bit_length() - 1


@dataclass(frozen=True, eq=False)
class Sum:
    """total ± addend · 2^place, all signed, modulo 2^bits."""

    inputs: tuple[Bits, Bits]
    bits: int
    place: int
    subtract: bool

    def unwrapped(self, values: Values) -> np.ndarray:
        total, addend = (part.signed(values) for part in self.inputs)
        return total + ((-addend if self.subtract else addend) << self.place)

    def run(self, values: Values) -> np.ndarray:
        return self.unwrapped(values) + (1 << self.bits - 1) & (1 << self.bits) - 1


@dataclass(frozen=True, eq=False)
class Product:
    """a · (2b + 1), all signed."""

    inputs: tuple[Bits, Bits]

    @property
    def bits(self) -> int:
        return sum(part.width for part in self.inputs)

    def run(self, values: Values) -> np.ndarray:
        a, b = (part.signed(values) for part in self.inputs)
        return a * (2 * b + 1) + (1 << self.bits - 1)


@dataclass(frozen=True, eq=False)
class Table:
    """The entry at the address that the inputs spell."""

    inputs: tuple[Bits, ...]
    bits: int
    entries: np.ndarray

    def run(self, values: Values) -> np.ndarray:
        return self.entries[joined(self.inputs, values)]


@dataclass(frozen=True, eq=False)
class AtLeast:
    """1 if the number that the inputs spell is at least the threshold."""

    inputs: tuple[Bits, ...]
    threshold: int
    bits: int = 1

    def run(self, values: Values) -> np.ndarray:
        return (joined(self.inputs, values) >= self.threshold).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Toss:
    """A random bit, which is 1 with the chance at the address that the inputs spell."""

    inputs: tuple[Bits, ...]
    chances: np.ndarray
    bits: int = 1

    def given(self, values: Values, uniform: np.ndarray) -> np.ndarray:
        return (uniform < self.chances[joined(self.inputs, values)]).astype(np.int64)


Node = Draw | Toss | Sum | Product | Table | AtLeast


@dataclass(frozen=True, eq=False)
class Program:
    """Nodes in the order that they run, and the bits that then index the table of payoffs."""

    nodes: tuple[Node, ...]
    index: tuple[Bits, ...]

    @classmethod
    def of(cls, nodes: Sequence[Node], index: Sequence[Bits]) -> Self:
        """Without the nodes that the index does not need.

        A draw, or a function of draws alone, waits until it is first read. Fewer registers are
        then in use at once, which is what sets the cost of simulating.
        """
        needed = {part.node for part in index}
        for number in reversed(range(len(nodes))):
            if number in needed:
                needed.update(part.node for part in nodes[number].inputs)
        order: dict[int, int] = {}

        def run(number: int) -> None:
            if number not in order:
                for part in nodes[number].inputs:
                    run(part.node)
                order[number] = len(order)

        for number in sorted(needed):
            if not all(isinstance(nodes[part.node], Draw) for part in nodes[number].inputs):
                run(number)
        for part in index:
            run(part.node)
        return cls(tuple(nodes), tuple(index)).in_order(list(order))

    def in_order(self, numbers: Sequence[int]) -> Self:
        """These nodes alone, in this order."""
        place = {number: at for at, number in enumerate(numbers)}

        def moved(parts: Iterable[Bits]) -> tuple[Bits, ...]:
            return tuple(part._replace(node=place[part.node]) for part in parts)

        nodes = (self.nodes[number] for number in numbers)
        kept = (replace(node, inputs=moved(node.inputs)) for node in nodes)  # type: ignore[arg-type]
        return replace(self, nodes=tuple(kept), index=moved(self.index))

    @property
    def draws(self) -> list[Draw | Toss]:
        return [node for node in self.nodes if isinstance(node, Draw | Toss)]

    @property
    def table_entries(self) -> int:
        """Those that differ from the one before: what most of a large program's gates go by."""
        tables = (node.entries for node in self.nodes if isinstance(node, Table))
        return sum(1 + int(np.count_nonzero(np.diff(entries))) for entries in tables)

    def run(self, draws: Iterable[np.ndarray]) -> np.ndarray:
        """The index on each path, given each draw's value and a uniform number for each toss."""
        values, rest = list[np.ndarray](), iter(draws)
        for node in self.nodes:
            if isinstance(node, Toss):
                values.append(node.given(values, next(rest)))
            else:
                values.append(next(rest) if isinstance(node, Draw) else node.run(values))
        return joined(self.index, values)
