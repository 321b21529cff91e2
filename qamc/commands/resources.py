"""Costs without simulating."""

from __future__ import annotations

import pickle
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qamc import progress
from qamc.commands.machines import read_machines
from qamc.commands.problems import counted, drafted, sized
from qamc.commands.setups import noise_text, read_choices, read_noise, read_precision
from qamc.commands.subjects import read_subject
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.fault_tolerance.break_even import Classical
from qamc.fault_tolerance.physical import Hardware
from qamc.fault_tolerance.report import FaultTolerant, Setting, fault_tolerant
from qamc.files import pages
from qamc.files.text import PathLike
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options.declared import ResourceOptions
from qamc.options.readers import path
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.costing import CircuitCost, Costing, EstimateCost
from qamc.pipeline.machine import Machine
from qamc.pipeline.setup import Setup
from qamc.reports import Report
from qamc_backends import Noise

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Resources(Report):
    """`rows` has one shot's cost for each device and k, and `totals` a whole estimate's."""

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

    def __getstate__(self) -> dict[str, Any]:
        """What was asked may hold a model made of lambdas, which cannot be pickled."""
        try:
            pickle.dumps(vars(self).get("_asked"))
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"_asked": None}
        return vars(self)

    @cached_property
    def by_epsilon(self) -> dict[float, FaultTolerant]:
        """The fault-tolerant cost at this ε, and at up to three more, each ten times finer.

        Each is that of a circuit built for it, when this is first read. They stop at an ε that is
        out of reach.
        """
        if self.fault_tolerant is None:
            raise InputError("by_epsilon needs fault_tolerant=True")
        found, asked = {self.inputs["epsilon"]: self.fault_tolerant}, vars(self).get("_asked")
        for tenfolds in range(1, 4):
            epsilon = float(f"{self.inputs['epsilon'] / 10**tenfolds:.12g}")
            if asked is None or (report := asked.within(epsilon)) is None:
                break
            found[epsilon] = report
        return found

    def write_report(self, out: PathLike) -> Path:
        """The fault-tolerant cost on one HTML page. It builds the circuits of `by_epsilon`."""
        from qamc.fault_tolerance.page import page

        text = page(self.inputs, self.warnings, self.by_epsilon, self.plot())
        return pages.write_page(out, text, "--report")

    def plot(self) -> Figure:
        """Depth and gates against k; or if fault-tolerant, time against ε beside Monte Carlo's."""
        from qamc import plots

        if self.fault_tolerant is not None:
            marks: dict[str, list[tuple[float, float]]] = {}
            for epsilon, report in self.by_epsilon.items():
                for name, seconds in report.times().items():
                    marks.setdefault(name, []).append((epsilon, seconds))
            rivals = self.fault_tolerant.rivals()
            return plots.time_against_epsilon(self.inputs["epsilon"], rivals, marks)
        curves = {
            device: [(r.k, r.depth, r.two_qubit_gates) for r in self.rows if r.device == device]
            for device in dict.fromkeys(row.device for row in self.rows)
        }
        return plots.size_against_k(curves, dict.fromkeys(curves, self.k_bound))


def resources(
    problem: Problem | None = None,
    *,
    report: PathLike | None = None,
    **options: Unpack[ResourceOptions],
) -> Resources:
    """Compile and count, for each k and for the whole estimate. `device` may be a list.

    With `fault_tolerant`, the result's attribute of that name has the cost under error correction.
    `report` is then a file for that on one HTML page, with every built-in machine unless some are
    named.
    """
    if report is not None:
        if not options.get("fault_tolerant"):
            raise NoEffectError("report", "here: it is for --fault-tolerant")
        pages.check_target(report := path("report", report), "--report")
        options["machine"] = options.get("machine") or "all"
    given = options.get("device")
    devices = given if isinstance(given, list | tuple) else [given]
    if not devices:
        raise InputError("--device must name at least one device")
    asked = [_Asked.of(problem, {**options, "device": device}) for device in devices]
    # The devices share one problem, which must suit the least able.
    usage = max(
        (each.setup.usage for each in asked), key=lambda usage: usage.tables_only is not None
    )
    subject, setting = asked[0].subject, asked[0].setting
    # A fault-tolerant cost states its errors, so even sizes that the user chose are measured.
    built = (sized if setting else counted)(subject, asked[0].setup.precision, usage)
    costings = [each.costing(built) for each in asked]
    plan, cost, warnings = costings[0].plan, None, list[str]()
    with one_thread():
        plan.check()
        if setting:
            cost, warnings = fault_tolerant(plan, asked[0].request, setting, asked[0].seed)
        per_rotation = cost.t_per_rotation if cost else None
        rows = tuple(row for costing in costings for row in costing.rows(per_rotation))
        totals = tuple(total for costing in costings for total in costing.totals())
    names = [costing.plan.design.target.name for costing in costings]
    caps = [costing.plan.cap for costing in costings if costing.plan.cap is not None]
    result = Resources(
        qubits=cost.logical_qubits if cost else max(row.qubits for row in rows),
        k_bound=plan.k_bound,
        k_cap=min(caps, default=None),
        loader_error=plan.design.loader_error,
        inputs={**costings[0].inputs, "device": ",".join(names)},
        warnings=(*plan.warnings, *warnings),
        rows=rows,
        totals=totals,
        fault_tolerant=cost,
    )
    vars(result).update(_asked=asked[0] if setting else None)
    if report is not None:
        result.write_report(report)
    return result


def check_resources(options: Mapping[str, Any]) -> None:
    """Raise what `resources` would for one device, without the work of sizing or compiling."""
    asked = _Asked.of(None, options)
    asked.costing(drafted(asked.subject, asked.setup.usage))


@dataclass(frozen=True, eq=False)
class _Asked:
    """The options for one device, read and checked."""

    subject: Problem | Request
    setup: Setup
    noise: Noise | None
    ks: tuple[int, ...] | None
    seed: int
    setting: Setting | None

    @classmethod
    def of(cls, problem: Problem | None, options: Mapping[str, Any]) -> _Asked:
        settings = Settings(ResourceOptions, options)
        subject = read_subject(problem, settings)
        choices, spec = read_choices(settings, only_circuits=True), settings["noise"]
        choices = replace(choices, twirl=bool(settings["twirl"]))
        target, precision = choices.target, read_precision(settings)
        noise = read_noise(spec or ("device" if target.processor else None), choices)
        if settings.given.get("variant") == "iterative":
            if spec is not None:
                raise Unsupported("noise", "on --variant iterative, which measures in mid-circuit")
            noise = None
        setup = Setup(
            choices, precision, Machine(noise=noise), noise_text(spec), seed=settings["seed"] or 0
        )
        ks = None if choices.estimator.abilities.sets_k else settings["k"]
        setting = None
        if choices.fault_tolerant:
            hardware, classical = settings.build(Hardware, ""), settings.build(Classical, "")
            setting = Setting(hardware, classical, read_machines(settings["machine"] or ()))
        asked = cls(subject, setup, noise, ks, settings["seed"] or 0, setting)
        settings.finish()
        return asked

    @property
    def request(self) -> Request | None:
        return self.subject.request if isinstance(self.subject, Problem) else self.subject

    def within(self, epsilon: float) -> FaultTolerant | None:
        """The fault-tolerant cost at another ε, unless its circuit's errors would be more than
        that."""
        assert self.setting is not None
        progress.report(f"costing ε = {epsilon:g}")
        setup = replace(self.setup, precision=replace(self.setup.precision, epsilon=epsilon))
        try:
            plan = setup.plan(sized(self.subject, setup.precision, setup.usage), will_run=False)
            if plan.shortfall(0.0):
                return None
            with one_thread():
                plan.check()
                setting = replace(self.setting, machines=(), seeks_cheapest=False)
                return fault_tolerant(plan, self.request, setting, self.seed)[0]
        except LimitError:
            return None

    def costing(self, problem: Problem) -> Costing:
        plan = self.setup.plan(problem, will_run=False)
        return Costing(plan, self.noise, self.ks, self.seed, self.setup.echo(problem))
