"""Loops for simulators that must step: fused once, and run many steps to a call."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Generic, TypeVar

import cirq
import numpy as np

from qamc_backends.fusion import Factor, factors, fuse, product
from qamc_backends.gates import narrow
from qamc_backends.program import Program, Run

T = TypeVar("T")

_GATES_PER_CALL = 256
_STEPS_PER_GATE = 32


def fused_unitaries(
    program: Program,
    run: Run,
    unitary: Callable[[cirq.Operation], np.ndarray],
    whole: int,
    piece: int,
) -> list[Factor]:
    """A noiseless run as one matrix, up to `whole` qubits, or else as matrices on `piece`."""
    n = len(program.qubits)
    widest = whole if n <= whole else piece
    operations = narrow(run.operations(), lambda op: len(op.qubits) <= widest)
    parts = fuse(factors(program, operations, unitary), piece, levels=2)
    return [product(parts, range(n), levels=2)] if n <= whole else parts


class Batches(Generic[T]):
    """A run's factors, translated for a simulator in batches of 1, 2, 4, ... repetitions.

    A run that is a single matrix fuses with itself as any neighbouring gates would, which also
    spares single precision most of its rounding.
    """

    def __init__(self, parts: list[Factor], translate: Callable[[list[Factor]], T]) -> None:
        self._parts = parts
        self._translate = translate
        self._fused = _STEPS_PER_GATE if len(parts) == 1 else 1
        gates = max(len(parts), _STEPS_PER_GATE)
        self._largest = self._fused << max(_GATES_PER_CALL // gates, 1).bit_length() - 1
        self._translated: dict[int, T] = {}

    def covering(self, repetitions: int) -> Iterator[T]:
        """Translated circuits that together repeat the run so many times."""
        while repetitions:
            size = min(self._largest, 1 << repetitions.bit_length() - 1)
            if size not in self._translated:
                self._translated[size] = self._translate(self._repeated(size))
            yield self._translated[size]
            repetitions -= size

    def _repeated(self, size: int) -> list[Factor]:
        power = min(size, self._fused)
        parts = [Factor(p.wires, np.linalg.matrix_power(p.matrix, power)) for p in self._parts]
        return parts * (size // power)
