"""An integer program as blocks that compute each draw from one seed register, and then erase it."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from functools import lru_cache
from itertools import count, islice

import cirq

from qamc.circuits.arithmetic import Blocks
from qamc.circuits.nodes import Block, Wires, gate_of, read, sum_blocks, total_in
from qamc.circuits.sampling import Sampler
from qamc.circuits.seed_map import from_seed
from qamc.fixed_point.accumulating import with_accumulations
from qamc.fixed_point.chaining import with_spare_chains
from qamc.fixed_point.counting import with_counts
from qamc.fixed_point.noise import NormalDraw
from qamc.fixed_point.pebbling import Cost, Pebbling, cheapest
from qamc.fixed_point.program import (
    Accumulation,
    Addition,
    AtLeast,
    BoundedAddition,
    Draw,
    IntegerProgram,
    Node,
    RandomBit,
    Table,
)
from qamc.fixed_point.scheduling import in_place, in_time
from qamc.fixed_point.seeds import Seeding
from qamc_compile import Arithmetic, Copy
from qamc_compile.seeded import Chain, Spread
from qamc_compile.synthesis.reversible import AND


@lru_cache(maxsize=4)
def seeded_blocks(program: IntegerProgram, seeding: Seeding) -> Blocks:
    """The seed's qubits come first, and are the only ones in superposition."""
    schedule = schedule_of(program, seeding.bits, seeding.spare)
    # The first pass finds how many wires are needed. With all of them to hand from the start, the
    # second can give neighbouring blocks different ones, so that they run side by side.
    first = _SeededWriter(schedule, seeding, 0)
    writer = _SeededWriter(schedule, seeding, first.width)
    qubits = cirq.LineQubit.range(writer.width)
    seed = qubits[: seeding.qubits]
    operations = [cirq.H(qubit).with_tags("seed") for qubit in seed]
    blocks = from_seed(writer.blocks, seeding)
    operations += (block.on(qubits[wire] for wire in block.wires) for block in blocks)
    index = (qubits[wire] for wire in read(schedule.program.index, writer.registers))
    idle = tuple(qubits[wire] for wire in sorted(writer.free))
    return Blocks(tuple(operations), writer.width, tuple(index), tuple(seed), idle=idle)


@lru_cache(maxsize=16)
def schedule_of(program: IntegerProgram, bits: int, spare: int) -> Pebbling:
    """It does not depend on the seed's size or on its map."""
    program = in_time(program, is_patient=True)
    # Sums say their ranges from revision 2, and a journal of revision 1 keeps its nodes.
    is_revised = any(isinstance(node, BoundedAddition) for node in program.nodes)
    program = with_accumulations(program) if is_revised else program
    program = with_counts(program, is_unsigned=is_revised)
    costs = [_cost(node, bits) for node in program.nodes]
    return with_spare_chains(cheapest(program, costs, spare))


def _cost(node: Node, bits: int) -> Cost:
    if isinstance(node, Table):
        address = sum(part.width for part in node.inputs)
        return Cost(node.toffolis, min(node.toffolis, 2 << address // 2), address)
    if not isinstance(node, Draw | RandomBit):
        holds_all = isinstance(node, AtLeast | Accumulation)
        scratch = node.toffolis if holds_all else min(node.toffolis, node.bits)
        return Cost(node.toffolis, node.toffolis, scratch)
    return _sampling_cost(node if isinstance(node, RandomBit) else node.noise, bits)


@lru_cache(maxsize=1024)
def _sampling_cost(source: RandomBit | NormalDraw, bits: int) -> Cost:
    wires = count()

    def borrow(size: int) -> Wires:
        return list(islice(wires, size))

    sampler = Sampler(Seeding(1, bits), 0, borrow)
    if isinstance(source, RandomBit):
        blocks = sampler.coin_flip(source, [], [0])
    else:
        blocks = sampler.draw(Draw(source), [0] * Draw(source).bits)
    gates = [
        b.gate for b in blocks if isinstance(b.gate, Arithmetic) and not isinstance(b.gate, Spread)
    ]
    do, undo = (
        sum(
            kind == AND
            for gate in gates
            for kind, _ in (gate**way)._gate_list_(fault_tolerant=True)
        )
        for way in (1, -1)
    )
    return Cost(do, undo, next(wires) + max((gate.scratch for gate in gates), default=0))


class _SeededWriter:
    """Follows a schedule. Every block gets its scratch from the wires that are free just then."""

    def __init__(self, schedule: Pebbling, seeding: Seeding, width: int) -> None:
        self._schedule, self._seeding = schedule, seeding
        self._overwriting = set(in_place(schedule.program).values())
        self.width = max(width, seeding.qubits)
        self.free = deque(range(seeding.qubits, width))
        self.registers: dict[int, Wires] = {}
        self.blocks: list[Block] = []
        self._distinct: dict[cirq.Gate, cirq.Gate] = {}
        saved: dict[int, Wires] = {}
        for at, kind in schedule.moves:
            if kind == "save":
                saved[at] = self._claim(len(own := self.registers[at]))
                self._append(Block(Copy(len(own)), own + saved[at]))
            elif kind == "restore":
                self.registers[at] = saved.pop(at)
            else:
                (self._do if kind == "do" else self._undo)(at, schedule.program.nodes[at])

    def _claim(self, size: int) -> Wires:
        """Those freed longest ago, so that their block need not wait."""
        wires = [self.free.popleft() for _ in range(min(size, len(self.free)))]
        start, self.width = self.width, self.width + size - len(wires)
        return [*wires, *range(start, self.width)]

    def _do(self, at: int, node: Node) -> None:
        if isinstance(node, Addition) and at in self._overwriting:
            register = read(node.inputs[:1], self.registers) + self._claim(node.padding)
            self.registers[at] = self._claim(node.bits - len(register)) + register
        else:
            self.registers[at] = self._claim(self._schedule.widths[at])
        self._run(at, node, lambda blocks: blocks)

    def _undo(self, at: int, node: Node) -> None:
        self._run(at, node, lambda blocks: [block.undone() for block in reversed(blocks)])
        register, staying = self.registers.pop(at), []
        if isinstance(node, Addition) and at in self._overwriting:
            (total, low, width), staying = node.inputs[0], total_in(node, register)
            old = self.registers[total]
            end = len(old) - low
            self.registers[total] = old[: end - width] + staying + old[end:]
        self.free += (wire for wire in register if wire not in staying)

    def _run(self, at: int, node: Node, ordered: Callable[[list[Block]], list[Block]]) -> None:
        borrowed: Wires = []

        def borrow(size: int) -> Wires:
            borrowed.extend(wires := self._claim(size))
            return wires

        for block in ordered(self._blocks(at, node, Sampler(self._seeding, at, borrow))):
            self._append(block)
        self.free += borrowed

    def _blocks(self, at: int, node: Node, sampler: Sampler) -> list[Block]:
        register = self.registers[at]
        if isinstance(node, Draw):
            return sampler.draw(node, register)
        if isinstance(node, Addition):
            total = None if at in self._overwriting else read(node.inputs[:1], self.registers)
            return sum_blocks(node, total, read(node.inputs[1:], self.registers), register)
        inputs = read(node.inputs, self.registers)
        if isinstance(node, RandomBit):
            return sampler.coin_flip(node, inputs, register)
        if isinstance(node, AtLeast) and at in self._schedule.chained:
            # Its flag is the last link, and must stand where a register of one bit would.
            return [Block(Chain(len(inputs), node.threshold), inputs + register[::-1])]
        return [Block(gate_of(node, is_seeded=True), inputs + register)]

    def _append(self, block: Block) -> None:
        # Equal gates become one object, which works out its inverse and its gates once.
        gate = self._distinct.setdefault(block.gate, block.gate)
        scratch = self._claim(gate.num_qubits() - len(block.wires))
        self.blocks.append(Block(gate, block.wires + scratch, block.tag))
        self.free += scratch
