"""A circuit as straight runs and loops, and the rewrites that look across a loop's ends."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import cirq
import sympy

from qamc_compile.blocks import PayoffRotation, Reflection
from qamc_compile.errors import CompileError

T = TypeVar("T")


@dataclass(frozen=True)
class Segment(Generic[T]):
    """Operations that run once, or in a loop whose count may be a symbol."""

    ops: list[T]
    repetitions: int | sympy.Expr | None = None

    @property
    def is_loop(self) -> bool:
        return self.repetitions is not None

    def count(self, params: cirq.ParamResolver) -> int:
        """How many times the operations run."""
        if self.repetitions is None:
            return 1
        count = params.value_of(self.repetitions)
        if isinstance(count, sympy.Basic):
            raise CompileError(f"the loop count {count} needs a value")
        return int(count.real)


def split(circuit: cirq.AbstractCircuit) -> tuple[list[Segment[cirq.Operation]], cirq.Operation]:
    """Straight runs and loops in turn, first and last a straight run, and the measurement.

    Global phases are dropped: the circuit is whole, so nothing can control them any more.
    """
    segments: list[Segment[cirq.Operation]] = [Segment([])]
    measurements = []
    for op in circuit.all_operations():
        if isinstance(op, cirq.CircuitOperation):
            body = op.replace(repetitions=1).mapped_circuit().all_operations()
            segments += [Segment([o for o in body if o.qubits], op.repetitions), Segment([])]
        elif cirq.is_measurement(op):
            measurements.append(op)
        elif op.qubits:
            segments[-1].ops.append(op)
    if len(measurements) != 1 or not circuit.are_all_measurements_terminal():
        raise CompileError("the circuit must end in exactly one measurement")
    return segments, measurements[0]


def merge_multiplexors(segments: list[Segment[cirq.Operation]]) -> list[Segment[cirq.Operation]]:
    """Rewrite U (Z U† ... U)^k as (U² Z ...)^k U, which has one multiplexor in the loop.

    Z reverses a Y rotation, so U† Z U = Z U².
    """
    segments = list(segments)
    for i in range(1, len(segments), 2):
        before, loop, after = segments[i - 1 : i + 2]
        if len(loop.ops) < 3 or not before.ops:
            continue
        flip, undo, *middle, rotation = loop.ops
        if (
            isinstance(rotation.gate, PayoffRotation)
            and before.ops[-1] == rotation
            and undo == rotation**-1
            and isinstance(flip.gate, Reflection)
            and flip.qubits == rotation.qubits[-1:]
        ):
            segments[i - 1] = replace(before, ops=before.ops[:-1])
            segments[i] = replace(loop, ops=[rotation**2, flip, *middle])
            segments[i + 1] = replace(after, ops=[rotation, *after.ops])
    return segments
