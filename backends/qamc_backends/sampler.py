"""Any `cirq.Sampler` as a backend."""

from __future__ import annotations

import cirq
import numpy as np

from qamc_backends.base import Backend
from qamc_backends.errors import BackendError, SamplingFailure
from qamc_backends.program import Program


class SamplerBackend(Backend):
    """Gives a sampler the compiled circuit, unrolled. The sampler's own seed governs its shots."""

    max_unrolled_gates = 2_000_000
    max_shots = 10**7
    needs_native_gates = True

    def __init__(
        self, sampler: cirq.Sampler, *, name: str | None = None, is_noisy: bool | None = None
    ) -> None:
        """`is_noisy` defaults to whether the sampler has a noise model; set it for hardware."""
        self.sampler = sampler
        self.name = name or type(sampler).__name__
        has_model = getattr(sampler, "noise", cirq.NO_NOISE) not in (cirq.NO_NOISE, None)
        self.is_noisy = has_model if is_noisy is None else is_noisy

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        program = Program.of(circuit)
        gates = sum(run.repetitions * sum(map(len, run.moments)) for run in program.runs)
        if self.max_unrolled_gates is not None and gates > self.max_unrolled_gates:
            raise BackendError(
                f"a sampler takes at most {self.max_unrolled_gates:,} operations, and this circuit "
                f"unrolls to {gates:,}: lower k"
            )
        moments = (moment for run in program.runs for moment in run.moments * run.repetitions)
        unrolled = cirq.Circuit.from_moments(*moments, program.measurement)
        try:
            result = self.sampler.run(unrolled, repetitions=shots)
            bits = np.asarray(result.measurements[cirq.measurement_key_name(program.measurement)])
        except Exception as error:
            raise SamplingFailure(f"the sampler raised {type(error).__name__}: {error}") from error
        width = len(program.measurement.qubits)
        if bits.ndim != 2 or bits.shape[1] != width:
            raise SamplingFailure(f"the sampler returned shape {bits.shape} for {width} qubits")
        outcomes, counts = np.unique(bits @ (1 << np.arange(width)[::-1]), return_counts=True)
        return dict(zip(outcomes.tolist(), counts.tolist(), strict=True))
