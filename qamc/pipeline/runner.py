"""The circuits that a backend is sent: blocks or native gates, with their twirls and noise."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import cirq
import numpy as np

from qamc import progress
from qamc.budget import MEASUREMENT
from qamc.errors import LimitError
from qamc.finance.problem import Computed
from qamc.lineage import initialise
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Circuits
from qamc.pipeline.plan import Plan
from qamc_backends import Backend, Noise
from qamc_backends.feedback import deferred
from qamc_backends.sparse.noise import BlockNoise
from qamc_backends.twirl import Twirl


@dataclass(frozen=True, eq=False)
class Runner:
    """A backend, with all that is settled about how it runs one estimate's circuits."""

    backend: Backend
    noise: Noise | None
    """All the noise of a run, the backend's own included."""
    runs_native: bool
    """Whether the compiled circuit runs, and not the blocks that it is equal to."""
    twirl: Twirl | None = None
    """If twirls are drawn at random. Otherwise `noise` is averaged over them, if any are wanted."""
    twirls: int | None = None
    max_depth: int | None = None
    assumed: Noise | None = None
    """What --assume-noise names. It is believed, and never simulated."""
    measures_noise: bool = False
    epsilon: float = math.inf
    """What the estimate must reach, which a circuit from another compiler must be true to."""
    versions: Mapping[str, str] = field(default_factory=dict)
    """By option, a hash of the code of the user's named parts."""

    @property
    def is_assumed(self) -> bool:
        """Whether --assume-noise was given."""
        return self.assumed is not None or self.measures_noise

    @property
    def believed(self) -> Noise | None:
        """The model that an estimate may rely on: none, for a backend's own noise."""
        if self.is_assumed:
            return self.assumed
        return None if self.backend.is_noisy else self.noise

    def sweeps(self, circuits: Circuits) -> bool:
        """Whether each outcome has a further bit, which says if the workspace was found dirty."""
        return isinstance(self.noise, BlockNoise) and bool(circuits.encoding.loading.work)

    def split(self, shots: int) -> list[int]:
        """A round's shots, shared evenly among its twirls, and so that each share fits a job."""
        # Twirls add variance as 1/count, and shots as 1/shots, so the count must grow with them.
        count = min(self.twirls or math.ceil(2 * math.sqrt(shots)), shots) if self.twirl else 1
        count = max(count, -(-shots // (self.backend.job_limits.shots or shots)))
        return [shots // count + (i < shots % count) for i in range(count)]

    def own_error(self, plan: Plan) -> float:
        """In currency, of a backend that drops or samples paths. This is when it does its work."""
        backend, loading = self.backend, plan.design.problem.loading
        if not backend.runs_paths:
            return 0.0
        dates = loading.dates if isinstance(loading, Computed) and not plan.is_sampled else 1
        initialise(backend, on_progress=progress.by_date(f"running on {backend.name}", dates))
        gamma, total = MEASUREMENT * plan.precision.gamma, 0.0
        for job in plan.jobs:
            scale, parts = abs(job.circuits.part.scale), len(plan.jobs)
            with blaming("--backend", LimitError):
                circuit = self.circuit(job.circuits, 0, 0.0)
                total += scale * backend.own_error(
                    circuit, plan.simulation / scale / parts, gamma / parts
                )
        return total

    def circuit(
        self, circuits: Circuits, k: int, shift: float, rng: np.random.Generator | None = None
    ) -> cirq.Circuit:
        """With `rng`, one random twirl of it, if those are drawn."""
        if circuits.has_feedback and not self.backend.takes_feedback:
            return deferred(circuits.native(k) if self.runs_native else circuits.logical(k))
        if self.backend.runs_gatewise and not self.runs_native:
            blocks = circuits.gatewise(k, shift, is_swept=self.noise is not None)
            return self.noise.attach(blocks) if self.noise else blocks
        if not self.runs_native:
            return circuits.logical(k, shift)
        with blaming("--noise"):
            native = circuits.native(k, shift)
            native = self.twirl.drawn(native, rng) if self.twirl and rng else native
            return self.noise.attach(native) if self.noise and self.noise.models else native
