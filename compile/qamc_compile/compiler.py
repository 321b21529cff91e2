"""The passes in order: split, lower, place, route, translate and merge."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import cirq

from qamc_compile import natives
from qamc_compile.arithmetic import Arithmetic
from qamc_compile.blocks import Reflection
from qamc_compile.bodies import Assembler, Body, Flat
from qamc_compile.compiled import CompiledCircuit
from qamc_compile.lowering import Lowering, is_known
from qamc_compile.merging import merge_one_qubit_gates, with_slots
from qamc_compile.ops import Op
from qamc_compile.placement import Region
from qamc_compile.routing import route
from qamc_compile.segments import Segment, each_once, merge_multiplexors, split
from qamc_compile.synthesis.reflections import useful_ancillas
from qamc_compile.targets import Target

REVISION = 2
"""Of the circuits that are made. A journal's shots are of those of the revision that began it, so a
change to them raises this, and keeps the old ones for a lower `revision`."""


def compile_circuit(
    circuit: cirq.AbstractCircuit,
    target: Target,
    ancillas: int = 0,
    *,
    twirl: bool = False,
    revision: int = REVISION,
) -> CompiledCircuit:
    """Synthesise, place, route and translate a circuit that starts in |0...0> and is measured once.

    Loop counts, and the scale and shift of a `PayoffRotation`, may be symbols. The result has one
    structure for all their values. A qubit may also be measured on the way, if a gate on it depends
    on the outcome at once, as one that resets it does; such gates count as if they always ran. With
    `twirl`, it has the one-qubit gates that a twirl needs.
    """
    logical, measurement = split(circuit)
    logical = merge_multiplexors(logical)
    gates = [op.gate for segment in logical for op in segment.ops]
    qubits = sorted(circuit.all_qubits())
    has_arithmetic = any(isinstance(gate, Arithmetic) for gate in gates)
    if has_arithmetic and target.gate_set is natives.CZ and not twirl:
        region = target.place(len(qubits))
        if region.edges is None:
            return _assembled(logical, measurement, qubits, target, region)

    widest = max((len(g.bits) for g in gates if isinstance(g, Reflection)), default=0)
    ancillas = min(ancillas, useful_ancillas(widest))
    region = target.place(len(qubits) + ancillas)
    if region.gate_sets:
        target = replace(target, gate_set=replace(target.gate_set, others=region.gate_sets))
    lowering = Lowering(qubits, ancillas)
    lowered = [
        Segment(ops, each.repetitions)
        for ops, each in zip(_lowered(logical, lowering), logical, strict=True)
    ]
    routed, layout = route(lowered, region, target.gate_set)
    diagonal = target.gate_set.entangler == cirq.CZ and not region.gate_sets
    measured = [layout[lowering.wires[qubit]] for qubit in measurement.qubits]
    bodies: dict[int, Body] = {}
    for segment, unrouted in zip(routed, lowered, strict=True):
        if id(segment.ops) in bodies:
            continue
        native = target.gate_set.translate(segment.ops, region.edges)
        merged = merge_one_qubit_gates(native, diagonal_entangler=diagonal)
        if twirl:
            merged = with_slots(merged, measured if segment is routed[-1] else ())
        bodies[id(segment.ops)] = Flat(merged, unrouted.ops, target.gate_set)
    return CompiledCircuit(
        target,
        region.qubits,
        tuple(region.qubits[wire] for wire in layout[len(qubits) :]),
        measurement.with_qubits(*(region.qubits[wire] for wire in measured)),
        logical,
        [bodies[id(segment.ops)] for segment in routed],
        lowering.symbolic,
    )


def _lowered(segments: list[Segment[cirq.Operation]], lowering: Lowering) -> Iterator[list[Op]]:
    """Loops of the same blocks get one list, and so compile once unless they are routed."""
    known: dict[tuple[cirq.Operation, ...], list[Op]] = {}
    for segment in segments:
        if not segment.is_loop or not all(is_known(op.gate) for op in segment.ops):
            yield lowering.lower(segment.ops)
            continue
        if (key := tuple(segment.ops)) not in known:
            known[key] = lowering.lower(segment.ops)
        yield known[key]


def _assembled(
    logical: list[Segment[cirq.Operation]],
    measurement: cirq.Operation,
    qubits: list[cirq.Qid],
    target: Target,
    region: Region,
) -> CompiledCircuit:
    """Block by block, which needs no routing. Such a circuit brings its own scratch qubits."""
    lowering = Lowering(qubits, ancillas=0)
    assembler = Assembler(lowering)
    bodies: list[Body] = list(each_once(assembler.assemble, logical))
    measured = measurement.with_qubits(
        *(region.qubits[lowering.wires[q]] for q in measurement.qubits)
    )
    return CompiledCircuit(target, region.qubits, (), measured, logical, bodies, lowering.symbolic)
