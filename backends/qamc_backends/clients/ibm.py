"""qiskit-ibm-runtime's samplers and backends, on a processor or on a stored copy of one."""

from __future__ import annotations

import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Limits
from qamc_backends.clients.aer_settings import SEED_SPACING
from qamc_backends.clients.base import CIRCUITS_IN_A_JOB, Sent, is_instance
from qamc_backends.clients.qiskit import QiskitClient, backend_of
from qamc_backends.matrices import PerGate
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import name_of

_RUNTIME = "qiskit_ibm_runtime"
_EXECUTIONS, _TWO_QUBIT_GATES = 10_000_000, 5_000_000
"""For a job, from IBM's guide "Job limits". It enforces neither `max_shots` nor `max_circuits`."""
_INSTRUCTIONS = 26_800_000
"""On each qubit, in a job. No one circuit that a sampler is sent has so many."""
_COSTS, _COSTLIEST_GATE = {"rz": 1, "sx": 2, "x": 2}, 5
_READ_AND_RESET = 10 + 17 + 50
"""The instructions that the guide counts for each gate; and for a measurement, a reset and an
initialisation."""
_TWIRL, _DECOUPLING = 7, 17
"""The most that IBM's twirling adds for a two-qubit gate, and its decoupling for a pause."""
_LEAST_TWIRLED, _RANDOMIZATIONS = 64, 32
"""The shots that IBM's own twirling gives each random circuit, and the most such circuits, unless
it is told otherwise."""


def is_ibms(sampler: object) -> bool:
    kinds = (*type(sampler).__mro__, *type(backend_of(sampler)).__mro__)
    return any(kind.__module__.startswith(_RUNTIME + ".") for kind in kinds)


class IBMClient(QiskitClient):
    def __init__(self, sampler: Any, is_noisy: bool | None) -> None:
        if is_instance(sampler, _RUNTIME, "IBMBackend"):
            # Its own `run` only says to use a sampler.
            sampler = sys.modules[_RUNTIME].SamplerV2(sampler)
        self.is_queued = is_instance(backend_of(sampler), _RUNTIME, "IBMBackend")
        super().__init__(sampler, is_noisy)
        self.is_virtual = not self.is_queued or bool(
            self.backend.configuration().simulator or getattr(self.backend, "is_mock", False)
        )

    def groups(
        self, programs: Sequence[Program], shots: Sequence[int], is_seeded: bool
    ) -> Iterable[list[int]]:
        for alike in super().groups(programs, shots, is_seeded):
            job, used = list[int](), Counter[cirq.Qid]()
            for at in alike:
                own = self._control_instructions(programs[at])
                if job and max((used + own).values()) > _INSTRUCTIONS:
                    yield job
                    job, used = [], Counter()
                job.append(at)
                used += own
            yield job

    def _control_instructions(self, program: Program) -> Counter[cirq.Qid]:
        """On each qubit, with room for what the sampler's own options add."""
        options = self.sampler.options
        twirl = _TWIRL * bool(getattr(getattr(options, "twirling", None), "enable_gates", False))
        decouples = getattr(getattr(options, "dynamical_decoupling", None), "enable", False)
        pause = _DECOUPLING * bool(decouples)
        cost = PerGate(lambda op: _COSTS.get(name_of(op, self._names), _COSTLIEST_GATE) + pause)
        used, everywhere = Counter[cirq.Qid](), _READ_AND_RESET + _TWIRL + pause
        for run in program.runs:
            for op in run.operations():
                everywhere += run.repetitions * twirl * (len(op.qubits) == 2)
                for qubit in op.qubits:
                    used[qubit] += run.repetitions * cost(op)
        return used + Counter(dict.fromkeys(program.qubits, everywhere))

    def find(self, id: str, programs: Sequence[Program], rng: np.random.Generator) -> Sent | None:
        if not self.is_queued:
            return None
        try:
            job = self.backend.service.job(id)
        except sys.modules[_RUNTIME + ".exceptions"].RuntimeJobNotFound:
            return None
        return self._unless_failed(job, programs)

    def _limits(self) -> Limits:
        """IBM's own twirling rounds shots up to fill its random circuits, or fixes their number."""
        shots, twirling = _EXECUTIONS, getattr(self.sampler.options, "twirling", None)
        if twirling is not None and (twirling.enable_gates or twirling.enable_measure):
            sizes = twirling.num_randomizations, twirling.shots_per_randomization
            fixed = [size for size in sizes if isinstance(size, int)]
            if len(fixed) == 2:
                return Limits(shots=fixed[0] * fixed[1], two_qubit_gates=_TWO_QUBIT_GATES)
            shots = max(shots - CIRCUITS_IN_A_JOB * max([_LEAST_TWIRLED, *fixed]), 1)
            if not self.is_queued and (self.has_noise or self._aer.is_stored_device):
                # Aer runs a circuit's twirls as one job, so they must not outrun their seeds.
                count, each = (size if isinstance(size, int) else 0 for size in sizes)
                if not each:
                    shots = min(shots, SEED_SPACING * (count or _RANDOMIZATIONS))
                elif each > SEED_SPACING:
                    shots = each
        return Limits(shots=shots, circuits=CIRCUITS_IN_A_JOB, two_qubit_gates=_TWO_QUBIT_GATES)
