"""cirq-aqt's samplers: AQT's trapped-ion service, and its local simulator."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Limits
from qamc_backends.clients.base import Sent, is_instance
from qamc_backends.clients.cirq_samplers import VendorClient
from qamc_backends.clients.watching import watching
from qamc_backends.errors import WrongShots
from qamc_backends.program import Program

_QUBITS, _LIMITS = 31, Limits(shots=2_000, gates=1_999)
"""From the request models of AQT's own aqt-connector. Its 2,000 operations count the readout."""


class _R(cirq.PhasedXPowGate):
    """The service takes a phase from 0 to 2, and Cirq keeps one from -1 to 1."""

    @property
    def phase_exponent(self) -> Any:
        return super().phase_exponent % 2


class AQTClient(VendorClient):
    """It takes no measurement gate, and reads every qubit. It keeps a job's id to itself."""

    max_qubits = _QUBITS

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        self.limits = _LIMITS
        self._is_local = is_instance(sampler, "cirq_aqt", "AQTSamplerLocalSimulator")
        if self._is_local:
            self.is_virtual = self.is_single_precision = True
            self.has_noise = not sampler.simulate_ideal

    @property
    def machine(self) -> str:
        sampler = self.sampler
        return "AQT local" if self._is_local else f"AQT {sampler.workspace}/{sampler.resource}"

    def noise(self, program: Program) -> str | None:
        return self.earlier_noise()[0]

    def earlier_noise(self) -> list[str | None]:
        return ["AQTNoiseModel" if self.has_noise else None]

    def device(self) -> object:
        return sys.modules["cirq_aqt.aqt_device"].get_aqt_device(_QUBITS)[0]

    def send(
        self, programs: Sequence[Program], shots: Sequence[int], rng: np.random.Generator
    ) -> Sent:
        (program,) = programs
        # The client starts from zeros, and writes over them as many shots as came.
        with watching(sys.modules["cirq_aqt.aqt_sampler"], "get") as replies:
            bits = self.sampler.run(_circuit(program), repetitions=shots[0]).measurements["m"]
        came = [shot for reply in replies for shot in _shots_in(reply.json())]
        if replies and len(came) < shots[0]:
            raise WrongShots(f"it returned {len(came):,} of the {shots[0]:,} shots asked for")
        if any(len(shot) != bits.shape[1] or {*shot} - {0, 1} for shot in came):
            raise WrongShots("it returned a shot that is not a bit for each qubit")
        read = [program.wires[qubit] for qubit in program.measurement.qubits]
        return Sent(lambda: [bits[:, read]])


def _shots_in(reply: Any) -> list[list[int]]:
    response = reply["response"] if isinstance(reply, dict) else {}
    return list(response["result"]["0"]) if response.get("status") == "finished" else []


def _circuit(program: Program) -> cirq.Circuit:
    """On the qubits from 0, each of which needs a gate, as that is how the client counts them."""
    line = {qubit: cirq.LineQubit(wire) for qubit, wire in program.wires.items()}

    def moved(op: cirq.Operation) -> cirq.Operation:
        gate = op.gate
        assert gate is not None
        if isinstance(gate, cirq.PhasedXPowGate):
            gate = _R(exponent=gate.exponent, phase_exponent=gate.phase_exponent)
        return gate.on(*(line[qubit] for qubit in op.qubits))

    moments: list[cirq.Moment] = []
    for run in program.runs:
        moments += [cirq.Moment(map(moved, moment)) for moment in run.moments] * run.repetitions
    circuit = cirq.Circuit.from_moments(*moments)
    circuit.append(cirq.rz(0).on_each(sorted({*line.values()} - circuit.all_qubits())))
    return circuit
