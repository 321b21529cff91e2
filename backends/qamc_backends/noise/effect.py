"""What a noise model does to a circuit. That is how a model that is not ours is known."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import cirq
from numpy.typing import ArrayLike

from qamc_backends.checksums import channel, checksum
from qamc_backends.names import WIDEST_GATE
from qamc_backends.readout import confusions

VARIES = "varies"
"""Stands for the checksum of a model that does something else each time."""


class Effect(NamedTuple):
    model: cirq.NoiseModel
    bare: cirq.AbstractCircuit
    noisy: Callable[[], cirq.AbstractCircuit]

    @property
    def name(self) -> str:
        """With the setting that keeps some of Cirq's own models off every untagged gate."""
        needs_tag = getattr(self.model, "require_physical_tag", False)
        return type(self.model).__name__ + " with require_physical_tag=True" * bool(needs_tag)

    def is_nil(self) -> bool:
        """Whether the model leaves the circuit as it was. A channel of rate 0 is a change."""
        before, after = [*_operations(self.bare)], [*_operations(self.noisy())]
        if sum(not _is_read(op) for op in before) != sum(not _is_read(op) for op in after):
            return False
        own = {id(op) for op in before}
        changed = any(id(op) not in own and not _is_read(op) for op in after)
        return not changed and checksum(_readout(before)) == checksum(_readout(after))

    def checksum(self) -> str:
        first, second = (checksum(self._changes()) for _ in range(2))
        return first if first == second else VARIES

    def _changes(self) -> Iterator[tuple[object, ArrayLike]]:
        own, after = {id(op) for op in _operations(self.bare)}, [*_operations(self.noisy())]
        for op in after:
            is_new = id(op) not in own and not _is_read(op) and len(op.qubits) <= WIDEST_GATE
            operators = cirq.kraus(op, None) if is_new else None
            yield [*map(str, op.qubits)], () if operators is None else channel(operators)
        yield from _readout(after)


def _operations(circuit: cirq.AbstractCircuit) -> Iterator[cirq.Operation]:
    """A loop's body comes once."""
    for op in (op.untagged for op in circuit.all_operations()):
        yield from _operations(op.circuit) if isinstance(op, cirq.CircuitOperation) else [op]


def _is_read(op: cirq.Operation) -> bool:
    return isinstance(op.gate, cirq.MeasurementGate)


def _readout(operations: Iterable[cirq.Operation]) -> Iterator[tuple[object, ArrayLike]]:
    for op in filter(_is_read, operations):
        yield from (([str(op.qubits[i]) for i in at], matrix) for at, matrix in confusions(op))
