"""The blocks that the router may make afresh on a device's couplers, from a parity network."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import networkx as nx
import numpy as np

from qamc_compile import parities
from qamc_compile.ops import Kind, Op, SymbolicRotation, cx, phase, rx, single
from qamc_compile.synthesis.reflections import all_ones_phase

Factor = np.ndarray | SymbolicRotation
_TO_Z = phase(math.pi / 2) @ rx(math.pi / 2)
"""It takes Y to Z. It takes Z to X too, so that a CNOT next to it is a bare CZ."""
_TO_Y = _TO_Z.conj().T
_NETWORKED = 5
"""On more wires than this, a phase on |1...1> has too many parities for a network to pay."""


@dataclass(frozen=True, eq=False)
class Multiplexed:
    """A Y rotation of the last wire, whose angle the others choose."""

    wires: tuple[int, ...]
    steps: Sequence[Step]
    """The same, as it would be made if every pair of wires were coupled."""
    turns: Mapping[int, Factor]
    """For each mask of the controls, the first of them its highest bit: see `multiplexors`."""
    block: str

    @classmethod
    def of(cls, wires: Sequence[int], ops: list[Op], block: str) -> Sequence[Step]:
        """From its gates in Gray order. They stay as they are if most masks have no turn."""
        bits = {wire: 1 << at for at, wire in enumerate(wires[-2::-1])}
        mask, turns = 0, {}
        for op in ops:
            if op.factors:
                (turns[mask],) = op.factors
            else:
                mask ^= bits[op.wires[0]]
        is_dense = len(wires) > 2 and len(turns) > 2 ** (len(wires) - 2)
        return [cls(tuple(wires), ops, turns, block)] if is_dense else ops

    def networks(self, graph: nx.Graph, target: int) -> Iterable[parities.Network]:
        return parities.parities_with(graph, target)

    def along(self, wires: Sequence[int], network: parities.Network) -> list[Op]:
        """Its gates, with its own wires at these places."""

        def turn(mask: int) -> tuple[Factor, ...]:
            own = self.turns.get(mask >> 1) if mask & 1 else None
            return () if own is None else (_TO_Y, own, _TO_Z)

        ops, held = _rotations_along(network, wires[::-1], turn)
        end = min(held, key=held.__getitem__)
        return marked([single(wires[-1], _TO_Z), *ops, single(end, _TO_Y)], self.block)


@dataclass(frozen=True, eq=False)
class AllOnes:
    """A phase on |1...1>. Its wires all play the same part."""

    wires: tuple[int, ...]
    steps: Sequence[Step]
    angle: float
    block: str

    @classmethod
    def on(cls, wires: Sequence[int], block: str, angle: float = math.pi) -> AllOnes:
        """A wide one ends in a narrow one, which a network may make."""
        rest = _NETWORKED * (len(wires) > _NETWORKED)
        steps: list[Step] = [*marked(all_ones_phase(angle, wires, rest), block)]
        if rest:
            steps.append(cls.on(wires[:rest], block, angle / 2 ** (len(wires) - rest)))
        return cls(tuple(wires), steps, angle, block)

    def networks(self, graph: nx.Graph, target: int) -> Iterable[parities.Network]:
        is_thorough = self.angle == math.pi and len(graph) <= _NETWORKED
        return parities.every_parity(graph, is_thorough) if len(graph) <= _NETWORKED + 1 else []

    def along(self, wires: Sequence[int], network: parities.Network) -> list[Op]:
        """An AND of n bits is the sum of their odd parities less their even ones, over 2^(n-1)."""
        part = self.angle / 2 ** (len(wires) - 1)
        turns = (phase(-part),), (phase(part),)
        ops, _ = _rotations_along(network, wires, lambda mask: turns[mask.bit_count() % 2])
        return marked(ops, self.block)


Diagonal = Multiplexed | AllOnes
Step = Op | Diagonal


def marked(ops: Iterable[Op], block: str) -> list[Op]:
    return [Op(op.kind, op.wires, op.factors, block) for op in ops]


def flattened(steps: Iterable[Step]) -> Iterator[Op]:
    for step in steps:
        yield from [step] if isinstance(step, Op) else flattened(step.steps)


def backwards(steps: Sequence[Step]) -> list[Step]:
    """In the opposite order, with no gate inverted."""
    return [
        step if isinstance(step, Op) else replace(step, steps=backwards(step.steps))
        for step in reversed(steps)
    ]


def _rotations_along(
    network: parities.Network, wires: Sequence[int], turn: Callable[[int], tuple[Factor, ...]]
) -> tuple[list[Op], dict[int, int]]:
    """The CNOTs, with each parity's rotation where it first appears; and what each wire then holds.

    Wire i of `wires` is bit i.
    """
    held, seen, ops = {wire: 1 << at for at, wire in enumerate(wires)}, set[int](), list[Op]()

    def visit(wire: int) -> None:
        if held[wire] not in seen and (factors := turn(held[wire])):
            ops.append(Op(Kind.ONE_QUBIT, (wire,), factors))
        seen.add(held[wire])

    for wire in wires:
        visit(wire)
    for control, target in network:
        ops.extend(cx(control, target))
        held[target] ^= held[control]
        visit(target)
    return ops, held
