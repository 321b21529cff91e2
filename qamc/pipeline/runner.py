"""Running a plan's circuits on a backend, within that backend's limits."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import cirq
import numpy as np

from qamc import progress
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.finance.problem import Computed, Problem
from qamc.pipeline.boundary import blaming
from qamc.pipeline.caps import with_probes
from qamc.pipeline.design import Choices, Circuits
from qamc.pipeline.noise import BackendNoise
from qamc.pipeline.plan import Plan, check_resolution, too_many_shots
from qamc.probes import Probe
from qamc.sizing.fitting import MEASUREMENT, Room
from qamc_backends import Backend, Noise, get_backend
from qamc_backends.feedback import deferred
from qamc_backends.noise.twirled import TwirledNoise
from qamc_backends.program import Program
from qamc_backends.sampling import Sampling
from qamc_backends.twirl import Twirl
from qamc_backends.wide.base import WideBackend
from qamc_backends.wide.marginal import MarginalBackend
from qamc_backends.wide.sampled import SampledBackend
from qamc_compile.synthesis.reflections import useful_ancillas


@dataclass(frozen=True, eq=False)
class Machine:
    """What the user asked to run the circuits on."""

    backend: Backend | None = None
    """None leaves the choice to qamc."""
    noise: Noise | None = None
    has_device: bool = False
    twirls: int | None = None
    """How many a round's shots are spread over, where they are drawn. None leaves it to qamc."""

    def room(self, choices: Choices) -> Room:
        """Whether a wide circuit could be used, and on what."""
        backend = self.backend
        obstacles = {
            "--noise": self.noise is not None,
            f"--device {choices.target.name}": _needs_routing(choices),
            f"--backend {backend and backend.name}": not isinstance(backend, WideBackend | None),
            "--twirl": choices.twirl,
            "--loader-rank": choices.loader_rank is not None,
        }
        first = next((option for option, present in obstacles.items() if present), None)
        name = backend.name if isinstance(backend, WideBackend) else None
        return Room(first, name, is_frugal=choices.fault_tolerant)

    def is_sampled(self, problem: Problem) -> bool:
        if self.backend is None:
            return isinstance(problem.loading, Computed) and not problem.loading.is_summed
        return isinstance(self.backend, SampledBackend)


def _needs_routing(choices: Choices) -> bool:
    return choices.target.name != "all-to-all"


def _simulated_width(circuits: Circuits) -> int:
    """A simulator keeps each outcome that comes on the way in a qubit."""
    return len(circuits.encoding.qubits) + circuits.phase_bits


def _check_feedback(backend: Backend, noise: Noise | None, choices: Choices) -> None:
    obstacles = {
        "--noise": noise is not None,
        "--twirl": choices.twirl,
        f"--backend {backend.name}": backend.needs_native_gates and not backend.takes_feedback,
    }
    for option in (name for name, is_present in obstacles.items() if is_present):
        raise InputError(
            f"--variant iterative measures in mid-circuit, which qamc cannot do with {option}: "
            "leave one of them out"
        )


@dataclass(frozen=True, eq=False)
class Runner:
    backend: Backend
    noise: Noise | None
    """All the noise of a run, the backend's own included."""
    runs_native: bool
    """Whether the compiled circuit runs, and not the blocks that it is equal to."""
    twirl: Twirl | None = None
    """If twirls are drawn at random. Otherwise `noise` is averaged over them, if any are wanted."""
    twirls: int | None = None
    max_depth: int | None = None

    @classmethod
    def of(cls, plan: Plan, machine: Machine) -> Runner:
        backend, noise, choices = machine.backend, machine.noise, plan.design.choices
        runs_native = noise is not None or machine.has_device or choices.twirl
        is_computed = isinstance(plan.design.problem.loading, Computed)
        # A wide backend needs no state vector for the counters, however many they are.
        wants_wide = is_computed or choices.estimator.probes
        if (
            backend is None
            and wants_wide
            and not (noise or choices.twirl or _needs_routing(choices))
        ):
            backend = SampledBackend() if plan.is_sampled else MarginalBackend()
        elif backend is None:
            probes = plan.dry_run(runs=1) if choices.estimator.probes else []
            everything = [*(job.circuits for job in plan.uncapped), *(each[0] for each in probes)]
            width = max(map(_simulated_width, everything), default=0)
            width += min(choices.ancillas, useful_ancillas(width)) if runs_native else 0
            backend = get_backend("auto", noisy=noise is not None, qubits=width)
        if noise is not None and not backend.accepts_noise:
            raise InputError(
                f"--backend {backend.name} cannot simulate --noise: use superoperator, "
                "density-matrix or qsim"
            )
        if isinstance(backend, WideBackend):
            if choices.twirl:
                raise Unsupported("twirl", f"on --backend {backend.name}, which runs blocks")
            if _needs_routing(choices):
                raise InputError(
                    f"--backend {backend.name} runs blocks, and not the gates routed for a "
                    "--device: leave one of them out"
                )
            runs_native = False
        if any(job.circuits.has_feedback for job in plan.uncapped):
            _check_feedback(backend, noise, choices)
        if backend.is_noisy:
            noise = BackendNoise(backend, () if noise is None else noise.models)
        twirl = Twirl(choices.target.gate_set.one_qubit_gates) if choices.twirl else None
        if twirl and not (backend.is_noisy or isinstance(backend, Sampling)):
            if machine.twirls is not None:
                raise NoEffectError("twirls", f"on {backend.name}, which averages over them all")
            noise, twirl = noise and TwirledNoise(noise.models, twirl), None
        runs_native |= backend.needs_native_gates
        return cls(backend, noise, runs_native, twirl, machine.twirls, plan.max_depth)

    def fitted(self, plan: Plan) -> Plan:
        """With k capped to the backend's limit on moments, if it has one."""
        backend, caps = self.backend, []
        if (limit := backend.job_limits.moments) is None:
            return plan
        for job in plan.uncapped:
            none, one = (self._moments(job.circuits, k) for k in (0, 1))
            if none > limit:
                which = "qpe's circuit" if job.circuits.phase_bits else "even the circuit at k = 0"
                cure = "raise --epsilon" if job.circuits.phase_bits else "lower --qubits"
                raise LimitError(
                    f"{which} has {none:,} moments, and {backend.name} takes {limit:,}: {cure}"
                )
            if one > none:
                cap, estimator = (limit - none) // (one - none), plan.design.estimator
                caps.append(
                    with_probes(cap, job.circuits, estimator, job.goal, self._moments, limit)
                )
        reason = f"{backend.name}'s limit of {limit:,} moments"
        return replace(plan, backend_cap=(min(caps), reason)) if caps else plan

    def _moments(self, circuits: Circuits, k: int = 0) -> int:
        return Program.of(self.circuit(circuits, k, 0.0), feedback=circuits.has_feedback).moments

    @property
    def draws_twirls(self) -> bool:
        return self.twirl is not None

    def split(self, shots: int) -> list[int]:
        """A round's shots, shared evenly among its twirls, and so that each share fits a job."""
        # Twirls add variance as 1/count, and shots as 1/shots, so the count must grow with them.
        count = min(self.twirls or math.ceil(2 * math.sqrt(shots)), shots) if self.twirl else 1
        count = max(count, -(-shots // (self.backend.job_limits.shots or shots)))
        return [shots // count + (i < shots % count) for i in range(count)]

    def own_error(self, plan: Plan) -> float:
        """In currency, of a backend that drops or samples paths. This is when it does its work."""
        backend, loading = self.backend, plan.design.problem.loading
        if not isinstance(backend, WideBackend):
            return 0.0
        dates = loading.dates if isinstance(loading, Computed) and not plan.is_sampled else 1
        backend.on_progress = progress.by_date(f"running on {backend.name}", dates)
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
        if not self.runs_native:
            return circuits.logical(k, shift)
        with blaming("--noise"):
            native = circuits.native(k, shift)
            native = self.twirl.drawn(native, rng) if self.twirl and rng else native
            return self.noise.attach(native) if self.noise and self.noise.models else native

    def check(self, plan: Plan) -> None:
        """Refuse at once what would fail later."""
        backend = self.backend
        for job in plan.uncapped:
            self._check_width(job.circuits, is_compiled=False)
            resolution, what = backend.resolution, backend.name
            # Counting gates takes a compile, which a backend with one resolution need not wait for.
            if type(backend).resolution_at is not Backend.resolution_at:
                gates = job.circuits.oracle_gates
                resolution = backend.resolution_at(gates)
                what += f", on {gates:,} gates," if resolution > backend.resolution else ""
            way_out = ", or a backend in double precision, such as statevector or superoperator"
            check_resolution(plan, job.goal, resolution, what, way_out)
            self._check_width(job.circuits, is_compiled=self.runs_native)
        plan.check()
        for job in plan.jobs if self.runs_native else ():
            # A model or a device that does not suit the compiled circuit fails on any k.
            with blaming("--backend"):
                backend.check_native(self.circuit(job.circuits, 1, 0.0))
        # No method spends more than about 1000/ε² shots on a circuit, so most runs need no trial.
        roomy = all(1000 / job.goal.epsilon**2 < backend.max_shots for job in plan.jobs)
        may_not_fit = plan.design.estimator.probes and backend.max_qubits is not None
        if not roomy or may_not_fit or backend.max_unrolled_gates is not None:
            for circuits, k, shots in plan.dry_run(runs=1):
                self.check_circuit(circuits, k, shots)

    def check_circuit(self, circuits: Circuits, k: int, shots: int) -> None:
        backend = self.backend
        if shots > backend.max_shots:
            raise too_many_shots(shots, backend.name, backend.max_shots)
        if isinstance(circuits.form, Probe):
            self._check_probe(circuits)
        limit = backend.max_unrolled_gates
        if (
            limit is not None
            and (gates := circuits.compiled.counts(circuits.params(k)).gates) > limit
        ):
            raise LimitError(
                f"the circuit at k = {k:,} unrolls to {gates:,} gates, and {backend.name} takes at "
                f"most {limit:,}: set --max-k, raise --epsilon, or use a built-in --backend"
            )

    def _check_probe(self, circuits: Circuits) -> None:
        """Each is designed from the shots so far, so the checks before the first did not see it."""
        self._check_width(circuits, is_compiled=False)
        self._check_width(circuits, is_compiled=self.runs_native)
        if self.max_depth is not None and (depth := circuits.depth(0)) > self.max_depth:
            raise LimitError(
                f"a circuit came out at a depth of {depth:,}, past --max-depth: use --max-k instead"
            )

    def _check_width(self, circuits: Circuits, *, is_compiled: bool) -> None:
        backend, most = self.backend, self.backend.max_qubits
        width = len(circuits.compiled.qubits) if is_compiled else circuits.logical_width
        width += (
            0 if backend.takes_feedback else _simulated_width(circuits) - circuits.logical_width
        )
        if most is None or width <= most:
            return
        if circuits.encoding.loading.work:
            cure = "leave out --form, or use --backend auto with no --noise or --device"
        else:
            cure = (
                "raise --epsilon, which sets how many qubits count the phase"
                if circuits.phase_bits
                else "lower --qubits"
            )
            cure += "" if backend.name == "qsim" else ", or try --backend qsim"
        raise LimitError(
            f"the circuit has {width} qubits, and memory limits {backend.name} to {most}: {cure}"
        )
