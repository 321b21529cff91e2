"""A target as other compilers see it: numbered qubits, their couplers, and gates as matrices."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import permutations
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np

from qamc_compile.errors import CompileError
from qamc_compile.natives import GateSet
from qamc_compile.ops import NativeGate, phase, rx, ry
from qamc_compile.targets import Target

Wires = tuple[int, ...]
_SAME = 1e-9


class TooLarge(CompileError):
    """A circuit is past a limit, and nothing is wrong with it."""


class Gate(NamedTuple):
    """On one wire or two, of which the first is the more significant."""

    wires: Wires
    matrix: np.ndarray
    native: NativeGate | None = None
    """The device's gate that it is, if that is known."""


class Listing(NamedTuple):
    """A circuit with no loops: its gates in order, and the wires that are then measured."""

    gates: list[Gate]
    measured: Wires


@dataclass(frozen=True, eq=False)
class Chip:
    """The qubits that a circuit may use. Wire i is `qubits[i]`."""

    target: Target
    qubits: tuple[cirq.Qid, ...]
    couplers: Mapping[Wires, GateSet]
    """For each ordered pair of wires that can interact: whose entangler it has."""
    _known: dict[tuple[Wires, bytes], Gate | None] = field(default_factory=dict, init=False)

    @classmethod
    def of(cls, target: Target, width: int) -> Chip:
        """A device's largest connected part, or as much of a shape as the circuit needs."""
        whole = cls.whole(target, width)
        if target.couplers is None:
            return whole
        parts = nx.weakly_connected_components(target.couplers)
        largest = max(parts, key=len, default=())
        if len(largest) < width:
            raise TooLarge(
                f"the circuit needs {width} connected qubits and the device has {len(largest)}"
            )
        return whole.only(largest)

    @classmethod
    def whole(cls, target: Target, width: int) -> Chip:
        """All of a device, or so many qubits of a shape."""
        if target.couplers is None:
            region = target.place(width)
            pairs = permutations(range(width), 2) if region.edges is None else sorted(region.edges)
            own = {pair: region.gate_sets.get(pair, target.gate_set) for pair in pairs}
            return cls(target, region.qubits, own)
        qubits = tuple(sorted(target.couplers))
        wires = {qubit: wire for wire, qubit in enumerate(qubits)}
        edges = target.couplers.edges(data="gate_set")
        found = {(wires[a], wires[b]): own or target.gate_set for a, b, own in edges}
        return cls(target, qubits, dict(sorted(found.items())))

    def only(self, qubits: Iterable[cirq.Qid]) -> Chip:
        kept = tuple(sorted(qubits))
        moved = {self.wires[qubit]: wire for wire, qubit in enumerate(kept)}
        couplers: dict[Wires, GateSet] = {
            (moved[a], moved[b]): own
            for (a, b), own in self.couplers.items()
            if a in moved and b in moved
        }
        return Chip(self.target, kept, couplers)

    @cached_property
    def wires(self) -> dict[cirq.Qid, int]:
        return {qubit: wire for wire, qubit in enumerate(self.qubits)}

    @property
    def needs_routing(self) -> bool:
        width = len(self.qubits)
        return len({frozenset(pair) for pair in self.couplers}) < width * (width - 1) // 2

    def error(self, wires: Wires, *, readout: bool = False) -> float | None:
        """The calibrated chance that a gate, or a readout, on these wires fails."""
        if (known := self.target.calibration) is None:
            return None
        qubits = [self.qubits[wire] for wire in wires]
        if len(qubits) == 2:
            return known.pair_errors.get(frozenset(qubits))
        return (known.readout_errors if readout else known.qubit_errors).get(qubits[0])

    def kind_of(self, matrix: np.ndarray) -> NativeGate | None:
        """The one native gate that makes this one-qubit unitary, if one does."""
        word = self.target.gate_set.basis.shortest(matrix)
        return word[0][0] if len(word) == 1 else None

    def native(self, gate: Gate) -> Gate | None:
        """As a gate of the device's, and turned to face its coupler; or None if it is not one."""
        if gate.native is not None:
            return gate
        if (key := (gate.wires, gate.matrix.tobytes())) not in self._known:
            self._known[key] = self._native(gate)
        return self._known[key]

    def _native(self, gate: Gate) -> Gate | None:
        wires, matrix, _ = gate
        if len(wires) == 1:
            # The identity is a turn by no angle, about whichever axis the device has.
            like = (phase(1), rx(1), ry(1)) if is_same(matrix, np.eye(2)) else (matrix,)
            kind = next(filter(None, map(self.kind_of, like)), None)
            return kind and Gate(wires, matrix, kind)
        for on, facing in ((wires, matrix), (wires[::-1], reversed_matrix(matrix))):
            if on in self.couplers:
                own, kind = entangler_of(self.couplers[on])
                if is_same(facing, own):
                    return Gate(on, own, kind)
        return None

    def operation(self, gate: Gate) -> cirq.Operation:
        assert gate.native is not None
        return gate.native.of(gate.matrix).on(*(self.qubits[wire] for wire in gate.wires))

    def named(self, wires: Sequence[int]) -> str:
        return " and ".join(str(self.qubits[wire]) for wire in wires)


@cache
def entangler_of(gate_set: GateSet) -> tuple[np.ndarray, NativeGate]:
    return cirq.unitary(gate_set.entangler), NativeGate(gate_set.name, lambda _: gate_set.entangler)


def reversed_matrix(matrix: np.ndarray) -> np.ndarray:
    """Of the same gate, with its qubits named in the other order."""
    return matrix if len(matrix) == 2 else matrix[[0, 2, 1, 3]][:, [0, 2, 1, 3]]


def is_same(first: np.ndarray, second: np.ndarray) -> bool:
    """But for a global phase."""
    turned = first * np.exp(1j * np.angle(np.vdot(first, second)))
    return bool(np.abs(turned - second).max() < _SAME)
