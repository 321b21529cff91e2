"""A compiled circuit: its counts and depths at any k, and its Cirq circuit at any shift."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import cirq
import numpy as np

from qamc_compile.blocks import PayoffRotation
from qamc_compile.bodies import Assembly, Body
from qamc_compile.costs import SYNTHESIS_ERROR, GateCounts, t_count
from qamc_compile.depth import Timing, depth_of
from qamc_compile.export import QASM_VERSIONS, assembled_qasm, check_unrolled_size, to_text
from qamc_compile.ops import Op
from qamc_compile.segments import Segment, with_feedback
from qamc_compile.synthesis.multiplexors import spectrum
from qamc_compile.targets import Target

Params = cirq.ParamResolverOrSimilarType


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
    _segments: list[Segment[cirq.Operation]]
    _bodies: list[Body]
    _symbolic: list[PayoffRotation]

    def counts(self, params: Params = None) -> GateCounts:
        repeated = zip(self._bodies, self._repetitions(params), strict=True)
        return sum((body.counts * times for body, times in repeated), GateCounts())

    def depth(self, params: Params = None) -> int:
        if self.target.is_serial:
            return self.counts(params).gates
        return depth_of(self._delays, self._repetitions(params), len(self.qubits))

    def two_qubit_depth(self, params: Params = None) -> int:
        if self.target.is_serial:
            return self.counts(params).two_qubit_gates
        return depth_of(self._two_qubit_delays, self._repetitions(params), len(self.qubits))

    def t_count(self, params: Params = None, *, error: float = SYNTHESIS_ERROR) -> int:
        """If each native rotation were synthesised alone, and all shared an operator-norm `error`.

        It is of the circuit before routing, whose swaps add only Clifford gates.
        """
        repeated = list(zip(self._bodies, self._repetitions(params), strict=True))
        return t_count(
            sum(body.non_clifford[0] * times for body, times in repeated),
            sum(body.non_clifford[1] * times for body, times in repeated),
            error,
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
        moments: list[cirq.Moment] = []
        for segment, body in zip(self._segments, _bind(self, self._bound(params)), strict=True):
            if segment.is_loop:
                loop = cirq.CircuitOperation(body, repetitions=segment.count(params))
                moments.append(cirq.Moment(loop))
            elif segment.condition:
                moments += map(cirq.Moment, with_feedback(segment, list(body.all_operations())))
            else:
                moments += body.moments
        return cirq.Circuit.from_moments(*moments, self.measurement)

    def to_text(self, format: str, params: Params = None) -> str:
        """The circuit in one of `export.FORMATS`, with its loops written out."""
        assemblies = [body for body in self._bodies if isinstance(body, Assembly)]
        has_feedback = any(segment.condition for segment in self._segments)
        if not assemblies or has_feedback or format not in QASM_VERSIONS:
            check_unrolled_size(self.counts(params).gates)
            return to_text(self.circuit(params), format)
        runs = list(zip(assemblies, self._repetitions(params), strict=True))
        spectra = _spectra(self._bound(params))
        return assembled_qasm(runs, spectra, self.qubits, self.measurement, QASM_VERSIONS[format])

    def _bound(self, params: Params) -> tuple[PayoffRotation, ...]:
        return tuple(cirq.resolve_parameters(gate, params) for gate in self._symbolic)

    def _repetitions(self, params: Params) -> list[int]:
        return [segment.count(params) for segment in self._segments]

    @cached_property
    def _delays(self) -> list[Timing]:
        return self._timings(one_qubit_weight=len(self.target.gate_set.one_qubit_names))

    @cached_property
    def _two_qubit_delays(self) -> list[Timing]:
        return self._timings(one_qubit_weight=0)

    def _timings(self, one_qubit_weight: int) -> list[Timing]:
        width = len(self.qubits)
        known = {body: body.timing(width, one_qubit_weight) for body in set(self._bodies)}
        return [known[body] for body in self._bodies]

    @cached_property
    def _layers(self) -> list[list[list[Op]]]:
        """Each segment's gates, packed as early as they can go."""
        if self.target.is_serial:
            return [[[op] for op in body.ops] for body in self._bodies]
        return [_pack(body.ops, len(self.qubits)) for body in self._bodies]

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
            for moment, gate in zip(
                moments, gates or [gate_set.on(op.wires).entangler], strict=False
            ):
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


def _spectra(gates: tuple[PayoffRotation, ...]) -> dict[int, np.ndarray]:
    return {table: spectrum(gate.angles) for table, gate in enumerate(gates)}


@lru_cache(maxsize=6)
def _bind(compiled: CompiledCircuit, gates: tuple[PayoffRotation, ...]) -> list[cirq.FrozenCircuit]:
    """Each segment with its open angles filled in."""
    spectra = _spectra(gates)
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
