"""Running a plan's circuits on a backend, within that backend's limits."""

from __future__ import annotations

from dataclasses import dataclass

import cirq

from qamc import checks
from qamc.errors import InputError, LimitError
from qamc.options.settings import Settings
from qamc.pipeline.boundary import blaming
from qamc.pipeline.design import Circuits
from qamc.pipeline.noise import read_noise
from qamc.pipeline.plan import Plan, check_resolution, too_many_shots
from qamc_backends import Backend, Noise, describe_backends, get_backend
from qamc_compile.synthesis.reflections import useful_ancillas


@dataclass(frozen=True, eq=False)
class Runner:
    backend: Backend
    noise: Noise | None
    runs_native: bool
    """Whether the compiled circuit runs, and not the blocks that it is equal to."""

    @classmethod
    def of(cls, plan: Plan, settings: Settings) -> Runner:
        noise, choice = read_noise(settings["noise"], plan.design.target), settings["backend"]
        if isinstance(choice, str):
            known = describe_backends()
            choice = choice if choice in known else choice.lower().replace("_", "-")
            checks.one_of("backend", choice, known)
        elif not isinstance(choice, Backend | cirq.Sampler):
            raise InputError(
                f"--backend must be one name, a Backend or a cirq.Sampler, not {choice!r}"
            )
        runs_native = noise is not None or "device" in settings.given
        width = max((job.circuits.logical_width for job in plan.uncapped), default=0)
        width += min(settings["ancillas"], useful_ancillas(width)) if runs_native else 0
        with blaming("--backend"):
            backend = get_backend(choice, noisy=noise is not None, qubits=width)
        if noise is not None and not backend.accepts_noise:
            raise InputError(
                f"--backend {backend.name} cannot simulate --noise: use superoperator, "
                "density-matrix or qsim"
            )
        return cls(backend, noise, runs_native or backend.needs_native_gates)

    def circuit(self, circuits: Circuits, k: int, shift: float) -> cirq.Circuit:
        if not self.runs_native:
            return circuits.logical(k, shift)
        with blaming("--noise"):
            native = circuits.native(k, shift)
            return native if self.noise is None else self.noise.attach(native)

    def check(self, plan: Plan) -> None:
        """Refuse at once what would fail later."""
        backend = self.backend
        for job in plan.uncapped:
            self._check_width(job.circuits.logical_width, job.circuits)
            way_out = ", or a backend in double precision, such as statevector or superoperator"
            check_resolution(plan, job.goal, backend.resolution, backend.name, way_out)
            if self.runs_native:
                self._check_width(len(job.circuits.compiled.qubits), job.circuits)
        plan.check()
        # No method spends more than about 1000/ε² shots on a circuit, so most runs need no trial.
        roomy = all(1000 / job.goal.epsilon**2 < backend.max_shots for job in plan.jobs)
        if not roomy or backend.max_unrolled_gates is not None:
            for circuits, k, shots in plan.dry_run(runs=1):
                self.check_circuit(circuits, k, shots)

    def check_circuit(self, circuits: Circuits, k: int, shots: int) -> None:
        backend = self.backend
        if shots > backend.max_shots:
            raise too_many_shots(shots, backend.name, backend.max_shots)
        limit = backend.max_unrolled_gates
        if (
            limit is not None
            and (gates := circuits.compiled.counts(circuits.params(k)).gates) > limit
        ):
            raise LimitError(
                f"the circuit at k = {k:,} unrolls to {gates:,} gates, and {backend.name} takes at "
                f"most {limit:,}: set --max-k, raise --epsilon, or use a built-in --backend"
            )

    def _check_width(self, width: int, circuits: Circuits) -> None:
        most = self.backend.max_qubits
        if most is not None and width > most:
            cure = (
                "raise --epsilon, which sets qpe's width"
                if circuits.phase_bits
                else "lower --qubits"
            )
            other = "" if self.backend.name == "qsim" else ", or try --backend qsim"
            raise LimitError(
                f"the circuit has {width} qubits, and memory limits {self.backend.name} to {most}: "
                f"{cure}{other}"
            )
