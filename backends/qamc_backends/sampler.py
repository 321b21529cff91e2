"""What is known only by its shots: any `cirq.Sampler`, and the base that Qiskit's share."""

from __future__ import annotations

import sys
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np
import qsimcirq

from qamc_backends.base import MAX_SAMPLED_GATES, Backend, Job, Limits
from qamc_backends.errors import BackendError, SamplingFailure
from qamc_backends.program import Program
from qamc_backends.qsim import single_precision
from qamc_backends.readout import confused_shots, confusions

_SIMULATORS = (cirq.Simulator, cirq.DensityMatrixSimulator, qsimcirq.QSimSimulator)
"""These have no noise but that of their `noise` attribute. A subclass may have any."""
CIRCUITS_IN_A_JOB = 100
"""Where a sampler takes batches, and does not say how large."""
_ENGINE = Limits(moments=10_000, shots=5_000_000, circuits=CIRCUITS_IN_A_JOB)


class Sampling(Backend):
    """Gives a sampler compiled circuits, unrolled, and checks the bits that come back."""

    max_unrolled_gates = MAX_SAMPLED_GATES
    max_shots = 10**7
    needs_native_gates = True
    is_undeclared = False
    """Whether it counts as noisy only because nothing says that it is not."""

    def __init__(
        self, name: str, has_noise: bool | None, is_noisy: bool | None, limits: Limits
    ) -> None:
        """`has_noise` is what can be seen of the sampler, and `is_noisy` what its user says."""
        self.name, self.job_limits = name, limits
        self.is_undeclared = is_noisy is None and has_noise is None
        self.is_noisy = has_noise is not False if is_noisy is None else is_noisy
        if limits.shots is not None and self.max_shots == Sampling.max_shots:
            # Shots are held in memory only a job at a time.
            self.max_shots = 10**9
        if type(self).sample is not Sampling.sample:
            # A subclass that has its own way to run a circuit must see every one.
            self.job_limits = replace(limits, circuits=1)

    @abstractmethod
    def _run(self, programs: Sequence[Program], job: Job) -> Sequence[np.ndarray]:
        """For each circuit, a row of bits for each shot, as measured and with nothing inverted."""

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        return self.sample_job([(circuit, shots, rng)])[0]

    def sample_job(self, job: Job) -> list[dict[int, int]]:
        programs = [Program.of(circuit, feedback=self.takes_feedback) for circuit, _, _ in job]
        for program in programs:
            program.check_unrolled(self.max_unrolled_gates)
        try:
            returned = [np.asarray(bits) for bits in self._run(programs, job)]
        except BackendError:
            raise
        except Exception as error:
            raise SamplingFailure(f"the sampler raised {type(error).__name__}: {error}") from error
        if len(returned) != len(job):
            raise SamplingFailure(f"the sampler ran {len(returned)} of {len(job)} circuits")
        return [
            _counted(bits, program, rng)
            for bits, program, (_, _, rng) in zip(returned, programs, job, strict=True)
        ]


def _counted(bits: np.ndarray, program: Program, rng: np.random.Generator) -> dict[int, int]:
    width = sum(len(measurement.qubits) for measurement in program.measurements)
    if bits.ndim != 2 or bits.shape[1] != width:
        raise SamplingFailure(f"the sampler returned shape {bits.shape} for {width} qubits")
    # Not every sampler honours a confusion map or an inverted bit, so both are applied here.
    bits = confused_shots(bits.astype(np.int64), confusions(program.measurement), rng)
    outcomes, counts = np.unique(bits @ (1 << np.arange(width)[::-1]), return_counts=True)
    return dict(zip(outcomes.tolist(), counts.tolist(), strict=True))


class SamplerBackend(Sampling):
    """Any `cirq.Sampler`. Its own seed governs its shots."""

    takes_feedback = True

    def __init__(
        self,
        sampler: cirq.Sampler,
        *,
        name: str | None = None,
        is_noisy: bool | None = None,
        limits: Limits | None = None,
    ) -> None:
        """A sampler counts as noisy unless it is known not to be, or `is_noisy` says otherwise.
        The `limits` of Google's samplers are known."""
        self.sampler = sampler
        has_model = getattr(sampler, "noise", cirq.NO_NOISE) not in (cirq.NO_NOISE, None)
        has_noise = has_model or (False if type(sampler) in _SIMULATORS else None)
        super().__init__(
            name or type(sampler).__name__, has_noise, is_noisy, limits or _limits(sampler)
        )

    def native_device(self) -> object:
        google = sys.modules.get("cirq_google")
        if google is None or not isinstance(self.sampler, google.ProcessorSampler):
            return None
        device = self.sampler.processor.get_device()
        return None if device.metadata is None else device

    def check_native(self, circuit: cirq.AbstractCircuit) -> None:
        if isinstance(device := self.native_device(), cirq.Device):
            try:
                device.validate_circuit(_unrolled(Program.of(circuit, feedback=True)))
            except ValueError as error:
                raise BackendError(
                    f"{self.name}'s processor refuses the circuit ({error}): leave out --device "
                    "and --noise, and its own gates and qubits are used"
                ) from None

    def resolution_at(self, gates: int) -> float:
        is_single = isinstance(self.sampler, qsimcirq.QSimSimulator) or (
            isinstance(self.sampler, _SIMULATORS)
            and getattr(self.sampler, "_dtype", None) == np.complex64
        )
        return single_precision(gates) if is_single else self.resolution

    def _run(self, programs: Sequence[Program], job: Job) -> Sequence[np.ndarray]:
        circuits, shots = [*map(_unrolled, programs)], [shots for _, shots, _ in job]
        if len(job) == 1:
            results = [self.sampler.run(circuits[0], repetitions=shots[0])]
        else:
            results = [sweep[0] for sweep in self.sampler.run_batch(circuits, repetitions=shots)]
        return [
            np.hstack(
                [result.measurements[cirq.measurement_key_name(op)] for op in each.measurements]
            )
            for result, each in zip(results, programs, strict=False)
        ]


def _unrolled(program: Program) -> cirq.Circuit:
    moments = (moment for run in program.runs for moment in run.moments * run.repetitions)
    key = cirq.measurement_key_name(program.measurement)
    return cirq.Circuit.from_moments(*moments, cirq.measure(*program.measurement.qubits, key=key))


def _limits(sampler: cirq.Sampler) -> Limits:
    google = sys.modules.get("cirq_google")
    is_processor = google is not None and isinstance(sampler, google.ProcessorSampler)
    holder = getattr(sampler, "processor", sampler) if is_processor else sampler
    validator = getattr(holder, "_validator", None) if google is not None else None
    if callable(validator):
        return _probed(validator)
    if is_processor:
        return _ENGINE
    # Cirq's own `run_batch` runs one circuit at a time, and loses them all if the last fails.
    names = ("run_batch", "run_batch_async")
    has_batches = any(getattr(type(sampler), n) is not getattr(cirq.Sampler, n) for n in names)
    return Limits(circuits=CIRCUITS_IN_A_JOB if has_batches else 1)


def _probed(validator: Any) -> Limits:
    """From what a virtual processor's validator accepts. Nothing is run."""
    measured = cirq.Moment(cirq.measure(cirq.GridQubit(0, 0)))

    def refuses(moments: int, shots: int) -> bool:
        circuit = cirq.FrozenCircuit.from_moments(*[measured] * moments)
        try:
            validator([circuit], [{}], shots)
        except Exception:
            return True
        return False

    if refuses(1, 1):
        return _ENGINE

    def most(is_refused: Callable[[int], bool], bits: int) -> int | None:
        top = next((2**i for i in range(bits) if is_refused(2**i)), None)
        return top and bisect_left(range(1, top + 1), True, key=is_refused)

    moments, shots = most(lambda n: refuses(n, 1), 20), most(lambda n: refuses(1, n), 32)
    return Limits(moments, shots, CIRCUITS_IN_A_JOB)
