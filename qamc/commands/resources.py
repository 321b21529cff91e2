"""Costs without simulating."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Unpack

from qamc.commands import reading
from qamc.commands.problems import counted, drafted, sized
from qamc.errors import InputError, LimitError, Unsupported
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import ResourceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.design import Circuits
from qamc.pipeline.fault_tolerance import FaultTolerant, fault_tolerant
from qamc.pipeline.noise import fidelity
from qamc.pipeline.plan import Plan, Schedule
from qamc.pipeline.pricing import Setup
from qamc.pipeline.results import Report
from qamc.pipeline.rotations import ROTATIONS
from qamc.pipeline.runner import Machine
from qamc.pipeline.surface_code import SurfaceCode
from qamc_backends import Noise


@dataclass(frozen=True)
class CircuitCost:
    """One shot of one compiled circuit."""

    device: str
    k: int
    qubits: int
    depth: int
    two_qubit_depth: int
    gates: int
    two_qubit_gates: int
    t_count: int
    duration_us: float | None
    fidelity: float | None
    gates_by_kind: Mapping[str, int]
    gates_by_block: Mapping[str, int]
    two_qubit_gates_by_block: Mapping[str, int]


@dataclass(frozen=True)
class EstimateCost:
    """A whole estimate: its `bound`, or a `typical` dry run, with or without the cap."""

    device: str
    kind: str
    max_k: int | None
    rounds: int | None
    """Rounds of the method for a bound, and circuits for a dry run."""
    shots: int | None
    grover_calls: int | None
    oracle_calls: int | None
    gates: int | None
    two_qubit_gates: int | None


@dataclass(frozen=True, repr=False)
class Resources(Report):
    qubits: int
    k_bound: int | None
    k_cap: int | None
    """The lowest cap among the devices."""
    loader_error: float
    inputs: Mapping[str, Any]
    warnings: tuple[str, ...]
    rows: tuple[CircuitCost, ...]
    totals: tuple[EstimateCost, ...]
    fault_tolerant: FaultTolerant | None = None

    def to_dict(self) -> dict[str, Any]:
        found = super().to_dict()
        return {k: v for k, v in found.items() if k != "fault_tolerant" or v is not None}


def resources(problem: Problem | None = None, **options: Unpack[ResourceOptions]) -> Resources:
    """Compile and count, for each k and for the whole estimate. `device` may be a list.

    With `fault_tolerant`, the result's attribute of that name has the cost under error correction.
    """
    given = options.get("device")
    devices = given if isinstance(given, list | tuple) else [given]
    if not devices:
        raise InputError("--device must name at least one device")
    asked = [_Asked.of(problem, {**options, "device": device}) for device in devices]
    # The devices share one problem, which must suit the least able.
    room = max((each.setup.room for each in asked), key=lambda room: room.tables_only is not None)
    subject, code = asked[0].subject, asked[0].code
    # A fault-tolerant cost states its errors, so even sizes that the user chose are measured.
    built = (sized if code else counted)(subject, asked[0].setup.precision, room)
    costings = [each.costing(built) for each in asked]
    plan, report, warnings = costings[0].plan, None, list[str]()
    with one_thread():
        plan.check()
        if code:
            request = subject.request if isinstance(subject, Problem) else subject
            report, warnings = fault_tolerant(plan, request, code, asked[0].seed)
        per_rotation = report.t_per_rotation if report else None
        rows = tuple(row for costing in costings for row in costing.rows(per_rotation))
        totals = tuple(total for costing in costings for total in costing.totals())
    names = [costing.plan.design.target.name for costing in costings]
    caps = [costing.plan.cap for costing in costings if costing.plan.cap is not None]
    return Resources(
        qubits=max(row.qubits for row in rows),
        k_bound=plan.k_bound,
        k_cap=min(caps, default=None),
        loader_error=plan.design.loader_error,
        inputs={**costings[0].inputs, "device": ",".join(names)},
        warnings=(*plan.warnings, *warnings),
        rows=rows,
        totals=totals,
        fault_tolerant=report,
    )


def check_resources(options: Mapping[str, Any]) -> None:
    """Raise what `resources` would for one device, without the work of sizing or compiling."""
    asked = _Asked.of(None, options)
    asked.costing(drafted(asked.subject, asked.setup.room))


@dataclass(frozen=True, eq=False)
class _Asked:
    """The options for one device, read and checked."""

    subject: Problem | Request
    setup: Setup
    noise: Noise | None
    ks: tuple[int, ...] | None
    seed: int
    code: SurfaceCode | None

    @classmethod
    def of(cls, problem: Problem | None, options: Mapping[str, Any]) -> _Asked:
        settings = Settings(ResourceOptions, options)
        subject = reading.read_subject(problem, settings)
        choices, spec = reading.read_choices(settings, only_circuits=True), settings["noise"]
        choices = replace(choices, twirl=bool(settings["twirl"]))
        target, precision = choices.target, reading.read_precision(settings)
        noise = reading.read_noise(spec or ("device" if target.processor else None), target)
        if settings.given.get("variant") == "iterative":
            if spec is not None:
                raise Unsupported("noise", "on --variant iterative, which measures in mid-circuit")
            noise = None
        setup = Setup(choices, precision, Machine(noise=noise), reading.noise_text(spec))
        ks = None if choices.sets_k else settings["k"]
        code = settings.build(SurfaceCode, "a surface code") if choices.fault_tolerant else None
        asked = cls(subject, setup, noise, ks, settings["seed"] or 0, code)
        settings.finish()
        return asked

    def costing(self, problem: Problem) -> Costing:
        plan = replace(self.setup.plan(problem), is_simulated=self.code is None)
        return Costing(plan, self.noise, self.ks, self.seed, self.setup.echo(problem))


@dataclass(frozen=True, eq=False)
class Costing:
    """A report for one device."""

    plan: Plan
    noise: Noise | None
    ks: tuple[int, ...] | None
    seed: int
    inputs: dict[str, Any]

    def rows(self, per_rotation: int | None) -> list[CircuitCost]:
        """T gates are the fault-tolerant circuit's, if it is known what its rotations take."""
        self.plan.check()
        dearest = self.plan.dearest
        if self.plan.design.estimator.probes and self.plan.jobs:
            run = self.plan.dry_run(seed=self.seed)
            shown = sorted({k: circuits for circuits, k, _ in run}.items())
        else:
            ks = [dearest.form.steps] if dearest.form else self.ks or self._ladder()
            shown = [(k, dearest) for k in ks]
        return [self._row(circuits, k, per_rotation) for k, circuits in shown]

    def totals(self) -> list[EstimateCost]:
        totals = [self._bound()]
        for kind in ("typical", "typical-uncapped")[: 1 + self.plan.is_capped]:
            # A job with too many shots to draw has no typical run, but its circuits have costs.
            with suppress(LimitError):
                run = self.plan.dry_run(capped=kind == "typical", seed=self.seed)
                totals.append(self._typical(kind, run))
        return totals

    def _ladder(self) -> list[int]:
        top = self.plan.deepest
        if top is None:
            top = max((k for _, k, _ in self.plan.dry_run(seed=self.seed)), default=0)
        return sorted({0, top, *(2**power for power in range(top.bit_length()))})

    def _row(self, circuits: Circuits, k: int, per_rotation: int | None) -> CircuitCost:
        compiled, params = circuits.compiled, circuits.params(k)
        counts, duration = compiled.counts(params), compiled.duration_ns(params)
        blocks = counts.by_block()
        if per_rotation is None:
            # An error δ in the whole circuit moves (2k + 1)θ by at most δ.
            error = ROTATIONS * self.plan.precision.epsilon * (2 * k + 1) / abs(circuits.part.scale)
            t_count = compiled.t_count(params, error=min(error, 0.1))
        else:
            t_count = circuits.tolerant().counts(params).t_count(per_rotation)
        return CircuitCost(
            device=circuits.target.name,
            k=k,
            qubits=len(compiled.qubits),
            depth=compiled.depth(params),
            two_qubit_depth=compiled.two_qubit_depth(params),
            gates=counts.gates,
            two_qubit_gates=counts.two_qubit_gates,
            t_count=t_count,
            duration_us=None if duration is None else duration / 1000,
            fidelity=None if self.noise is None else fidelity(self.noise, circuits, k),
            gates_by_kind=counts.by_kind(),
            gates_by_block={name: block.gates for name, block in blocks.items()},
            two_qubit_gates_by_block={
                name: block.two_qubit_gates for name, block in blocks.items()
            },
        )

    def _bound(self) -> EstimateCost:
        total, circuits = self.plan.bound, self.plan.dearest
        shots, calls = total("shots"), total("grover_calls")
        derived: tuple[int | None, ...] = (None, None, None)
        if shots is not None and calls is not None and not self.plan.design.estimator.probes:
            # Counts are linear in k: every shot pays for k = 0, and every call for one step.
            zero, one = (circuits.compiled.counts(circuits.params(k)) for k in (0, 1))
            derived = (
                shots + 2 * calls,
                shots * zero.gates + calls * (one.gates - zero.gates),
                shots * zero.two_qubit_gates + calls * (one.two_qubit_gates - zero.two_qubit_gates),
            )
        device = circuits.target.name
        return EstimateCost(
            device, "bound", self.plan.deepest, total("rounds"), shots, calls, *derived
        )

    def _typical(self, kind: str, run: Schedule) -> EstimateCost:
        counts = [
            circuits.compiled.counts(circuits.params(k)) * shots for circuits, k, shots in run
        ]
        return EstimateCost(
            device=self.plan.design.target.name,
            kind=kind,
            max_k=max((k for _, k, _ in run), default=0),
            rounds=len(run),
            shots=sum(shots for _, _, shots in run),
            grover_calls=sum(shots * k for _, k, shots in run),
            oracle_calls=sum(shots * (2 * k + 1) for _, k, shots in run),
            gates=sum(count.gates for count in counts),
            two_qubit_gates=sum(count.two_qubit_gates for count in counts),
        )
