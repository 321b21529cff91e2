"""The passes in order: split, lower, place, route and translate."""

from __future__ import annotations

from dataclasses import replace

import cirq
import networkx as nx

from qamc_compile import natives
from qamc_compile.arithmetic import Arithmetic
from qamc_compile.blocks import Reflection
from qamc_compile.bodies import Assembler, Body, Flat
from qamc_compile.compiled import CompiledCircuit
from qamc_compile.diagonals import Step, flattened
from qamc_compile.lowering import Lowering, is_known
from qamc_compile.natives import GateSet
from qamc_compile.ops import Kind, Op
from qamc_compile.placement import Region, least_error_region
from qamc_compile.routing import DEPTH_PRICE, MOST_WIRES, cost_on, route
from qamc_compile.segments import Segment, each_once, merge_multiplexors, split
from qamc_compile.synthesis.reflections import useful_ancillas
from qamc_compile.targets import Target
from qamc_compile.translation import shortest, uniformly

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
    """Compile a circuit to a device's native gates: synthesise, place, route and translate it.

    Loop counts, and the scale and shift of a `PayoffRotation`, may be symbols. The result has one
    structure for all their values. A qubit may be measured on the way, if a gate on it depends on
    the outcome at once, as a reset does. Such gates count as if they always ran.

    Args:
        circuit: It starts in |0...0>, and ends in one measurement.
        target: The device, from `get_target`.
        ancillas: How many spare qubits it may use. They end in |0>.
        twirl: Whether to keep the one-qubit gates that a twirl needs.
        revision: Which version of the compiler to use. A journal resumes with its own.

    Returns:
        The compiled circuit, with its counts.

    Examples:
        >>> import cirq
        >>> from qamc_compile import compile_circuit, get_target
        >>> a, b = cirq.LineQubit.range(2)
        >>> bell = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.measure(a, b, key="m"))
        >>> compile_circuit(bell, get_target("line")).counts().two_qubit_gates
        1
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
    ancillas, is_first = min(ancillas, useful_ancillas(widest)), revision == 1
    if is_first and target.couplers is not None:
        region = least_error_region(target.couplers, target.calibration, len(qubits) + ancillas)
    else:
        region = target.place(len(qubits) + ancillas)
    lowering = Lowering(qubits, ancillas)
    if (graph := _graph(region, target.gate_set, is_first)) is None:
        routed = lowered = _lowered(logical, lowering)
        layout = tuple(range(len(region.qubits)))
    else:
        lower = lowering.lower if is_first else lowering.steps
        steps = [segment.with_ops([*lower(segment.ops)]) for segment in logical]
        if region.compact:
            region, graph = _better(region, region.compact, steps, target.gate_set)
        lowered = [segment.with_ops([*flattened(segment.ops)]) for segment in steps]
        routed, layout = route(steps, graph, target.gate_set, 0 if is_first else DEPTH_PRICE)
    if region.gate_sets:
        target = replace(target, gate_set=replace(target.gate_set, others=region.gate_sets))
    gate_set = target.gate_set
    measured = [layout[lowering.wires[qubit]] for qubit in measurement.qubits]
    if is_first or twirl:
        native = uniformly(routed, gate_set, region, measured if twirl else None)
    else:
        native = shortest(routed, gate_set, region)
    bodies: dict[int, Body] = {
        id(ops): Flat(ops, unrouted.ops, gate_set)
        for ops, unrouted in zip(native, lowered, strict=True)
    }
    return CompiledCircuit(
        target,
        region.qubits,
        tuple(region.qubits[wire] for wire in layout[len(qubits) :]),
        measurement.with_qubits(*(region.qubits[wire] for wire in measured)),
        logical,
        [bodies[id(ops)] for ops in native],
        lowering.symbolic,
    )


def _graph(region: Region, gate_set: GateSet, is_first: bool) -> nx.Graph | None:
    """The couplers to route on, or None if there is no need."""
    width = len(region.qubits)
    if region.edges is not None:
        return nx.Graph(sorted(region.edges)) if width > 2 else None
    # An iSWAP does a CZ and a swap for less than the CZ alone, so even then the layout matters.
    swaps_pay = gate_set.price(Kind.CZ_SWAP) < gate_set.price(Kind.CZ) and not is_first
    return nx.complete_graph(width) if swaps_pay and 2 < width <= MOST_WIRES else None


def _better(
    first: Region, second: Region, segments: list[Segment[Step]], gate_set: GateSet
) -> tuple[Region, nx.Graph]:
    """By how the circuit begins. An estimate's circuits all begin alike, and so share qubits."""
    opening = segments[0].ops
    if all(isinstance(step, Op) for step in opening):
        opening = [step for segment in segments[:2] for step in segment.ops]
    options = [(region, nx.Graph(sorted(region.edges or ()))) for region in (first, second)]
    return min(options, key=lambda option: cost_on(option[1], opening, gate_set))


def _lowered(segments: list[Segment[cirq.Operation]], lowering: Lowering) -> list[Segment[Op]]:
    """Loops of the same blocks get one list, and so compile once."""
    known: dict[tuple[cirq.Operation, ...], list[Op]] = {}

    def lower(segment: Segment[cirq.Operation]) -> list[Op]:
        if not segment.is_loop or not all(is_known(op.gate) for op in segment.ops):
            return lowering.lower(segment.ops)
        if (key := tuple(segment.ops)) not in known:
            known[key] = lowering.lower(segment.ops)
        return known[key]

    return [segment.with_ops(lower(segment)) for segment in segments]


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
