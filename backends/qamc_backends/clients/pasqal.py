"""cirq-pasqal's sampler, which sends circuits to a hosted simulator of neutral atoms."""

from __future__ import annotations

from typing import Any

from qamc_backends.checksums import digest
from qamc_backends.clients.cirq_samplers import VendorClient
from qamc_backends.errors import BackendError


class PasqalClient(VendorClient):
    """It keeps a job's id to itself."""

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        if sampler._device is None:
            raise BackendError("a PasqalSampler needs its device: give it one with device=")
        self.is_virtual = True

    @property
    def machine(self) -> str:
        # The address may hold a password.
        return f"Pasqal {digest(self.sampler.remote_host + repr(self.device()))}"

    def device(self) -> object:
        return self.sampler._device
