"""An integer program as reversible blocks: the paper's U_Z for each draw, and U_Δt between them.

A sum overwrites its total unless something reads that later. Nothing else need be erased, since
the oracle's inverse undoes it all. Erasing what a date is done with costs gates, and saves qubits.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import cirq
import numpy as np

from qamc.compiler.program import (
    AtLeast,
    Bits,
    Choice,
    Draw,
    Node,
    Product,
    Program,
    Sum,
    Table,
    Toss,
)
from qamc.compiler.scheduling import Move, in_place, narrowest, tables_together
from qamc_compile import Add, Choose, Compare, Copy, Loader, Lookup, Multiplexor, Multiply, Widen

Wires = list[int]
"""A register, most significant first."""


@dataclass(frozen=True, eq=False)
class Blocks:
    operations: tuple[cirq.Operation, ...]
    width: int
    index: tuple[cirq.Qid, ...]
    drawn: tuple[cirq.Qid, ...]
    """The qubits that are loaded. All the others are functions of these."""


def blocks(program: Program, *, erase: bool = False) -> Blocks:
    """A gate for each node, in order. With `erase`, also the inverses that free their qubits.

    All the gates share one set of scratch qubits, which come last.
    """
    program = tables_together(program) if erase else program
    writer, overwriting = _Writer(), set(in_place(program).values())
    for at, undo in narrowest(program) if erase else map(Move, range(len(program.nodes))):
        if undo:
            writer.undo(at)
        else:
            writer.write(program.nodes[at], at in overwriting)
    scratch = writer.unused(max(gate.num_qubits() - len(wires) for gate, wires in writer.gates))
    qubits = cirq.LineQubit.range(writer.width)
    return Blocks(
        tuple(
            gate.on(*(qubits[wire] for wire in [*wires, *scratch][: gate.num_qubits()]))
            for gate, wires in writer.gates
        ),
        writer.width,
        tuple(qubits[wire] for wire in writer.read(program.index)),
        tuple(qubits[wire] for wire in writer.drawn),
    )


class _Writer:
    """Gives each node a register of numbered wires, and appends the gates that fill it."""

    def __init__(self) -> None:
        self.width, self.registers = 0, list[Wires]()
        self.drawn: Wires = []
        self.gates: list[tuple[cirq.Gate, Wires]] = []
        self._distinct: dict[cirq.Gate, cirq.Gate] = {}
        self._spans: list[slice] = []
        self._claimed: list[Wires] = []
        self._free: deque[int] = deque()

    def unused(self, count: int) -> Wires:
        """Wires that no gate has touched. A loader gets these, so it plainly starts at 0."""
        self.width += count
        return list(range(self.width - count, self.width))

    def fresh(self, count: int) -> Wires:
        """Wires in |0> for the present node: those freed longest ago, so that it need not wait."""
        wires = [self._free.popleft() for _ in range(min(count, len(self._free)))]
        wires += self.unused(count - len(wires))
        self._claimed[-1] += wires
        return wires

    def read(self, parts: Iterable[Bits]) -> Wires:
        return [
            wire
            for node, low, width in parts
            for wire in self.registers[node][::-1][low : low + width][::-1]
        ]

    def write(self, node: Node, overwrites: bool) -> None:
        start = len(self.gates)
        self._claimed.append([])
        self.registers.append(self._result(node, overwrites))
        self._spans.append(slice(start, len(self.gates)))

    def undo(self, at: int) -> None:
        self.gates += [(gate**-1, wires) for gate, wires in self.gates[self._spans[at]][::-1]]
        self._free += self._claimed[at]

    def _result(self, node: Node, overwrites: bool) -> Wires:
        """Append a node's gates, and give the register with its result."""
        match node:
            case Draw():
                return self._draw(node)
            case Choice((_, x)):
                gate: cirq.Gate = Choose(x.width, node.bits, node.place, node.constant, node.when)
            case Toss():
                gate = Multiplexor(tuple((2 * np.arcsin(np.sqrt(node.chances))).tolist()), "U_Z")
            case Sum():
                return self._sum(node, overwrites)
            case Product((a, b)):
                gate = Multiply(a.width, b.width)
            case Table():
                gate = Lookup(tuple(node.entries.tolist()), node.bits, fresh=True)
            case AtLeast():
                gate = Compare(sum(part.width for part in node.inputs), node.threshold)
        result = (self._loaded if isinstance(node, Toss) else self.fresh)(node.bits)
        self._append(gate, self.read(node.inputs) + result)
        return result

    def _loaded(self, count: int) -> Wires:
        self.drawn += (wires := self.unused(count))
        return wires

    def _draw(self, node: Draw) -> Wires:
        probabilities, uniform, sets = node.noise
        register = self._loaded(node.bits - uniform)
        if register:
            self._append(Loader(tuple(map(math.sqrt, probabilities)), "U_Z"), register)
        for done in range(sets):
            for wire in (wires := self._loaded(uniform)):
                self._append(cirq.H, [wire])
            if done:
                self._append(Add(uniform, node.bits, inverted=done % 2 == 0), wires + register)
            else:
                register = register + wires
        return register

    def _sum(self, node: Sum, overwrites: bool) -> Wires:
        """Into the total's own register if `overwrites`, or else a copy, widened to fit."""
        total, addend = (self.read([part]) for part in node.inputs)
        if not overwrites:
            original, total = total, self.fresh(len(total))
            self._append(Copy(len(total)), original + total)
        total = total + self.fresh(node.padding)
        if (added := node.bits - len(total)) > 0:
            total = self.fresh(added) + total
            self._append(Widen(node.bits - added, added), total)
        room = node.bits - node.place
        gate = Add(
            min(len(addend), room), room, inverted=node.subtract, unsigned=len(addend) > room
        )
        self._append(gate, addend[-room:] + total[:room])
        return total

    def _append(self, gate: cirq.Gate, wires: Wires) -> None:
        # Equal gates become one object, which works out its inverse and its angles once.
        self.gates.append((self._distinct.setdefault(gate, gate), wires))
