"""A `cirq.Sampler` as a backend."""

from __future__ import annotations

import cirq

from qamc_backends.base import Limits, Work
from qamc_backends.clients.aqt import AQTClient
from qamc_backends.clients.base import is_instance
from qamc_backends.clients.cirq_samplers import CirqClient
from qamc_backends.clients.google import ProcessorClient, ValidatingClient
from qamc_backends.clients.ionq import IonQClient
from qamc_backends.clients.pasqal import PasqalClient
from qamc_backends.clients.qsim import QsimClient
from qamc_backends.sampling import Sampling

CLIENTS: dict[tuple[str, str], type[CirqClient]] = {
    ("cirq_google", "ProcessorSampler"): ProcessorClient,
    ("cirq_google", "ValidatingSampler"): ValidatingClient,
    ("cirq_ionq", "Sampler"): IonQClient,
    ("cirq_aqt", "AQTSampler"): AQTClient,
    ("cirq_pasqal", "PasqalSampler"): PasqalClient,
    ("qsimcirq", "QSimSimulator"): QsimClient,
}
"""By the package and the class of the samplers that each is for."""


class SamplerBackend(Sampling):
    """A `cirq.Sampler`. One of Google's, IonQ's, AQT's or Pasqal's gets that vendor's gates.

    Args:
        sampler: The sampler.
        name: What results and journals call it.
        is_noisy: False declares that it adds no noise, so that a result may have a guarantee. By
            default, only simulators that qamc knows count as noiseless.
        limits: What one job may hold. By default, the vendor's limits, where they are known.
    """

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
        The vendors' `limits` are known."""
        self.sampler = sampler
        kinds = (client for kind, client in CLIENTS.items() if is_instance(sampler, *kind))
        client = next(kinds, CirqClient)(sampler)
        super().__init__(client, name or type(sampler).__name__, is_noisy, limits)
        if client.keeps_loops and self.max_unrolled_gates == Sampling.max_unrolled_gates:
            self.max_unrolled_gates = None  # type: ignore[assignment]

    def expected_seconds(self, work: Work) -> float:
        return self._vendor_client.expected_seconds(work)
