"""A Qiskit `BackendV2` or `SamplerV2` as a backend."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Job, Limits
from qamc_backends.errors import BackendError
from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import name_of, to_qiskit
from qamc_backends.sampling import CIRCUITS_IN_A_JOB, Sampling, is_instance


def is_qiskit(thing: object) -> bool:
    return is_instance(thing, "qiskit.providers", "BackendV2") or is_instance(
        thing, "qiskit.primitives", "BaseSamplerV2"
    )


class QiskitBackend(Sampling):
    """Runs our own compiled gates, on the physical qubits that we chose. Nothing is transpiled."""

    def __init__(
        self,
        sampler: Any,
        *,
        name: str | None = None,
        is_noisy: bool | None = None,
        limits: Limits | None = None,
    ) -> None:
        if not is_qiskit(sampler):
            raise BackendError(f"expected a Qiskit BackendV2 or SamplerV2, not {sampler!r}")
        self.sampler, self._backend = sampler, _backend_of(sampler)
        self._target: Any = getattr(self._backend, "target", None)
        name = name or (sampler.name if sampler is self._backend else type(sampler).__name__)
        super().__init__(name, self._has_noise(), is_noisy, limits or _limits(self._backend))
        self.accepts_noise = self._target is not None and "kraus" in self._target.operation_names

    def native_device(self) -> object:
        """None for a simulator that takes the default target's gates on any qubits."""
        target = self._target
        if target is None:
            return None
        is_free = {"u", "cz"} <= set(target.operation_names) and None in target["cz"]
        return None if is_free else self._backend

    def check_native(self, circuit: cirq.AbstractCircuit) -> None:
        program = Program.of(circuit)
        if self._target is None:
            return
        places = self._places(program)
        for op in {id(op): op for run in program.runs for op in run.operations()}.values():
            name, on = name_of(op), tuple(places[qubit] for qubit in op.qubits)
            is_anywhere = name in self._target.operation_names and None in self._target[name]
            if not is_anywhere and not self._target.instruction_supported(name, on):
                raise BackendError(
                    f"{self.name} has no {name} on its qubits {on}: leave out --device, and its "
                    "own gates and couplers are used"
                )

    def _has_noise(self) -> bool | None:
        """False for the simulators that are known to have none, and None if it cannot be told."""
        sampler, backend = self.sampler, self._backend
        kind = type(sampler).__module__.split(".")[0], type(sampler).__name__
        if kind in {("qiskit", "StatevectorSampler"), ("qiskit", "BasicSimulator")}:
            return False
        if kind == ("qiskit_aer", "SamplerV2") and sampler.options.run_options.get("noise_model"):
            return True
        is_plain = kind[0] in ("qiskit", "qiskit_aer") and kind[1].endswith(
            ("SamplerV2", "Simulator")
        )
        if is_plain and type(backend).__name__ == "AerSimulator":
            model = backend.options.noise_model
            return model is not None and not model.is_ideal()
        errors = (
            getattr(found, "error", None)
            for name in getattr(self._target, "operation_names", ())
            for found in self._target[name].values()
        )
        return any(errors) or None

    def _places(self, program: Program) -> dict[cirq.Qid, int]:
        """A line qubit is the physical qubit of its number, where it matters which is used."""
        is_physical = self.is_noisy or self.native_device() is not None
        if is_physical and all(isinstance(qubit, cirq.LineQubit) for qubit in program.qubits):
            return {qubit: qubit.x for qubit in program.qubits}  # type: ignore[attr-defined]
        return program.wires

    def _run(self, programs: Sequence[Program], job: Job) -> Sequence[np.ndarray]:
        circuits, shots = [*map(self._measured, programs)], [shots for _, shots, _ in job]
        rng = job[0][2]
        if self.sampler is not self._backend:
            pubs = [(circuit, None, count) for circuit, count in zip(circuits, shots, strict=True)]
            results = _reseeded(self.sampler, rng).run(pubs).result()
            return [
                _bits(result.data.m.get_counts(), len(c.clbits))
                for result, c in zip(results, circuits, strict=False)
            ]
        # A backend runs all the circuits of a job equally often.
        found: dict[int, np.ndarray] = {}
        for count in dict.fromkeys(shots):
            alike = [at for at, each in enumerate(shots) if each == count]
            has_seed = hasattr(self.sampler.options, "seed_simulator")
            seed = {"seed_simulator": int(rng.integers(2**31 - 2**20))} if has_seed else {}
            result = self.sampler.run([circuits[at] for at in alike], shots=count, **seed).result()
            for number, at in enumerate(alike):
                found[at] = _bits(result.get_counts(number), len(circuits[at].clbits))
        return [found[at] for at in range(len(job))]

    def _measured(self, program: Program) -> Any:
        places = self._places(program)
        has_couplers = self._target is not None and self._target.build_coupling_map() is not None
        width = self._target.num_qubits if has_couplers else max(places.values()) + 1
        circuit = to_qiskit(program, places, width)
        measured = [places[qubit] for qubit in program.measurement.qubits]
        # Qiskit prints its last bit first.
        circuit.measure(measured, circuit.clbits[::-1])
        return circuit


def _bits(counts: dict[str, int], width: int) -> np.ndarray:
    rows = np.array([[int(bit) for bit in outcome] for outcome in counts], np.int8)
    return np.repeat(rows.reshape(-1, width), list(counts.values()), axis=0)


def _backend_of(sampler: Any) -> Any:
    if is_instance(sampler, "qiskit.providers", "BackendV2"):
        return sampler
    # It is a property of Qiskit's sampler, a method of IBM's, and private to Aer's.
    found = getattr(sampler, "backend", None) or getattr(sampler, "_backend", None)
    found = found() if callable(found) else found
    return found if is_instance(found, "qiskit.providers", "BackendV2") else None


def _limits(backend: Any) -> Limits:
    shots = getattr(backend, "max_shots", None)
    bounds = getattr(getattr(backend, "options", None), "validator", {}).get("shots")
    shots = shots or (bounds[1] if isinstance(bounds, tuple) else None)
    circuits = min(getattr(backend, "max_circuits", None) or CIRCUITS_IN_A_JOB, CIRCUITS_IN_A_JOB)
    return Limits(shots=shots, circuits=circuits)


def _reseeded(sampler: Any, rng: np.random.Generator) -> Any:
    """Qiskit's samplers start from their seed again at each call, which would give every round the
    same luck, and so a wrong interval. A seeded one is copied, with the round's own seed."""
    seed, fresh = int(rng.integers(2**31 - 2**20)), copy.copy(sampler)
    if isinstance(getattr(sampler, "_seed", None), int | np.integer):
        # This one even starts again for each circuit, unless it is given a generator.
        takes_generator = is_instance(sampler, "qiskit.primitives", "StatevectorSampler")
        fresh._seed = np.random.default_rng(seed) if takes_generator else seed
        return fresh
    if not hasattr(sampler, "_options"):
        return sampler
    options = copy.deepcopy(sampler._options)
    holder = getattr(options, "simulator", options)
    if not isinstance(getattr(holder, "seed_simulator", None), int | np.integer):
        return sampler
    holder.seed_simulator, fresh._options = seed, options
    return fresh
