"""Any `cirq.Sampler` as a backend, with the limits and the device of one of Google's."""

from __future__ import annotations

import sys
from bisect import bisect_left
from collections.abc import Callable, Sequence
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Job, Limits
from qamc_backends.errors import BackendError
from qamc_backends.precision import single_precision
from qamc_backends.program import Program
from qamc_backends.sampling import CIRCUITS_IN_A_JOB, Sampling, is_instance

_SIMULATORS = (cirq.Simulator, cirq.DensityMatrixSimulator)

_ENGINE = Limits(moments=10_000, shots=5_000_000, circuits=CIRCUITS_IN_A_JOB)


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
        has_noise = has_model or (False if _is_plain_simulator(sampler) else None)
        super().__init__(
            name or type(sampler).__name__, has_noise, is_noisy, limits or _limits(sampler)
        )

    def native_device(self) -> object:
        sampler: Any = self.sampler
        if not is_instance(sampler, "cirq_google", "ProcessorSampler"):
            return None
        device = sampler.processor.get_device()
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
        is_single = is_instance(self.sampler, "qsimcirq", "QSimSimulator") or (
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


def _is_plain_simulator(sampler: cirq.Sampler) -> bool:
    """Whether it has no noise but that of its `noise` attribute. A subclass may have any."""
    qsim = getattr(sys.modules.get("qsimcirq"), "QSimSimulator", None)
    return type(sampler) in (*_SIMULATORS, qsim)


def _unrolled(program: Program) -> cirq.Circuit:
    moments = (moment for run in program.runs for moment in run.moments * run.repetitions)
    key = cirq.measurement_key_name(program.measurement)
    return cirq.Circuit.from_moments(*moments, cirq.measure(*program.measurement.qubits, key=key))


def _limits(sampler: cirq.Sampler) -> Limits:
    is_processor = is_instance(sampler, "cirq_google", "ProcessorSampler")
    holder = getattr(sampler, "processor", sampler) if is_processor else sampler
    validator = getattr(holder, "_validator", None) if "cirq_google" in sys.modules else None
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
