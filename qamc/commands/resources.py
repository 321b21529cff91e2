"""Costs without simulating."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Unpack

from qamc.commands import reading
from qamc.commands.problems import counted, drafted
from qamc.errors import InputError, LimitError
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import ResourceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.design import Circuits
from qamc.pipeline.noise import fidelity
from qamc.pipeline.plan import Plan, Schedule
from qamc.pipeline.pricing import Setup
from qamc.pipeline.results import Report
from qamc.pipeline.runner import Machine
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


def resources(problem: Problem | None = None, **options: Unpack[ResourceOptions]) -> Resources:
    """Compile and count, for each k and for the whole estimate. `device` may be a list."""
    given = options.get("device")
    devices = given if isinstance(given, list | tuple) else [given]
    if not devices:
        raise InputError("--device must name at least one device")
    asked = [_Asked.of(problem, {**options, "device": device}) for device in devices]
    # The devices share one problem, which must suit the least able.
    room = max((each.setup.room for each in asked), key=lambda room: room.tables_only is not None)
    built = counted(asked[0].subject, asked[0].setup.precision, room)
    costings = [each.costing(built) for each in asked]
    with one_thread():
        rows = tuple(row for costing in costings for row in costing.rows())
        totals = tuple(total for costing in costings for total in costing.totals())
    plan = costings[0].plan
    names = [costing.plan.design.target.name for costing in costings]
    caps = [costing.plan.cap for costing in costings if costing.plan.cap is not None]
    return Resources(
        qubits=max(row.qubits for row in rows),
        k_bound=plan.k_bound,
        k_cap=min(caps, default=None),
        loader_error=plan.design.loader_error,
        inputs={**costings[0].inputs, "device": ",".join(names)},
        warnings=plan.warnings,
        rows=rows,
        totals=totals,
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

    @classmethod
    def of(cls, problem: Problem | None, options: Mapping[str, Any]) -> _Asked:
        settings = Settings(ResourceOptions, options)
        subject = reading.read_subject(problem, settings)
        choices, spec = reading.read_choices(settings, only_circuits=True), settings["noise"]
        target, precision = choices.target, reading.read_precision(settings)
        noise = reading.read_noise(spec or ("device" if target.processor else None), target)
        setup = Setup(choices, precision, Machine(noise=noise), reading.noise_text(spec))
        ks = None if choices.method == "qpe" else settings["k"]
        asked = cls(subject, setup, noise, ks, settings["seed"] or 0)
        settings.finish()
        return asked

    def costing(self, problem: Problem) -> Costing:
        plan = self.setup.plan(problem)
        bits = max((job.circuits.phase_bits for job in plan.uncapped), default=0)
        ks = (2**bits - 1,) if bits else self.ks
        return Costing(plan, self.noise, ks, self.seed, self.setup.echo(problem))


@dataclass(frozen=True, eq=False)
class Costing:
    """A report for one device."""

    plan: Plan
    noise: Noise | None
    ks: tuple[int, ...] | None
    seed: int
    inputs: dict[str, Any]

    @property
    def _circuits(self) -> Circuits:
        """Of a split's two parts, the dearer."""
        candidates = [job.circuits for job in self.plan.jobs] or self.plan.design.circuits
        return max(candidates, key=lambda circuits: (circuits.phase_bits, circuits.depth(1)))

    def rows(self) -> list[CircuitCost]:
        self.plan.check()
        return [self._row(self._circuits, k) for k in self.ks or self._ladder()]

    def totals(self) -> list[EstimateCost]:
        totals = [self._bound()]
        for kind in ("typical", "typical-uncapped")[: 1 + self.plan.is_capped]:
            # A job with too many shots to draw has no typical run, but its circuits have costs.
            with suppress(LimitError):
                run = self.plan.dry_run(capped=kind == "typical", seed=self.seed)
                totals.append(self._typical(kind, run))
        return totals

    def _deepest(self) -> int | None:
        return self.plan.cap if self.plan.is_capped else self.plan.k_bound

    def _ladder(self) -> list[int]:
        top = self._deepest()
        if top is None:
            top = max((k for _, k, _ in self.plan.dry_run(seed=self.seed)), default=0)
        return sorted({0, top, *(2**power for power in range(top.bit_length()))})

    def _row(self, circuits: Circuits, k: int) -> CircuitCost:
        compiled, params = circuits.compiled, circuits.params(k)
        counts, duration = compiled.counts(params), compiled.duration_ns(params)
        blocks = counts.by_block()
        return CircuitCost(
            device=circuits.target.name,
            k=k,
            qubits=len(compiled.qubits),
            depth=compiled.depth(params),
            two_qubit_depth=compiled.two_qubit_depth(params),
            gates=counts.gates,
            two_qubit_gates=counts.two_qubit_gates,
            t_count=compiled.t_count(params),
            duration_us=None if duration is None else duration / 1000,
            fidelity=None if self.noise is None else fidelity(self.noise, circuits, k),
            gates_by_kind=counts.by_kind(),
            gates_by_block={name: block.gates for name, block in blocks.items()},
            two_qubit_gates_by_block={
                name: block.two_qubit_gates for name, block in blocks.items()
            },
        )

    def _bound(self) -> EstimateCost:
        def total(name: str) -> int | None:
            values = [getattr(bounds, name) for bounds in self.plan.bounds]
            return None if None in values else sum(values)

        shots, calls, circuits = total("shots"), total("grover_calls"), self._circuits
        derived: tuple[int | None, ...] = (None, None, None)
        if shots is not None and calls is not None:
            # Counts are linear in k: every shot pays for k = 0, and every call for one step.
            zero, one = (circuits.compiled.counts(circuits.params(k)) for k in (0, 1))
            derived = (
                shots + 2 * calls,
                shots * zero.gates + calls * (one.gates - zero.gates),
                shots * zero.two_qubit_gates + calls * (one.two_qubit_gates - zero.two_qubit_gates),
            )
        device = circuits.target.name
        return EstimateCost(
            device, "bound", self._deepest(), total("rounds"), shots, calls, *derived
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
