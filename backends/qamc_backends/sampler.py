"""Any `cirq.Sampler` as a backend."""

from __future__ import annotations

import cirq
import numpy as np
import qsimcirq

from qamc_backends.base import Backend
from qamc_backends.errors import BackendError, SamplingFailure
from qamc_backends.program import Program
from qamc_backends.qsim import single_precision
from qamc_backends.readout import confused_shots, confusions

_SIMULATORS = (cirq.Simulator, cirq.DensityMatrixSimulator, qsimcirq.QSimSimulator)
"""These have no noise but that of their `noise` attribute. A subclass may have any."""


class SamplerBackend(Backend):
    """Gives a sampler the compiled circuit, unrolled. The sampler's own seed governs its shots."""

    max_unrolled_gates = 2_000_000
    max_shots = 10**7
    needs_native_gates = True

    def __init__(
        self, sampler: cirq.Sampler, *, name: str | None = None, is_noisy: bool | None = None
    ) -> None:
        """A sampler counts as noisy unless it is known not to be, or `is_noisy` says otherwise."""
        self.sampler = sampler
        self.name = name or type(sampler).__name__
        has_model = getattr(sampler, "noise", cirq.NO_NOISE) not in (cirq.NO_NOISE, None)
        self.is_undeclared = is_noisy is None and not has_model and type(sampler) not in _SIMULATORS
        """Whether it counts as noisy only because nothing says that it is not."""
        self.is_noisy = has_model or self.is_undeclared if is_noisy is None else is_noisy

    def resolution_at(self, gates: int) -> float:
        is_single = isinstance(self.sampler, qsimcirq.QSimSimulator) or (
            isinstance(self.sampler, _SIMULATORS)
            and getattr(self.sampler, "_dtype", None) == np.complex64
        )
        return single_precision(gates) if is_single else self.resolution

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
        measurement, key = program.measurement, cirq.measurement_key_name(program.measurement)
        # Not every sampler honours a confusion map, so it is applied to the shots here.
        if steps := confusions(measurement):
            measurement = cirq.measure(*measurement.qubits, key=key)
        unrolled = cirq.Circuit.from_moments(*moments, measurement)
        try:
            result = self.sampler.run(unrolled, repetitions=shots)
            bits = np.asarray(result.measurements[key])
        except Exception as error:
            raise SamplingFailure(f"the sampler raised {type(error).__name__}: {error}") from error
        width = len(program.measurement.qubits)
        if bits.ndim != 2 or bits.shape[1] != width:
            raise SamplingFailure(f"the sampler returned shape {bits.shape} for {width} qubits")
        bits = confused_shots(bits, steps, rng) if steps else bits
        outcomes, counts = np.unique(bits @ (1 << np.arange(width)[::-1]), return_counts=True)
        return dict(zip(outcomes.tolist(), counts.tolist(), strict=True))
