"""An integer program as reversible blocks: the paper's U_Z for each draw, and U_Δt between them.

A sum overwrites its total unless something reads that later. Nothing else need be erased, since
the oracle's inverse undoes it all. Erasing what a date is done with costs gates, and saves qubits.
"""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass

import cirq
import numpy as np

from qamc.circuits.nodes import Block, Wires, gate_of, heading_of, read, sum_blocks
from qamc.fixed_point.program import Addition, Draw, IntegerProgram, Node, RandomBit
from qamc.fixed_point.scheduling import Move, in_place, narrowest, tables_together
from qamc_compile import Add, Loader, Multiplexor


@dataclass(frozen=True, eq=False)
class Blocks:
    operations: tuple[cirq.Operation, ...]
    width: int
    index: tuple[cirq.Qid, ...]
    drawn: tuple[cirq.Qid, ...]
    """The qubits that are loaded. All the others are functions of these."""
    coins: int = 0
    """How many of those belong to the arithmetic, and stand for no noise."""
    idle: tuple[cirq.Qid, ...] = ()
    """Those that are back in |0> at the end, if nothing before then needs more scratch."""


def blocks(program: IntegerProgram, *, erase: bool = False) -> Blocks:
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
    scratch = writer.unused(max(gate.num_qubits() - len(wires) for gate, wires, _ in writer.gates))
    qubits = cirq.LineQubit.range(writer.width)
    return Blocks(
        tuple(
            block.on(qubits[wire] for wire in [*block.wires, *scratch][: block.gate.num_qubits()])
            for block in writer.gates
        ),
        writer.width,
        tuple(qubits[wire] for wire in read(program.index, writer.registers)),
        tuple(qubits[wire] for wire in writer.drawn),
        writer.coins,
    )


class _Writer:
    """Gives each node a register of numbered wires, and appends the gates that fill it."""

    def __init__(self) -> None:
        self.width, self.registers = 0, list[Wires]()
        self.drawn: Wires = []
        self.coins = 0
        self.gates: list[Block] = []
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

    def write(self, node: Node, overwrites: bool) -> None:
        start = len(self.gates)
        self._claimed.append([])
        self.registers.append(self._result(node, overwrites))
        self._spans.append(slice(start, len(self.gates)))

    def undo(self, at: int) -> None:
        self.gates += [block.undone() for block in self.gates[self._spans[at]][::-1]]
        self._free += self._claimed[at]

    def _result(self, node: Node, overwrites: bool) -> Wires:
        """Append a node's gates, and give the register with its result."""
        if isinstance(node, Draw):
            return self._draw(node)
        if isinstance(node, Addition):
            return self._sum(node, overwrites)
        if isinstance(node, RandomBit):
            angles = tuple((2 * np.arcsin(np.sqrt(node.chances))).tolist())
            gate: cirq.Gate = Multiplexor(angles, "U_Z")
            result = self._loaded(node.bits)
        else:
            gate, result = gate_of(node), self.fresh(node.bits)
        self._append(Block(gate, read(node.inputs, self.registers) + result))
        return result

    def _loaded(self, count: int) -> Wires:
        self.drawn += (wires := self.unused(count))
        return wires

    def _draw(self, node: Draw) -> Wires:
        probabilities, uniform, sets = node.noise
        before, tag = len(self.drawn), None if node.normal is not None else heading_of(node)
        register = self._loaded(node.bits - uniform)
        if register:
            self._append(Block(Loader(tuple(map(math.sqrt, probabilities)), "U_Z"), register, tag))
        for done in range(sets):
            for wire in (wires := self._loaded(uniform)):
                self._append(Block(cirq.H, [wire], tag))
            if done:
                self._append(
                    Block(Add(uniform, node.bits, inverted=done % 2 == 0), wires + register)
                )
            else:
                register = register + wires
        self.coins += (len(self.drawn) - before) * (node.normal is None)
        return register

    def _sum(self, node: Addition, overwrites: bool) -> Wires:
        """Into the total's own register if `overwrites`, or else a copy, widened to fit."""
        total, addend = (read([part], self.registers) for part in node.inputs)
        register = (total if overwrites else self.fresh(len(total))) + self.fresh(node.padding)
        register = self.fresh(node.bits - len(register)) + register
        for block in sum_blocks(node, None if overwrites else total, addend, register):
            self._append(block)
        return register

    def _append(self, block: Block) -> None:
        # Equal gates become one object, which works out its inverse and its angles once.
        self.gates.append(block._replace(gate=self._distinct.setdefault(block.gate, block.gate)))
