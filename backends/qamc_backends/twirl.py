"""Pauli twirling (Wallman and Emerson, arXiv:1512.01098), which makes coherent errors random.

A random Pauli goes before each two-qubit gate, and after it the Pauli that undoes the first.
Another goes before the measurement, whose bits are flipped to match. All are merged into one-qubit
gates, so the circuit must have a *slot* of those before each such gate, and at the end of each run.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from itertools import product

import cirq
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.matrices import PerGate
from qamc_backends.memo import Memo
from qamc_backends.program import Program, Run

Basis = Callable[[np.ndarray], Sequence[cirq.Gate]]
"""A one-qubit unitary as native gates: always equally many, and of the same kinds."""

PAULIS = [cirq.unitary(pauli) for pauli in (cirq.I, cirq.Z, cirq.X, cirq.Y)]
"""In the order of `matrices.pauli_transfer`. The last two flip a bit."""


@cache
def frames(gate: cirq.Gate) -> np.ndarray:
    """Rows of Paulis: one before the gate on each qubit, and one after on each, that leave it as
    it was. A Clifford gate such as CZ has all 16. SYC and √iSWAP have 4."""
    unitary = cirq.unitary(gate)
    pairs = {(a, b): np.kron(PAULIS[a], PAULIS[b]) for a, b in product(range(4), repeat=2)}
    return np.array(
        [
            (*before, *after)
            for (before, first), (after, second) in product(pairs.items(), repeat=2)
            if abs(np.vdot(unitary, second @ unitary @ first)) > 4 - 1e-9
        ]
    )


_frames = PerGate(lambda op: frames(op.gate))


@dataclass(eq=False)
class Slot:
    """The one-qubit gates that a qubit meets between two entanglers."""

    qubit: cirq.Qid
    after: tuple[int, int] | None
    """The entangler before it, by number, and which of its two qubits this is."""
    times: list[int]
    gates: list[cirq.Operation]
    before: tuple[int, int] | None = None
    _merged: dict[tuple[int, int], list[cirq.Operation]] = field(default_factory=dict)

    @cached_property
    def unitary(self) -> np.ndarray:
        return np.linalg.multi_dot([*map(cirq.unitary, self.gates[::-1]), PAULIS[0]])

    def merged(self, first: int, last: int, basis: Basis) -> list[cirq.Operation]:
        """Its gates, with one Pauli before them and another after."""
        if (first, last) not in self._merged:
            gates = basis(PAULIS[last] @ self.unitary @ PAULIS[first])
            self._merged[first, last] = [gate.on(self.qubit) for gate in gates]
        return self._merged[first, last]


@dataclass(frozen=True, eq=False)
class Skeleton:
    """A run, as entanglers with their times, and the slots between them."""

    entanglers: list[tuple[int, cirq.Operation]]
    slots: list[Slot]

    @classmethod
    def of(cls, run: Run) -> Skeleton:
        skeleton = cls([], [])
        waiting: dict[cirq.Qid, tuple[int, int]] = {}
        open_slots: dict[cirq.Qid, Slot] = {}
        for time, moment in enumerate(run.moments):
            for op in moment.operations:
                qubits = op.qubits
                if len(qubits) == 1:
                    slot = open_slots.get(qubit := qubits[0])
                    if slot is None:
                        slot = open_slots[qubit] = Slot(qubit, waiting.pop(qubit, None), [], [])
                        skeleton.slots.append(slot)
                    slot.times.append(time)
                    slot.gates.append(op)
                    continue
                if len(qubits) != 2:
                    raise _no_slot(op)
                for side, qubit in enumerate(qubits):
                    if (slot := open_slots.pop(qubit, None)) is None:
                        raise _no_slot(op)
                    slot.before = waiting[qubit] = len(skeleton.entanglers), side
                skeleton.entanglers.append((time, op))
        for number, _ in waiting.values():
            raise _no_slot(skeleton.entanglers[number][1])
        return skeleton

    def frames(self, number: int) -> np.ndarray:
        return _frames(self.entanglers[number][1])


def _no_slot(op: cirq.Operation) -> BackendError:
    return BackendError(f"{op} has no one-qubit gates to take its Paulis: compile it for twirling")


class Twirl:
    """Draws twirls of compiled circuits, writing each merged one-qubit gate in a native `basis`."""

    def __init__(self, basis: Basis) -> None:
        self.basis = basis
        self._skeletons: Memo[Skeleton] = Memo(16)

    def skeletons(self, program: Program) -> Iterator[tuple[Run, Skeleton, set[cirq.Qid]]]:
        """Each run, with the qubits that are measured straight after it."""
        for run in program.runs:
            skeleton = self._skeletons.get(run.moments, partial(Skeleton.of, run))
            measured = set(program.measurement.qubits if run is program.runs[-1] else ())
            last = {slot.qubit for slot in skeleton.slots if slot.before is None}
            if measured and (run.is_loop or not measured <= last):
                raise _no_slot(program.measurement)
            yield run, skeleton, measured

    def drawn(self, circuit: cirq.AbstractCircuit, rng: np.random.Generator) -> cirq.Circuit:
        """One random twirl, unrolled, as every pass through a loop has Paulis of its own."""
        program, moments, flips = Program.of(circuit), list[cirq.Moment](), {}
        for run, skeleton, measured in self.skeletons(program):
            options = [
                skeleton.frames(number).tolist() for number in range(len(skeleton.entanglers))
            ]
            for _ in range(run.repetitions):
                picks = rng.integers(16, size=len(options))
                chosen = [
                    rows[i % len(rows)] for rows, i in zip(options, picks.tolist(), strict=True)
                ]
                layers: list[list[cirq.Operation]] = [[] for _ in run.moments]
                for time, op in skeleton.entanglers:
                    layers[time].append(op)
                for slot in skeleton.slots:
                    first = chosen[slot.after[0]][2 + slot.after[1]] if slot.after else 0
                    last = chosen[slot.before[0]][slot.before[1]] if slot.before else 0
                    if slot.before is None and slot.qubit in measured:
                        last = int(rng.integers(4))
                        flips[slot.qubit] = last >= 2
                    for time, op in zip(
                        slot.times, slot.merged(first, last, self.basis), strict=True
                    ):
                        layers[time].append(op)
                moments += (cirq.Moment.from_ops(*layer) for layer in layers)
        qubits, key = program.measurement.qubits, cirq.measurement_key_name(program.measurement)
        flipped = cirq.measure(*qubits, key=key, invert_mask=tuple(flips[q] for q in qubits))
        return cirq.Circuit.from_moments(*moments, flipped)
