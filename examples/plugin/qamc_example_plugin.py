"""Two ways to add a backend. An entry point names anything that, called, returns one."""

import cirq
import numpy as np

from qamc_backends import Backend, SamplerBackend


class PlainBackend(Backend):
    """A backend of your own implements one method."""

    accepts_noise = False
    max_qubits = 20

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        simulator = cirq.Simulator(dtype=np.complex128, seed=int(rng.integers(2**32)))
        return dict(simulator.run(circuit, repetitions=shots).histogram(key="m"))


def cirq_sampler() -> Backend:
    """Or wrap any `cirq.Sampler`. It has a guarantee only if known or declared noiseless."""
    return SamplerBackend(cirq.Simulator(seed=1), is_noisy=False)
