"""A circuit as straight runs and loops, and the rewrites that look across a loop's ends."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain
from typing import Generic, TypeVar

import cirq
import sympy

from qamc_compile.base import BlockGate
from qamc_compile.blocks import Multiplexor, PayoffRotation, Reflection
from qamc_compile.errors import CompileError

T = TypeVar("T")
U = TypeVar("U")
_ONE_MEASUREMENT = "the circuit must end in exactly one measurement"


@dataclass(frozen=True)
class Segment(Generic[T]):
    """Operations that run once, or in a loop whose count may be a symbol."""

    ops: list[T]
    repetitions: int | sympy.Expr | None = None
    condition: str | None = None
    """For a one-qubit gate that runs only where an earlier outcome was 1: that outcome's key."""
    measures: bool = False
    """Whether that outcome is of the gate's own qubit, measured just before it."""

    @property
    def is_loop(self) -> bool:
        return self.repetitions is not None

    def with_ops(self, ops: list[U]) -> Segment[U]:
        return Segment(ops, self.repetitions, self.condition, self.measures)

    def count(self, params: cirq.ParamResolverOrSimilarType) -> int:
        """How many times the operations run."""
        if self.repetitions is None:
            return 1
        count = cirq.ParamResolver(params).value_of(self.repetitions)
        if isinstance(count, sympy.Basic):
            raise CompileError(f"the loop count {count} needs a value")
        return int(count.real)


def split(circuit: cirq.AbstractCircuit) -> tuple[list[Segment[cirq.Operation]], cirq.Operation]:
    """Straight runs and loops in turn, first and last a straight run, and the measurement.

    Global phases are dropped: the circuit is whole, so nothing can control them any more. A gate
    that depends on an earlier outcome is a segment of its own.
    """
    segments: list[Segment[cirq.Operation]] = [Segment([])]
    measurements: list[cirq.Operation] = []
    measured: set[cirq.Qid] = set()
    bodies: dict[int, list[cirq.Operation]] = {}
    for op in circuit.all_operations():
        is_loop = isinstance(op, cirq.CircuitOperation)
        if not is_loop and op.classical_controls:
            segments += [_conditional(op, measurements), Segment([])]
            measured = {qubit for each in measurements for qubit in each.qubits}
        elif measured and not measured.isdisjoint(op.qubits):
            raise CompileError(_ONE_MEASUREMENT)
        elif isinstance(op, cirq.CircuitOperation):
            key = id(op if op.qubit_map or op.param_resolver else op.circuit)
            if key not in bodies:
                is_plain = not (op.qubit_map or op.param_resolver or op.measurement_key_map)
                body = (
                    op.circuit if is_plain else op.replace(repetitions=1).mapped_circuit()
                ).all_operations()
                bodies[key] = [o for o in body if o.qubits]
            segments += [Segment(bodies[key], op.repetitions), Segment([])]
        elif _is_measurement(op):
            measurements.append(op)
            measured |= set(op.qubits)
        elif op.qubits:
            segments[-1].ops.append(op)
    looped = {id(op): op for op in chain(*bodies.values())}
    if len(measurements) != 1 or any(map(_is_measurement, looped.values())):
        raise CompileError(_ONE_MEASUREMENT)
    return segments, measurements[0]


def _is_measurement(op: cirq.Operation) -> bool:
    """A block is unitary. Cirq takes far longer to find that out."""
    return not isinstance(op.gate, BlockGate) and cirq.is_measurement(op)


def _conditional(op: cirq.Operation, measurements: list[cirq.Operation]) -> Segment[cirq.Operation]:
    """It takes from `measurements` the one that it answers, if that has just been made."""
    (condition, *others), gate = op.classical_controls, op.without_classical_controls()
    if others or len(op.qubits) > 1 or not isinstance(condition, cirq.KeyCondition):
        raise CompileError(
            "only a one-qubit gate may depend on an earlier outcome, and on only one"
        )
    key = str(condition.key)
    measures = measurements == [cirq.measure(*op.qubits, key=key)]
    if measures:
        measurements.clear()
    return Segment([gate.with_tags(*op.tags)], condition=key, measures=measures)


def each_once(make: Callable[[list[T]], U], segments: Iterable[Segment[T]]) -> Iterator[U]:
    """`make` of each segment's operations. Loops of the very same ones share what is made."""
    made: dict[tuple[int, ...], U] = {}
    for segment in segments:
        if (key := tuple(map(id, segment.ops))) not in made:
            made[key] = make(segment.ops)
        yield made[key]


def with_feedback(
    segment: Segment[cirq.Operation], gates: list[cirq.Operation]
) -> list[cirq.Operation]:
    """What a conditional segment stands for, given its gates."""
    assert segment.condition is not None
    measure = [cirq.measure(*gates[0].qubits, key=segment.condition)] if segment.measures else []
    return [*measure, *(op.with_classical_controls(segment.condition) for op in gates)]


def merge_multiplexors(segments: list[Segment[cirq.Operation]]) -> list[Segment[cirq.Operation]]:
    """Rewrite U (Z U† ... U)^k as (U² Z ...)^k U, which has one multiplexor in the loop.

    Z reverses a Y rotation, so U† Z U = Z U². Likewise (h ... h)^k is h (... h²)^k h†.
    """
    segments = list(segments)
    for i in range(1, len(segments), 2):
        before, loop, after = segments[i - 1 : i + 2]
        if len(loop.ops) < 3:
            continue
        flip, undo, *middle, rotation = loop.ops
        is_long = isinstance(loop.repetitions, int) and loop.repetitions > 2
        if isinstance(rotation.gate, Multiplexor) and flip == rotation and is_long:
            twice, back = ((rotation.untagged**n).with_tags(*rotation.tags) for n in (2, -1))
            segments[i - 1] = replace(before, ops=[*before.ops, rotation])
            segments[i] = replace(loop, ops=[undo, *middle, twice])
            segments[i + 1] = replace(after, ops=[back, *after.ops])
        elif (
            isinstance(rotation.gate, PayoffRotation)
            and before.ops[-1:] == [rotation]
            and undo == rotation**-1
            and isinstance(flip.gate, Reflection)
            and flip.qubits == rotation.qubits[-1:]
        ):
            segments[i - 1] = replace(before, ops=before.ops[:-1])
            segments[i] = replace(loop, ops=[rotation**2, flip, *middle])
            segments[i + 1] = replace(after, ops=[rotation, *after.ops])
    return segments
