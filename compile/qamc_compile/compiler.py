"""The passes in order, and the compiled circuit that they produce."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import cirq
import numpy as np

from qamc_compile.blocks import PayoffRotation, Reflection
from qamc_compile.costs import GateCounts, non_clifford, t_count
from qamc_compile.depth import Delay
from qamc_compile.lowering import Lowering
from qamc_compile.merging import merge_one_qubit_gates
from qamc_compile.ops import Op
from qamc_compile.routing import route
from qamc_compile.segments import Segment, merge_multiplexors, split
from qamc_compile.synthesis.multiplexors import spectrum
from qamc_compile.synthesis.reflections import useful_ancillas
from qamc_compile.targets import Target

Params = cirq.ParamResolverOrSimilarType


def compile_circuit(
    circuit: cirq.AbstractCircuit, target: Target, ancillas: int = 0
) -> CompiledCircuit:
    """Synthesise, place, route and translate a circuit that starts in |0...0> and is measured once.

    Loop counts, and the scale and shift of a `PayoffRotation`, may be symbols. The result has one
    structure for all their values.
    """
    logical, measurement = split(circuit)
    logical = merge_multiplexors(logical)
    gates = [op.gate for segment in logical for op in segment.ops]
    widest = max((g.num_qubits() for g in gates if isinstance(g, Reflection)), default=0)
    ancillas = min(ancillas, useful_ancillas(widest))
    qubits = sorted(circuit.all_qubits())
    region = target.place(len(qubits) + ancillas)

    lowering = Lowering(qubits, ancillas)
    lowered = [Segment(lowering.lower(segment.ops), segment.repetitions) for segment in logical]
    routed, layout = route(lowered, region, target.gate_set)
    diagonal = target.gate_set.entangler == cirq.CZ
    native = [
        replace(
            segment,
            ops=merge_one_qubit_gates(
                target.gate_set.translate(segment.ops, region.edges), diagonal_entangler=diagonal
            ),
        )
        for segment in routed
    ]
    measured = [region.qubits[layout[lowering.wires[qubit]]] for qubit in measurement.qubits]
    return CompiledCircuit(
        target,
        region.qubits,
        tuple(region.qubits[wire] for wire in layout[len(qubits) :]),
        measurement.with_qubits(*measured),
        native,
        lowered,
        lowering.symbolic,
    )


@dataclass(frozen=True, eq=False, repr=False)
class CompiledCircuit:
    """A circuit in a target's native gates. Each method takes values for the symbols it needs.

    Counts and depths are those of the unrolled circuit, without its measurement. Depth is the
    longest path through the gates.
    """

    target: Target
    qubits: tuple[cirq.Qid, ...]
    ancillas: tuple[cirq.Qid, ...]
    """Where the ancillas are at the end, in |0> again."""
    measurement: cirq.Operation
    _segments: list[Segment[Op]]
    _unrouted: list[Segment[Op]]
    _symbolic: list[PayoffRotation]

    def counts(self, params: Params = None) -> GateCounts:
        repeated = zip(self._counts, self._repetitions(params), strict=True)
        return sum((counts * times for counts, times in repeated), GateCounts())

    def depth(self, params: Params = None) -> int:
        return self._longest_path(self._delays, params)

    def two_qubit_depth(self, params: Params = None) -> int:
        return self._longest_path(self._two_qubit_delays, params)

    def t_count(self, params: Params = None) -> int:
        """An estimate for the circuit before routing, whose swaps add only Clifford gates."""
        repeated = list(zip(self._non_clifford, self._repetitions(params), strict=True))
        return t_count(
            sum(exact * times for (exact, _), times in repeated),
            sum(arbitrary * times for (_, arbitrary), times in repeated),
        )

    def duration_ns(self, params: Params = None) -> float | None:
        """One shot's time on a calibrated target, where a moment lasts as its slowest gate."""
        calibration = self.target.calibration
        if calibration is None:
            return None
        lasts = {1: calibration.one_qubit_ns, 2: calibration.two_qubit_ns}
        return calibration.measurement_ns + sum(
            times * sum(max(lasts[len(op.wires)] for op in layer) for layer in layers)
            for layers, times in zip(self._layers, self._repetitions(params), strict=True)
        )

    def circuit(self, params: Params = None) -> cirq.Circuit:
        """The Cirq circuit, with each loop as a `cirq.CircuitOperation`."""
        resolver = cirq.ParamResolver(params)
        gates = tuple(cirq.resolve_parameters(gate, resolver) for gate in self._symbolic)
        moments: list[cirq.Moment] = []
        for segment, body in zip(self._segments, _bind(self, gates), strict=True):
            if segment.is_loop:
                loop = cirq.CircuitOperation(body, repetitions=segment.count(resolver))
                moments.append(cirq.Moment(loop))
            else:
                moments += body.moments
        return cirq.Circuit.from_moments(*moments, self.measurement)

    def _repetitions(self, params: Params) -> list[int]:
        resolver = cirq.ParamResolver(params)
        return [segment.count(resolver) for segment in self._segments]

    def _longest_path(self, delays: list[Delay], params: Params) -> int:
        times = np.zeros(len(self.qubits), dtype=np.int64)
        for delay, repetitions in zip(delays, self._repetitions(params), strict=True):
            times = delay.after(times, repetitions)
        return int(times.max())

    @cached_property
    def _counts(self) -> list[GateCounts]:
        return [GateCounts.of(segment.ops, self.target.gate_set) for segment in self._segments]

    @cached_property
    def _non_clifford(self) -> list[tuple[int, int]]:
        return [non_clifford(segment.ops) for segment in self._unrouted]

    @cached_property
    def _delays(self) -> list[Delay]:
        weight = len(self.target.gate_set.one_qubit_names)
        return [Delay(segment.ops, len(self.qubits), weight) for segment in self._segments]

    @cached_property
    def _two_qubit_delays(self) -> list[Delay]:
        return [Delay(segment.ops, len(self.qubits), 0) for segment in self._segments]

    @cached_property
    def _layers(self) -> list[list[list[Op]]]:
        """Each segment's gates, packed as early as they can go."""
        return [_pack(segment.ops, len(self.qubits)) for segment in self._segments]

    @cached_property
    def _fixed_moments(self) -> list[list[list[cirq.Moment] | None]]:
        """The moments of each layer that has no open angle, made once for every binding."""
        return [
            [
                None if any(op.is_symbolic for op in layer) else self._moments(layer, {})
                for layer in layers
            ]
            for layers in self._layers
        ]

    def _moments(self, layer: list[Op], spectra: dict[int, np.ndarray]) -> list[cirq.Moment]:
        """A layer is one moment, or several where a one-qubit unitary is several native gates."""
        gate_set = self.target.gate_set
        moments: list[list[cirq.Operation]] = [[] for _ in gate_set.one_qubit_names]
        for op in layer:
            gates = gate_set.one_qubit_gates(op.matrix(spectra)) if op.factors else None
            for moment, gate in zip(moments, gates or [gate_set.entangler], strict=False):
                moment.append(gate.on(*(self.qubits[wire] for wire in op.wires)))
        return [cirq.Moment.from_ops(*moment) for moment in moments if moment]


def _pack(ops: list[Op], width: int) -> list[list[Op]]:
    layers: list[list[Op]] = []
    free = [0] * width
    for op in ops:
        start = max(free[wire] for wire in op.wires)
        if start == len(layers):
            layers.append([])
        layers[start].append(op)
        for wire in op.wires:
            free[wire] = start + 1
    return layers


@lru_cache(maxsize=4)
def _bind(compiled: CompiledCircuit, gates: tuple[PayoffRotation, ...]) -> list[cirq.FrozenCircuit]:
    """Each segment with its open angles filled in."""
    spectra = {table: spectrum(gate.angles) for table, gate in enumerate(gates)}
    return [
        cirq.FrozenCircuit.from_moments(
            *(
                moment
                for layer, fixed in zip(layers, known, strict=True)
                for moment in fixed or compiled._moments(layer, spectra)
            )
        )
        for layers, known in zip(compiled._layers, compiled._fixed_moments, strict=True)
    ]
