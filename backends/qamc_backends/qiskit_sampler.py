"""A Qiskit `BackendV2` or `SamplerV2` as a backend."""

from __future__ import annotations

from typing import Any

from qamc_backends.base import Limits
from qamc_backends.clients.base import is_instance
from qamc_backends.clients.ibm import IBMClient, is_ibms
from qamc_backends.clients.qiskit import QiskitClient
from qamc_backends.errors import BackendError
from qamc_backends.sampling import Sampling


def is_qiskit(thing: object) -> bool:
    return is_instance(thing, "qiskit.providers", "BackendV2") or is_instance(
        thing, "qiskit.primitives", "BaseSamplerV2"
    )


class QiskitBackend(Sampling):
    """A Qiskit backend or sampler. It runs qamc's compiled gates, and nothing is transpiled.

    Args:
        sampler: A `BackendV2` or a `SamplerV2`.
        name: What results and journals call it.
        is_noisy: False declares that it adds no noise, so that a result may have a guarantee. By
            default, only simulators that qamc knows count as noiseless.
        limits: What one job may hold. By default, the vendor's limits, where they are known.
    """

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
        self.sampler = sampler
        client = (IBMClient if is_ibms(sampler) else QiskitClient)(sampler, is_noisy)
        name = name or (sampler.name if sampler is client.backend else type(sampler).__name__)
        super().__init__(client, name, is_noisy, limits)
