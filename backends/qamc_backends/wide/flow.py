"""A state preparation as random draws, and the classical steps that follow them.

Once a register is loaded, a gate that only permutes basis states cannot make two of them
interfere. So the probability of each outcome is that of a classical program run on random inputs.
This module checks that the operations have that form, and writes the program.

A gate is classical if it has a `protocols.classical_action`. One that is the inverse of an earlier
one, and finds its registers as that left them, only puts back what was there.

A gate with `protocols.chances` turns its last qubit by an angle that the others choose. On a fresh
qubit that is one more draw, a coin flip, whose chance depends on the registers so far.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cirq
import networkx as nx
import numpy as np

from qamc_backends.errors import BackendError
from qamc_backends.gates import are_inverses, evolved
from qamc_backends.protocols import chances, classical_action, has_chances

MAX_COHERENT_QUBITS = 20
"""The most qubits that a loader, or the final rotation, may entangle."""


class Field(NamedTuple):
    """`width` bits of a column, from bit `shift`, which stand at bit `place` of a register."""

    column: int
    shift: int
    width: int
    place: int

    @property
    def mask(self) -> int:
        return (1 << self.width) - 1 << self.shift


Read = tuple[Field, ...]
"""A register. Bits that no field covers are 0."""


class Step(NamedTuple):
    """A gate, the registers that it reads, and the column that takes its result."""

    gate: cirq.Gate
    reads: tuple[Read, ...]
    column: int
    kept: tuple[tuple[int, int], ...] = ()
    """For each column that it reads or writes, the bits that are read later."""

    @property
    def inputs(self) -> list[int]:
        """The columns that it reads."""
        return [field.column for read in self.reads for field in read]

    @property
    def is_coin_flip(self) -> bool:
        return has_chances(self.gate)

    def run(self, columns: Mapping[int, np.ndarray]) -> np.ndarray:
        """The result on each row; or for a coin flip, the chance that it is 1."""
        if (odds := chances(self.gate)) is not None:
            return odds[gather(self.reads[0], columns)]
        action = classical_action(self.gate)
        assert action is not None
        return action[1](*(gather(read, columns) for read in self.reads))


@dataclass(frozen=True)
class Flow:
    """A classical program on random draws. A column is one value on each path, written once.

    Columns 0, 1, ... are the draws, in order of first use. The steps' columns follow.
    """

    draws: tuple[tuple[float, ...], ...]
    steps: tuple[Step, ...]
    result: Read
    result_bits: int

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.steps, self.result))


def gather(read: Read, columns: Mapping[int, np.ndarray]) -> np.ndarray:
    """A register's values."""
    value = None
    for column, shift, width, place in read:
        part = (columns[column] >> shift if shift else columns[column]) & (1 << width) - 1
        part = part << place if place else part
        value = part if value is None else value | part
    return np.zeros((), np.int64) if value is None else value


class Preparation:
    """Operations that start from |0...0>, split into loaders and classical steps."""

    def __init__(self, operations: Sequence[cirq.Operation]) -> None:
        self.qubits = frozenset(qubit for op in operations for qubit in op.qubits)
        loaders, classical = _split(operations)
        self._draws: list[tuple[float, ...]] = []
        self._holds: dict[cirq.Qid, tuple[int, int]] = {}
        known: dict[cirq.Gate | None, tuple[float, ...]] = {}
        for group in _entangled(loaders):
            qubits = list(dict.fromkeys(qubit for op in group for qubit in op.qubits))
            key = group[0].gate if len(group) == 1 else None
            if key is None or key not in known:
                known[key] = _loaded(group, qubits)
            self._write(qubits, len(self._draws))
            self._draws.append(known[key])
        coins = (op.qubits[-1] for op in classical if has_chances(op.gate))
        self.loaded = frozenset([*self._holds, *coins])
        """The qubits that are put in superposition."""
        self._steps: list[Step] = []
        self._before: dict[int, tuple[cirq.Operation, Step, dict[cirq.Qid, tuple[int, int]]]] = {}
        """By column: its operation, its step, and what its register held until then."""
        for op in classical:
            self._step(op)
        self._used = {column for step in self._steps for column in step.inputs}

    def untouched_draw(self, qubit: cirq.Qid) -> int | None:
        """Which draw a qubit belongs to, if no step reads any of that draw."""
        column = self._holds.get(qubit, (len(self._draws), 0))[0]
        return column if column < len(self._draws) and column not in self._used else None

    def flow(self, qubits: Sequence[cirq.Qid]) -> Flow:
        """The program whose result is the value of `qubits`, less what that does not depend on."""
        result = self._read(qubits)
        steps = needed_steps(self._steps, result)
        return renumbered(dict(enumerate(self._draws)), steps, result, len(qubits))

    def _step(self, op: cirq.Operation) -> None:
        """Record a gate as a step that writes a new column, or as the undoing of an earlier one."""
        assert op.gate is not None
        action, registers, rest = classical_action(op.gate), [], op.qubits
        for size in (len(rest) - 1, 1) if action is None else action[0]:
            registers.append(rest[:size])
            rest = rest[size:]
        if any(qubit in self._holds for qubit in rest):
            raise BackendError(f"the scratch qubits of {op.gate!r} are not known to be in |0>")
        reads, written = tuple(map(self._read, registers)), registers[-1]
        if action is not None and (restored := self._restored(op, reads, len(written))) is not None:
            for qubit in written:
                del self._holds[qubit]
            self._holds |= restored
            return
        step = Step(op.gate, reads, len(self._draws) + len(self._steps))
        self._steps.append(step)
        self._before[step.column] = (
            op,
            step,
            {q: self._holds[q] for q in written if q in self._holds},
        )
        self._write(written, step.column)

    def _restored(
        self, op: cirq.Operation, reads: tuple[Read, ...], width: int
    ) -> dict[cirq.Qid, tuple[int, int]] | None:
        """What the last register held before the step that this one undoes, if it undoes one."""
        match reads[-1]:
            case (Field(column, 0, bits, 0),) if bits == width and column in self._before:
                earlier, step, held = self._before[column]
                if reads[:-1] == step.reads[:-1] and are_inverses(op, earlier):
                    return held
        return None

    def _write(self, qubits: Sequence[cirq.Qid], column: int) -> None:
        self._holds.update((qubit, (column, bit)) for bit, qubit in enumerate(reversed(qubits)))

    def _read(self, qubits: Sequence[cirq.Qid]) -> Read:
        fields: list[list[int]] = []
        for place, qubit in enumerate(reversed(qubits)):
            if (held := self._holds.get(qubit)) is None:
                continue
            column, shift, width, start = fields[-1] if fields else (-1, 0, 0, 0)
            if held == (column, shift + width) and place == start + width:
                fields[-1][2] += 1
            else:
                fields.append([*held, 1, place])
        return tuple(Field(*field) for field in fields)


def needed_steps(steps: Sequence[Step], result: Read) -> list[Step]:
    """Those that the result depends on, each with the bits that are `kept` after it."""
    needed: dict[int, int] = {}
    _need(needed, [result])
    found = []
    for step in reversed(steps):
        if step.column in needed:
            touched = sorted({*step.inputs, step.column})
            found.append(step._replace(kept=tuple((c, needed.get(c, 0)) for c in touched)))
            _need(needed, step.reads)
    return found[::-1]


def renumbered(
    laws: Mapping[int, tuple[float, ...]], steps: list[Step], result: Read, bits: int
) -> Flow:
    """A flow on those of these draws that it reads, numbered in order of use.

    Equal programs are then equal values, whatever else their circuits held.
    """
    reads = [*(read for step in steps for read in step.reads), result]
    columns = (field.column for read in reads for field in read)
    draws = list(dict.fromkeys(column for column in columns if column in laws))
    number = {old: new for new, old in enumerate([*draws, *(step.column for step in steps)])}

    def moved(read: Read) -> Read:
        return tuple(Field(number[column], *rest) for column, *rest in read)

    return Flow(
        tuple(laws[column] for column in draws),
        tuple(
            Step(
                gate,
                tuple(map(moved, reads)),
                number[column],
                tuple(sorted((number[c], m) for c, m in kept)),
            )
            for gate, reads, column, kept in steps
        ),
        moved(result),
        bits,
    )


def _need(needed: dict[int, int], reads: Iterable[Read]) -> None:
    for read in reads:
        for field in read:
            needed[field.column] = needed.get(field.column, 0) | field.mask


def _split(
    operations: Sequence[cirq.Operation],
) -> tuple[list[cirq.Operation], list[cirq.Operation]]:
    """(loaders, classical steps). A classical gate that a loader follows is part of the loader."""
    loaders, classical, coherent = [], [], set[cirq.Qid]()
    first = {qubit: at for at, op in reversed(list(enumerate(operations))) for qubit in op.qubits}
    for at, op in reversed(list(enumerate(operations))):
        is_coin_flip = has_chances(op.gate) and first[op.qubits[-1]] == at
        if (classical_action(op.gate) is None and not is_coin_flip) or not coherent.isdisjoint(
            op.qubits
        ):
            loaders.append(op)
            coherent.update(op.qubits)
        else:
            classical.append(op)
    return loaders[::-1], classical[::-1]


def _entangled(loaders: Sequence[cirq.Operation]) -> Iterable[list[cirq.Operation]]:
    joined, groups = nx.utils.UnionFind(), dict[cirq.Qid, list[cirq.Operation]]()
    for op in loaders:
        joined.union(*op.qubits)
    for op in loaders:
        groups.setdefault(joined[op.qubits[0]], []).append(op)
    return groups.values()


def _loaded(group: list[cirq.Operation], qubits: list[cirq.Qid]) -> tuple[float, ...]:
    start = np.eye(1, 2 ** check_coherent(qubits, "its loader"), dtype=complex)[0]
    return tuple((np.abs(evolve(group, qubits, start)) ** 2).tolist())


def check_coherent(qubits: Sequence[cirq.Qid], what: str) -> int:
    if len(qubits) > MAX_COHERENT_QUBITS:
        raise BackendError(
            f"{what} entangles {len(qubits)} qubits through gates that are not arithmetic, and the "
            f"limit is {MAX_COHERENT_QUBITS}"
        )
    return len(qubits)


def evolve(
    operations: Sequence[cirq.Operation], qubits: Sequence[cirq.Qid], state: np.ndarray
) -> np.ndarray:
    """The state after the operations, by Cirq."""
    after = evolved(operations, qubits, state)
    if after is None:
        raise BackendError("it has noise, or a symbol with no value")
    return after.ravel()
