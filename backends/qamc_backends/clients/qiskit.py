"""A Qiskit `SamplerV2` or `BackendV2`, of no vendor in particular."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from numpy.typing import ArrayLike

from qamc_backends.base import Limits
from qamc_backends.checksums import checksum
from qamc_backends.clients import aer_noise
from qamc_backends.clients.aer_settings import SEED_SPACING, AerSettings
from qamc_backends.clients.base import (
    CIRCUITS_IN_A_JOB,
    Bits,
    Client,
    Sent,
    is_instance,
    repeated,
)
from qamc_backends.clients.watching import watching
from qamc_backends.errors import BackendError, WrongShots
from qamc_backends.instructions import InstructionSet, of_target
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import name_of, to_qiskit
from qamc_backends.seeds import drawn_seed

_SIMULATORS = ("qiskit", "qiskit_aer")
"""Packages in which every sampler and backend runs locally."""
_FILLING = (("qiskit.primitives", "BackendSamplerV2"), ("qiskit_aer.primitives", "SamplerV2"))
"""These give zeros if their backend lists no shots, and copies if it lists one."""


class QiskitClient(Client):
    """Runs our own compiled gates, on the physical qubits that we chose. Nothing is transpiled."""

    def __init__(self, sampler: Any, is_noisy: bool | None) -> None:
        """`is_noisy` is what its user says of it."""
        super().__init__(sampler)
        self.backend = backend_of(sampler)
        self._target: Any = getattr(self.backend, "target", None)
        self._names = frozenset(getattr(self._target, "operation_names", ()))
        self._aer = AerSettings(sampler, self.backend)
        self.takes_channels, self.has_noise = "kraus" in self._names, self._seen_noise()
        self.is_single_precision = self._aer["precision"] == "single"
        self._wants_noise, model = is_noisy is not False, self._aer.users_model
        self._left_out = (
            aer_noise.noiseless_alternatives(model, self._names) if model else frozenset()
        )
        self._names -= self._left_out
        self.is_virtual = _package(self.backend or sampler) in _SIMULATORS or None
        self.limits = self._limits()
        is_noisy = self.has_noise is not False if is_noisy is None else is_noisy
        self._is_physical = is_noisy or self.device() is not None

    @cached_property
    def _known(self) -> InstructionSet:
        own = () if self._target is None else of_target(self._target).named.values()
        return InstructionSet(each for each in own if each.name in self._names)

    @property
    def machine(self) -> str | None:
        return getattr(self.backend, "name", None)

    def approximation(self, qubits: int) -> str | None:
        if self.has_noise is False and self._aer.noise_model is not None:
            return "it was given a noise model after it was wrapped. Wrap it again"
        return self._aer.approximation(qubits)

    def unfired(self, program: Program) -> str | None:
        if (model := self._aer.users_model) is None:
            return None
        names = aer_noise.unfired(model, self._instructions(program))
        return f"noise on {', '.join(names)}" if names else None

    def noise(self, program: Program) -> str | None:
        self._aer.settle()
        model = self._aer.noise_model
        parts = [*(aer_noise.described(model) if model else ()), *self._calibration()]
        return checksum(parts) if parts else None

    def earlier_noise(self) -> list[str | None]:
        model = self._aer["noise_model"]
        text = None if model is None or model.is_ideal() else aer_noise.earlier_text(model)
        return [text, None] if self._aer.is_stored_device else [text]

    def device(self) -> object:
        """None for a simulator that takes the default target's gates on any qubits."""
        if self._left_out:
            return aer_noise.without(self.backend, self._target, self._left_out)
        is_free = {"u", "cz"} <= self._names and None in self._target["cz"]
        return None if is_free or self._target is None else self.backend

    def check(self, program: Program) -> None:
        target, sent = self._target, self._instructions(program)
        for name, on in sent if target else ():
            is_anywhere = name == "measure" or (name in self._names and None in target[name])
            if not is_anywhere and not target.instruction_supported(name, on):
                raise ValueError(f"it has no {name} on its qubits {on}")
        model = self._aer.users_model
        if model is not None and self._wants_noise and not aer_noise.fired(model, sent):
            local = f" of the qubits {model.noise_qubits}" if model.noise_qubits else ""
            raise BackendError(
                f"its noise model would never fire: the errors are on "
                f"{', '.join(model.noise_instructions) or 'delay'}{local}, and the circuit has "
                f"{', '.join(sorted({name for name, _ in sent}))} on the qubits "
                f"{sorted({qubit for _, on in sent for qubit in on})}. Put errors on those"
            )

    def groups(
        self, programs: Sequence[Program], shots: Sequence[int], is_seeded: bool
    ) -> Iterable[list[int]]:
        """All the circuits of a job run equally often. A sampler may seed each alike, too."""
        if is_seeded and self.sampler is not self.backend:
            yield from super().groups(programs, shots, is_seeded)
            return
        for count in dict.fromkeys(shots):
            alike = [at for at, n in enumerate(shots) if n == count]
            is_shared = count > SEED_SPACING and self._may_be_aer
            yield from [[at] for at in alike] if is_shared else [alike]

    @property
    def _may_be_aer(self) -> bool:
        options = getattr(self.backend, "options", None)
        is_seedable = hasattr(options, "seed_simulator") and self.is_virtual is not False
        return bool(self.is_virtual) or is_seedable

    def send(
        self, programs: Sequence[Program], shots: Sequence[int], rng: np.random.Generator
    ) -> Sent:
        circuits = [*map(self._measured, programs)]
        if self.sampler is not self.backend:
            job = self._sampled(circuits, shots[0])
        else:
            has_seed = hasattr(self.sampler.options, "seed_simulator")
            seed = {"seed_simulator": drawn_seed(rng)} if has_seed else {}
            job = self.sampler.run(circuits, shots=shots[0], **seed)
        return self._sent(job, programs)

    def _sampled(self, circuits: Sequence[Any], shots: int) -> Any:
        pubs = [(circuit, None, shots) for circuit in circuits]
        if self.backend is None or not any(is_instance(self.sampler, *kind) for kind in _FILLING):
            return self.sampler.run(pubs)
        with watching(self.backend, "run") as jobs:
            (job := self.sampler.run(pubs)).result()
        for result in (each for own in jobs for each in own.result().results):
            if (came := len(getattr(result.data, "memory", None) or ())) < min(shots, 2):
                raise WrongShots(
                    f"its backend listed {came:,} of the {shots:,} shots asked for. If it gives "
                    "only counts, pass the backend itself"
                )
        return job

    def find(self, id: str, programs: Sequence[Program], rng: np.random.Generator) -> Sent | None:
        """Qiskit has no rule for this, but its providers agree on a name."""
        if self.sampler is not self.backend or not hasattr(self.backend, "retrieve_job"):
            return None
        return self._unless_failed(self.backend.retrieve_job(id), programs)

    def _unless_failed(self, job: Any, programs: Sequence[Program]) -> Sent | None:
        status = job.status()
        has_failed = getattr(status, "name", status) in ("ERROR", "CANCELLED")
        return None if has_failed else self._sent(job, programs)

    def _sent(self, job: Any, programs: Sequence[Program]) -> Sent:
        def wait() -> Bits:
            result = job.result()
            if self.sampler is not self.backend:
                return [each.data.m.to_bool_array() for each in result]
            return [
                repeated(
                    {int(bits, 2): n for bits, n in result.get_counts(at).items()},
                    len(program.measurement.qubits),
                )
                for at, program in enumerate(programs)
            ]

        return Sent(wait, str(job.job_id()) if hasattr(job, "job_id") else None)

    def _limits(self) -> Limits:
        backend = self.backend
        bounds = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
        shots = getattr(backend, "max_shots", None)
        shots = shots or (bounds[1] if isinstance(bounds, tuple) else None)
        circuits = getattr(backend, "max_circuits", None) or CIRCUITS_IN_A_JOB
        return Limits(shots=shots, circuits=min(circuits, CIRCUITS_IN_A_JOB))

    def _calibration(self) -> Iterator[tuple[object, ArrayLike]]:
        """A stored device's, from which a sampler may make a noise model of its own."""
        target = self._target
        if not self._aer.is_stored_device or target is None:
            return
        for name in sorted(target.operation_names):
            for on, found in sorted(target[name].items(), key=lambda entry: entry[0] or ()):
                error, seconds = (getattr(found, each, 0) or 0 for each in ("error", "duration"))
                yield (name, [*map(int, on or ())]), (error, 1e6 * seconds)
        for known in target.qubit_properties or ():
            yield "qubit", [1e3 * (getattr(known, each, 0) or 0) for each in ("t1", "t2")]

    def _instructions(self, program: Program) -> list[aer_noise.Instruction]:
        places = self._places(program)
        operations = {id(op): op for run in program.runs for op in run.operations()}.values()
        gates = (
            (name_of(op, self._known, on), on)
            for op in operations
            for on in [tuple(places[q] for q in op.qubits)]
        )
        return [
            *dict.fromkeys(gates),
            *(("measure", (places[q],)) for q in program.measurement.qubits),
        ]

    def _seen_noise(self) -> bool | None:
        """False for the simulators that are known to have none, and None if it cannot be told."""
        if self._aer.noise_model is not None:
            return True
        is_plain = all(
            _package(each) in _SIMULATORS for each in (self.sampler, self.backend) if each
        )
        kind = type(self.backend or self.sampler).__name__
        if is_plain and kind in ("StatevectorSampler", "BasicSimulator", "AerSimulator"):
            return False
        properties = (found for name in self._names for found in self._target[name].values())
        return any(getattr(found, "error", None) for found in properties) or None

    def _places(self, program: Program) -> dict[cirq.Qid, int]:
        """A line qubit is the physical qubit of its number, where it matters which is used."""
        if self._is_physical and all(isinstance(q, cirq.LineQubit) for q in program.qubits):
            return {qubit: qubit.x for qubit in program.qubits}  # type: ignore[attr-defined]
        return program.wires

    def _measured(self, program: Program) -> Any:
        places = self._places(program)
        has_couplers = self._target is not None and self._target.build_coupling_map() is not None
        width = self._target.num_qubits if has_couplers else max(places.values()) + 1
        circuit = to_qiskit(program, places, width, self._known)
        measured = [places[qubit] for qubit in program.measurement.qubits]
        # Qiskit prints its last bit first.
        circuit.measure(measured, circuit.clbits[::-1])
        return circuit


def backend_of(sampler: Any) -> Any:
    if is_instance(sampler, "qiskit.providers", "BackendV2"):
        return sampler
    # It is a property of Qiskit's sampler, a method of IBM's, and private to Aer's.
    found = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    found = found() if callable(found) else found
    return found if is_instance(found, "qiskit.providers", "BackendV2") else None


def _package(thing: object) -> str:
    return type(thing).__module__.partition(".")[0]
