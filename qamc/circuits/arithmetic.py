"""An integer program as reversible blocks: the paper's U_Z for each draw, and U_Δt between them.

A sum overwrites its total unless something reads that later. Nothing else is ever erased, since
the oracle's inverse undoes it all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import cirq
import numpy as np

from qamc.arithmetic.program import AtLeast, Bits, Draw, Node, Product, Program, Sum, Table, Toss
from qamc_compile import Add, Compare, Copy, Loader, Lookup, Multiplexor, Multiply, Widen

Wires = list[int]
"""A register, most significant first."""


@dataclass(frozen=True, eq=False)
class Blocks:
    operations: tuple[cirq.Operation, ...]
    width: int
    index: tuple[cirq.Qid, ...]
    drawn: tuple[cirq.Qid, ...]
    """The qubits that are loaded. All the others are functions of these."""


def blocks(program: Program) -> Blocks:
    last_read = {part.node: at for at, node in enumerate(program.nodes) for part in node.inputs}
    last_read |= {part.node: len(program.nodes) for part in program.index}
    writer = _Writer()
    for at, node in enumerate(program.nodes):
        overwrites = isinstance(node, Sum) and last_read[node.inputs[0].node] == at
        writer.registers.append(writer.write(node, overwrites))
    scratch = writer.fresh(max(gate.num_qubits() - len(wires) for gate, wires in writer.gates))
    qubits = cirq.LineQubit.range(writer.width)
    return Blocks(
        tuple(
            gate.on(*(qubits[wire] for wire in [*wires, *scratch][: gate.num_qubits()]))
            for gate, wires in writer.gates
        ),
        writer.width,
        tuple(qubits[wire] for wire in writer.read(program.index)),
        tuple(
            qubits[wire]
            for node, register in zip(program.nodes, writer.registers, strict=True)
            if isinstance(node, Draw | Toss)
            for wire in register
        ),
    )


class _Writer:
    def __init__(self) -> None:
        self.width, self.registers = 0, list[Wires]()
        self.gates: list[tuple[cirq.Gate, Wires]] = []
        self._distinct: dict[cirq.Gate, cirq.Gate] = {}

    def fresh(self, count: int) -> Wires:
        self.width += count
        return list(range(self.width - count, self.width))

    def read(self, parts: Iterable[Bits]) -> Wires:
        """The wires of these bits, without any zeros below a register's lowest."""
        return [
            wire
            for node, low, width in parts
            for wire in self.registers[node][::-1][max(low, 0) : low + width][::-1]
        ]

    def write(self, node: Node, overwrites: bool) -> Wires:
        """Append a node's gates, and give the register with its result."""
        match node:
            case Draw(probabilities):
                amplitudes = tuple(map(math.sqrt, probabilities))
                return self._into_fresh(Loader(amplitudes, "U_Z"), [], node.bits)
            case Toss():
                angles = 2 * np.arcsin(np.sqrt(node.chances))
                gate: cirq.Gate = Multiplexor(tuple(angles.tolist()), "U_Z")
            case Sum():
                return self._sum(node, overwrites)
            case Product((a, b)):
                gate = Multiply(a.width, b.width)
            case Table():
                gate = Lookup(tuple(node.entries.tolist()), node.bits)
            case AtLeast():
                gate = Compare(sum(part.width for part in node.inputs), node.threshold)
        return self._into_fresh(gate, self.read(node.inputs), node.bits)

    def _sum(self, node: Sum, overwrites: bool) -> Wires:
        total, addend = (self.read([part]) for part in node.inputs)
        if not overwrites:
            total = self._into_fresh(Copy(len(total)), total, len(total))
        total = total + self.fresh(node.inputs[0].width - len(total))
        if (added := node.bits - len(total)) > 0:
            total = self.fresh(added) + total
            self._append(Widen(node.bits - added, added), total)
        gate = Add(len(addend), node.bits - node.place, inverted=node.subtract)
        self._append(gate, addend + total[: gate.total_qubits])
        return total

    def _into_fresh(self, gate: cirq.Gate, inputs: Wires, bits: int) -> Wires:
        result = self.fresh(bits)
        self._append(gate, inputs + result)
        return result

    def _append(self, gate: cirq.Gate, wires: Wires) -> None:
        # Equal gates become one object, which works out its inverse and its angles once.
        self.gates.append((self._distinct.setdefault(gate, gate), wires))
