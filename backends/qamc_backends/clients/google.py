"""cirq-google's samplers: a processor's, real or virtual, and one that only validates."""

from __future__ import annotations

import sys
import uuid
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import cirq
import duet
import numpy as np

from qamc_backends.base import Limits
from qamc_backends.clients.base import CIRCUITS_IN_A_JOB, Sent, is_instance, overrides
from qamc_backends.clients.cirq_samplers import RUNS, CirqClient, measured, unrolled
from qamc_backends.program import Program

_ENGINE = Limits(moments=10_000, shots=5_000_000, circuits=CIRCUITS_IN_A_JOB)
_JOB = "shots"
"""Each program has one job, of this name. So a program's id is enough to find it again."""
_NOT_FOUND = 404


class ValidatingClient(CirqClient):
    """It checks a circuit against a device and its limits, and gives it to another sampler."""

    def __init__(self, sampler: Any, checker: Any = None) -> None:
        """`checker` is the `ValidatingSampler`, if it is not the sampler itself."""
        super().__init__(sampler)
        self._checker = checker or sampler
        self._wraps(inner := CirqClient(self._checker._sampler))
        self.is_virtual, self._has_batches = inner.is_virtual, inner._has_batches
        if callable(validator := self._checker._validator):
            self.limits = _probed(validator)

    def device(self) -> object:
        return _if_described(self._checker._device)


class ProcessorClient(CirqClient):
    """Each circuit is a job of its own, so that one's failure loses no other's result."""

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        self._processor, self._has_batches = sampler.processor, False
        limits = _ENGINE
        if is_instance(self._processor, "cirq_google.engine", "SimulatedLocalProcessor"):
            self._wraps(inner := ValidatingClient(sampler, self._processor._sampler))
            self.is_virtual = True
            limits = inner.limits if callable(self._processor._validator) else _ENGINE
        elif is_instance(self._processor, "cirq_google", "EngineProcessor"):
            self.is_virtual = False
        self.limits = replace(limits, circuits=min(limits.circuits, sampler.max_concurrent_jobs))
        self.is_queued = not overrides(sampler, sys.modules["cirq_google"].ProcessorSampler, RUNS)

    @property
    def machine(self) -> str:
        return f"Google {self._processor.processor_id}"

    def device(self) -> object:
        return self._device

    @cached_property
    def _device(self) -> object:
        return _if_described(self._processor.get_device())

    def send(
        self, programs: Sequence[Program], shots: Sequence[int], rng: np.random.Generator
    ) -> Sent:
        if not self.is_queued:
            return super().send(programs, shots, rng)
        # A virtual engine's own ids count from 1, and would be found again in any other.
        id, sampler = f"qamc-{uuid.uuid4().hex}", self.sampler
        job = duet.sync(self._processor.run_sweep_async)(
            program=unrolled(programs[0]),
            program_id=id,
            job_id=_JOB,
            repetitions=shots[0],
            run_name=sampler.run_name,
            snapshot_id=sampler.snapshot_id,
            device_config_name=sampler.device_config_name,
        )
        return Sent(lambda: measured(job.results(), programs), id)

    def find(self, id: str, programs: Sequence[Program], rng: np.random.Generator) -> Sent | None:
        holder = self._processor if self.is_virtual else self._processor.engine()
        try:
            job = holder.get_program(id).get_job(_JOB)
            state = job.execution_status()
        except KeyError:
            return None
        except sys.modules["cirq_google.engine"].EngineException as error:
            if getattr(error.__cause__, "code", None) == _NOT_FOUND:
                return None
            raise
        if state.name in ("FAILURE", "CANCELLED", "CANCELLING"):
            return None
        return Sent(lambda: measured(job.results(), programs), id)


def _if_described(device: cirq.Device | None) -> cirq.Device | None:
    return None if device is None or device.metadata is None else device


def _probed(validator: Any) -> Limits:
    """From what a virtual processor's validator accepts. Nothing is run."""
    moment = cirq.Moment(cirq.measure(cirq.GridQubit(0, 0)))

    def refuses(moments: int, shots: int) -> bool:
        circuit = cirq.FrozenCircuit.from_moments(*[moment] * moments)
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
