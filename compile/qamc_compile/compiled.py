"""A compiled circuit: its counts and depths at any k, and its Cirq circuit at any shift."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import cirq

from qamc_compile.blocks import PayoffRotation
from qamc_compile.bodies import Assembly, Body
from qamc_compile.costs import SYNTHESIS_ERROR, GateCounts, t_count
from qamc_compile.depth import Delay, Timing, depth_of, latest, longest_times
from qamc_compile.devices.probing import validates
from qamc_compile.errors import CompileError
from qamc_compile.export import QASM_VERSIONS, assembled_qasm, check_unrolled_size, to_text
from qamc_compile.names import LOOPS
from qamc_compile.ops import Op
from qamc_compile.scheduling import has_rules, packed
from qamc_compile.segments import Segment, with_feedback
from qamc_compile.synthesis.multiplexors import spectrum
from qamc_compile.targets import Target

Params = cirq.ParamResolverOrSimilarType
Spectra = Mapping[int, Any]
_ANY_ANGLES: Spectra = defaultdict(lambda: defaultdict(lambda: 0.7))
"""Stand for the open angles, when a device is asked about a circuit that has no values yet."""


@dataclass(frozen=True, eq=False, repr=False)
class CompiledCircuit:
    """A circuit in a target's native gates. Each method takes values for the symbols it needs.

    Counts and depths are those of the unrolled circuit, without its measurement. Depth is the
    longest path through the gates, or on a device that forbids some gates together, the moments.
    """

    target: Target
    """The device that it is for."""
    qubits: tuple[cirq.Qid, ...]
    """The device's qubits that it uses."""
    ancillas: tuple[cirq.Qid, ...]
    """Where the ancillas are at the end, in |0> again."""
    measurement: cirq.Operation
    _segments: list[Segment[cirq.Operation]]
    _bodies: list[Body]
    _symbolic: list[PayoffRotation]

    def counts(self, params: Params = None) -> GateCounts:
        """Return its gates by kind and by block, with its symbols set by `params`."""
        repeated = zip(self._bodies, self._repetitions(params), strict=True)
        return sum((body.counts * times for body, times in repeated), GateCounts())

    def __post_init__(self) -> None:
        if self._own_device:
            self._validate(self._own_device, self._in_cirq(_ANY_ANGLES))

    def depth(self, params: Params = None) -> int:
        """Return the gates on its longest path, with its symbols set by `params`."""
        if self._is_held_back:
            return self._over_moments(lambda moment: 1, params)
        return depth_of(self._delays, self._repetitions(params), len(self.qubits))

    def two_qubit_depth(self, params: Params = None) -> int:
        if self._is_held_back:
            return self._over_moments(
                lambda moment: max(len(op.wires) for op in moment) - 1, params
            )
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
        """One shot's time on a calibrated target.

        On a Cirq device a moment lasts as its slowest gate. Any other starts each gate when it can.
        """
        calibration = self.target.calibration
        if calibration is None:
            return None
        if self.target.device is None and not self._is_held_back:
            gates = latest(self._durations, self._repetitions(params), len(self.qubits))
        else:
            gates = self._over_moments(lambda moment: max(map(self._lasts, moment)), params)
        return calibration.measurement_ns + float(gates)

    def circuit(self, params: Params = None) -> cirq.Circuit:
        """Return the Cirq circuit for `params`, with each loop as a `cirq.CircuitOperation`."""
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
        """The circuit in one of `export.FORMATS`, which are unrolled, or as `qasm3-loops`."""
        if format == LOOPS:
            return to_text(self.circuit(params), format)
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

    def _over_moments(self, size: Callable[[list[Op]], Any], params: Params) -> Any:
        repeated = zip(self._layers, self._repetitions(params), strict=True)
        return sum(times * sum(map(size, layers)) for layers, times in repeated)

    def _lasts(self, op: Op) -> float:
        known = self.target.calibration
        assert known is not None
        return known.lasts(op.native.name if op.native else "", len(op.wires))

    @cached_property
    def _durations(self) -> list[Timing]:
        width = len(self.qubits)
        return [Delay(longest_times(body.ops, width, self._lasts)) for body in self._bodies]

    @cached_property
    def _delays(self) -> list[Timing]:
        return self._timings(one_qubit_weight=1)

    @cached_property
    def _two_qubit_delays(self) -> list[Timing]:
        return self._timings(one_qubit_weight=0)

    def _timings(self, one_qubit_weight: int) -> list[Timing]:
        width = len(self.qubits)
        known = {body: body.timing(width, one_qubit_weight) for body in set(self._bodies)}
        return [known[body] for body in self._bodies]

    @property
    def _own_device(self) -> cirq.Device | None:
        """A user's own Cirq device. A few sample gates chose its gate set, which proves nothing."""
        return None if self.target.processor else self.target.device

    def _validate(self, device: cirq.Device, circuits: list[cirq.FrozenCircuit]) -> None:
        try:
            for circuit in circuits:
                device.validate_circuit(circuit)
        except ValueError as refusal:
            raise CompileError(
                f"{self.target.name} refuses the compiled circuit: {refusal}"
            ) from None

    @cached_property
    def _is_held_back(self) -> bool:
        """Whether the device makes a gate wait whose qubits are free. Depth is then in moments."""
        if not has_rules(self.target.device):
            return self.target.is_serial
        return any(
            [*map(len, packed(body.ops, len(self.qubits)))] != [*map(len, layers)]
            for body, layers in zip(self._bodies, self._layers, strict=True)
        )

    @cached_property
    def _layers(self) -> list[list[list[Op]]]:
        """Each segment's gates, packed as early as they can go."""
        if self.target.is_serial:
            return [[[op] for op in body.ops] for body in self._bodies]
        device, verdicts = self.target.device, dict[frozenset[object], bool]()

        def allows(layer: list[Op]) -> bool:
            assert device is not None
            if (key := frozenset((op.native, op.wires) for op in layer)) not in verdicts:
                verdicts[key] = validates(device, self._moment(layer, _ANY_ANGLES))
            return verdicts[key]

        rule = allows if has_rules(device) else None
        return [packed(body.ops, len(self.qubits), rule) for body in self._bodies]

    @cached_property
    def _fixed_moments(self) -> list[list[cirq.Moment | None]]:
        """Each layer that has no open angle, made once for every binding."""
        return [
            [
                None if any(op.is_symbolic for op in layer) else self._moment(layer, {})
                for layer in layers
            ]
            for layers in self._layers
        ]

    def _moment(self, layer: list[Op], spectra: Spectra) -> cirq.Moment:
        gate_of, qubits = self.target.gate_set.gate_of, self.qubits
        return cirq.Moment.from_ops(
            *(gate_of(op, spectra).on(*(qubits[wire] for wire in op.wires)) for op in layer)
        )

    def _in_cirq(self, spectra: Spectra) -> list[cirq.FrozenCircuit]:
        """Each segment with its open angles filled in."""
        return [
            cirq.FrozenCircuit.from_moments(
                *(
                    fixed or self._moment(layer, spectra)
                    for layer, fixed in zip(layers, known, strict=True)
                )
            )
            for layers, known in zip(self._layers, self._fixed_moments, strict=True)
        ]


def _spectra(gates: tuple[PayoffRotation, ...]) -> Spectra:
    return {table: spectrum(gate.angles) for table, gate in enumerate(gates)}


@lru_cache(maxsize=6)
def _bind(compiled: CompiledCircuit, gates: tuple[PayoffRotation, ...]) -> list[cirq.FrozenCircuit]:
    circuits = compiled._in_cirq(_spectra(gates))
    if compiled._own_device:
        compiled._validate(compiled._own_device, circuits)
    return circuits
