"""`qsimcirq.QSimSimulator`, by the route that the `qsim` backend takes."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import cirq
import numpy as np

from qamc_backends.base import Work, draw_counts
from qamc_backends.clients.base import Sent, overrides, repeated
from qamc_backends.clients.cirq_samplers import CirqClient
from qamc_backends.matrices import PerGate
from qamc_backends.program import Program
from qamc_backends.qsim import Engine, QsimBackend, TrajectoryBackend

_RUNNING = (
    *("run", "run_batch", "run_batch_async", "run_sweep", "run_sweep_iter"),
    *("_run", "_sample_measure_results", "_translate_circuit", "get_seed"),
)
"""All that a circuit would go through. A subclass that has its own of any is really called."""


class QsimClient(CirqClient):
    """It runs the simulator's own module, with its options and its seeds, and keeps the loops."""

    def __init__(self, sampler: Any) -> None:
        super().__init__(sampler)
        self._made: tuple[QsimBackend, TrajectoryBackend] | None = None
        self._is_unitary = PerGate(cirq.has_unitary)

    @property
    def keeps_loops(self) -> bool:
        """A noise model may depend on a gate's place in the whole circuit, so the simulator applies
        its own. Trajectories then take most of the time on either route."""
        has_own_way = overrides(self.sampler, sys.modules["qsimcirq"].QSimSimulator, _RUNNING)
        return not has_own_way and self.sampler.noise == cirq.NO_NOISE

    def expected_seconds(self, work: Work) -> float:
        return self._backends()[work.has_noise].expected_seconds(work) if self.keeps_loops else 0.0

    def send(
        self, programs: Sequence[Program], shots: Sequence[int], rng: np.random.Generator
    ) -> Sent:
        if not self.keeps_loops:
            return super().send(programs, shots, rng)
        # With no seed it has NumPy's global generator, and the run's own is as good and repeats.
        if self.sampler._prng is not np.random:
            rng = np.random.default_rng(self.sampler.get_seed())
        bits = [self._bits(*each, rng) for each in zip(programs, shots, strict=True)]
        return Sent(lambda: bits)

    def _bits(self, program: Program, shots: int, rng: np.random.Generator) -> np.ndarray:
        qubits, (exact, trajectories) = program.measurement.qubits, self._backends()
        bare = replace(program, measurement=cirq.measure(*qubits))
        if all(self._is_unitary(op) for run in program.runs for op in run.operations()):
            counts = draw_counts(exact.law(bare), shots, rng)
        else:
            counts = trajectories.counts(bare, shots, rng)
        return repeated(counts, len(qubits))

    def _backends(self) -> tuple[QsimBackend, TrajectoryBackend]:
        """For its options as they now are, since they can be changed between runs."""
        engine = Engine(self.sampler._sim_module, dict(self.sampler.qsim_options))
        if self._made is None or self._made[0].engine != engine:
            self._made = QsimBackend(engine), TrajectoryBackend(engine)
        return self._made
