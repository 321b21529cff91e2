"""Measuring and resetting the workspace each time that it should be clean.

After a fault, undoing the arithmetic leaves some of its qubits set. Undoing the loaders would then
spread each such remnant over every path, and square the number of live states. A sweep in between
changes nothing in a shot with no fault, and costs no T gate.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence, Set
from dataclasses import replace

import cirq

from qamc.circuits.loading import OWN, Loading
from qamc_compile import Arithmetic, Loader
from qamc_compile.clifford_t.wrapped import Wrapped
from qamc_compile.sweep import Sweep


def loaders_first(loading: Loading) -> Loading:
    """The same U_S, as each loader's qubits are fresh. All its arithmetic is then undone first."""
    ordered = sorted(loading.operations, key=lambda op: not (OWN in op.tags or _loads(op.gate)))
    return replace(loading, operations=tuple(ordered))


def swept(
    circuit: cirq.AbstractCircuit,
    work: Sequence[cirq.Qid],
    loaded: Set[cirq.Qid],
    own: set[cirq.Qid],
) -> cirq.Circuit:
    """With a sweep wherever arithmetic is followed by a loader of the `loaded` qubits, or by
    any other gate that acts only on the `own` qubits, which a --loader prepares."""
    sweep, bodies = cirq.Moment(Sweep(len(work)).on(*work)), dict[int, cirq.FrozenCircuit]()

    def moments(some: cirq.AbstractCircuit) -> Iterator[cirq.Moment]:
        before = None
        for op in some.all_operations():
            gate = op.gate.source if isinstance(op.gate, Wrapped) else op.gate
            if isinstance(before, Arithmetic) and gate and not isinstance(gate, Arithmetic):
                is_own = bool(own) and own.issuperset(op.qubits[: gate.num_qubits()])
                if is_own or (_loads(gate) and op.qubits[0] in loaded):
                    yield sweep
            if isinstance(op, cirq.CircuitOperation):
                if id(op.circuit) not in bodies:
                    bodies[id(op.circuit)] = cirq.FrozenCircuit.from_moments(*moments(op.circuit))
                op = cirq.CircuitOperation(bodies[id(op.circuit)], op.repetitions)
            yield cirq.Moment.from_ops(op)
            before = gate

    return cirq.Circuit.from_moments(*moments(circuit))


def _loads(gate: cirq.Gate | None) -> bool:
    return isinstance(gate, Loader) or gate == cirq.H
