"""What is known only by its shots: the base of the backends for Cirq's and Qiskit's samplers."""

from __future__ import annotations

import sys
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import cirq
import numpy as np

from qamc_backends.base import MAX_SAMPLED_GATES, Backend, Job, Limits
from qamc_backends.errors import BackendError, SamplingFailure
from qamc_backends.program import Program
from qamc_backends.readout import confused_shots, confusions

CIRCUITS_IN_A_JOB = 100
"""Where a sampler takes batches, and does not say how large."""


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


def is_instance(thing: object, module: str, name: str) -> bool:
    """Without importing anything: if the module is not loaded, this is none of its objects."""
    return isinstance(thing, getattr(sys.modules.get(module), name, ()))
