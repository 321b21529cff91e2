"""The blocks that do one node of an integer program, on numbered wires."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import cirq

from qamc.fixed_point.program import (
    Accumulation,
    Addition,
    AtLeast,
    Bits,
    Choice,
    Draw,
    Multiplication,
    Table,
)
from qamc_compile import Add, Choose, Compare, Copy, Lookup, Multiply, Widen
from qamc_compile.accumulating import Accumulate
from qamc_compile.small_tables import cheapest_lookup

Wires = list[int]
"""A register, most significant first."""


class Block(NamedTuple):
    """A gate on its registers' wires. Its scratch is added when all the wires are laid out."""

    gate: cirq.Gate
    wires: Wires
    tag: str | None = None
    """What it is counted under, if not its gate's own heading."""

    def undone(self) -> Block:
        return self._replace(gate=self.gate**-1)

    def on(self, qubits: Iterable[cirq.Qid]) -> cirq.Operation:
        operation = self.gate.on(*qubits)
        return operation if self.tag is None else operation.with_tags(self.tag)


def read(parts: Iterable[Bits], registers: Mapping[int, Wires] | Sequence[Wires]) -> Wires:
    return [w for node, low, width in parts for w in registers[node][::-1][low : low + width][::-1]]


def gate_of(
    node: Choice | Multiplication | Table | AtLeast, *, is_seeded: bool = False
) -> cirq.Gate:
    """It takes the node's inputs, and then a register in |0> for its result."""
    match node:
        case Choice((_, x)):
            return Choose(x.width, node.bits, node.place, node.constant, node.when)
        case Multiplication((a, b)):
            return Multiply(a.width, b.width)
        case Table():
            entries = tuple(node.entries.tolist())
            if is_seeded:
                return cheapest_lookup(entries, node.bits)
            return Lookup(entries, node.bits, fresh=True)
    assert isinstance(node, AtLeast)
    return Compare(sum(part.width for part in node.inputs), node.threshold)


def total_in(node: Addition, register: Wires) -> Wires:
    """The wires of a sum's register on which its total starts."""
    end = node.bits - node.padding
    return register[end - node.inputs[0].width : end]


def sum_blocks(
    node: Addition, original: Wires | None, addend: Wires, register: Wires
) -> list[Block]:
    """With no `original` to copy, the total is in the sum's register already."""
    total, room = total_in(node, register), node.bits - node.place
    blocks = [] if original is None else [Block(Copy(len(total)), original + total)]
    if (added := node.bits - len(total) - node.padding) > 0:
        blocks.append(Block(Widen(node.bits - added, added), register))
    if isinstance(node, Accumulation):
        pairs = zip(node.inputs[1:], node.terms, strict=True)
        addends = tuple((part.width, *term) for part, term in pairs)
        whole = Accumulate(addends, node.constant % 2**node.bits, node.bits)
        return [*blocks, Block(whole, addend + register)]
    gate = Add(min(len(addend), room), room, inverted=node.subtract, unsigned=len(addend) > room)
    return [*blocks, Block(gate, addend[-room:] + register[:room])]


def heading_of(draw: Draw) -> str:
    """A coin that only splits a comparison's cell, or rounds a sum, is part of the arithmetic."""
    return "loader" if draw.normal is not None else "adder" if draw.noise.uniform else "comparator"
