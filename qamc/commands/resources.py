"""Costs without simulating."""

from __future__ import annotations

import pickle
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, product
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from qamc import progress
from qamc.commands.devices import several
from qamc.commands.noise import read_noise
from qamc.commands.problems import counted, drafted, sized
from qamc.commands.setups import read_setup
from qamc.commands.sharing import (
    SharedOptions,
    as_counted,
    check_runnable,
    read_the_rest,
    refuse_others,
    shaping,
    unused,
)
from qamc.commands.subjects import read_subject
from qamc.errors import InputError, LimitError, NoEffectError, Unsupported
from qamc.fault_tolerance.report import FaultTolerant, Setting, fault_tolerant
from qamc.files import pages
from qamc.files.text import PathLike
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.options import readers
from qamc.options.declared import ResourceOptions
from qamc.options.settings import Settings
from qamc.pipeline.boundary import one_thread
from qamc.pipeline.costing import CircuitCost, Costing, EstimateCost, Series, Uncounted
from qamc.pipeline.setup import Setup
from qamc.reports import Report
from qamc_backends import Noise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from qamc.files.figures import Panels


@dataclass(frozen=True, repr=False)
class Resources(Report):
    """The cost of a price's circuits, and of the whole estimate."""

    qubits: int
    """The width of the widest circuit."""
    k_bound: int | None
    """k^max, or the largest of them if there are several grids."""
    k_cap: int | None
    """The lowest cap on k among the devices."""
    loader_error: float
    """The bound on how far an approximate loader moves the price."""
    inputs: Mapping[str, Any]
    """Every setting, given or chosen."""
    warnings: tuple[str, ...]
    """What you should know before relying on the counts."""
    rows: tuple[CircuitCost, ...]
    """One shot's cost for each grid, device, compiler and k."""
    totals: tuple[EstimateCost, ...]
    """The cost of a whole estimate."""
    fault_tolerant: FaultTolerant | None = None
    """The cost under error correction, if that was asked for."""
    uncounted: tuple[Uncounted, ...] = ()
    """The combinations that have no row, each with its reason."""
    ignored: tuple[str, ...] = ()
    """The options given that change no count, as they are for a run or for one circuit."""

    def in_order(self) -> list[CircuitCost | Uncounted]:
        """Every combination, by grid and then by k, so that those to compare are together."""
        everything: list[CircuitCost | Uncounted] = [*self.rows, *self.uncounted]
        devices, compilers = (
            [*dict.fromkeys(getattr(each, name) for each in everything)]
            for name in ("device", "compiler")
        )
        return sorted(
            everything,
            key=lambda each: (
                each.grid_qubits or 0,
                each.k or 0,
                devices.index(each.device),
                compilers.index(each.compiler),
            ),
        )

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
        """Write the fault-tolerant cost as one HTML page. It builds the circuits of `by_epsilon`.

        Args:
            out: The page's file.

        Returns:
            Its path.
        """
        from qamc.fault_tolerance.page import page

        text = page(self.inputs, self.warnings, self.by_epsilon, self.plot())
        return pages.write_page(out, text, "--report")

    def plot(self, ax: Panels = None) -> Figure:
        """Draw depth and gates against k; or if fault-tolerant, time against ε.

        Args:
            ax: Your own axes to draw on, with one for each panel. Given just one, it draws its
                first panel.

        Returns:
            A Matplotlib figure, which needs no display.
        """
        from qamc import plots

        if self.fault_tolerant is not None:
            marks: dict[str, list[tuple[float, float]]] = {}
            for epsilon, report in self.by_epsilon.items():
                for name, seconds in report.times().items():
                    marks.setdefault(name, []).append((epsilon, seconds))
            rivals = self.fault_tolerant.rivals()
            return plots.time_against_epsilon(self.inputs["epsilon"], rivals, marks, ax)
        return _sizes(self.rows, ax)


def _sizes(rows: Sequence[CircuitCost], ax: Panels) -> Figure:
    """Against k, with a row of panels for each grid; or at a single k, against the grid."""
    from qamc import plots

    grids = [*dict.fromkeys(row.grid_qubits for row in rows)]
    has_rivals = any(row.compiler != "qamc" for row in rows)

    def curves(shown: Iterable[CircuitCost], axis: str) -> dict[str, list[tuple[int, int, int]]]:
        found: dict[str, list[tuple[int, int, int]]] = {}
        for row in shown:
            point = getattr(row, axis), row.depth, row.two_qubit_gates
            found.setdefault(row.device + f", {row.compiler}" * has_rivals, []).append(point)
        return found

    if len(grids) == 1 and not has_rivals:
        only = curves(rows, "k")
        return plots.size_against_k(only, dict.fromkeys(only, rows[0].k_bound), ax)
    ks = {row.k for row in rows}
    if len(grids) > 1 and (len(ks) == 1 or all(row.k == row.k_bound for row in rows)):
        title = f"k = {rows[0].k:,}" if len(ks) == 1 else "k^max"
        return plots.size_against_qubits(curves(rows, "grid_qubits"), title, ax)
    panels = {}
    for grid in grids:
        own = [row for row in rows if row.grid_qubits == grid]
        panels[f"{grid} grid qubits" if grid else ""] = curves(own, "k"), own[0].k_bound
    return plots.size_on_each_grid(panels, ax)


def resources(
    problem: Problem | None = None,
    *,
    report: PathLike | None = None,
    **options: Unpack[SharedOptions],
) -> Resources:
    """Compile a price's circuits and count their depth and gates, without running them.

    `qubits`, `device`, `compiler` and `k` may each be a list, and `k` may hold "max". A combination
    that cannot be compiled is listed in the result's `uncounted`. It is an error if none can be.

    Args:
        problem: What to price. Leave it out to describe the contract and the market by options.
        report: With `fault_tolerant=True`, a file for the cost as one HTML page. It shows every
            built-in machine, unless `machine` names some.
        **options: The flags of `qamc resources`, with underscores. Those of `price` and `circuit`
            are accepted too.

    Returns:
        A row for each circuit, and totals for the whole estimate.

    Examples:
        >>> import qamc
        >>> rows = qamc.resources(qubits=3, k=[0, 1, 2]).rows
        >>> [row.two_qubit_gates for row in rows]
        [14, 70, 126]
    """
    if report is not None:
        if not options.get("fault_tolerant"):
            raise NoEffectError("report", "here: it is for --fault-tolerant")
        pages.check_target(report := readers.path("report", report), "--report")
        options["machine"] = options.get("machine") or "all"
    grids, refused = _asked(problem, options)
    tally = _Tally(is_sweep=sum(map(len, grids)) + len(refused) > 1)
    for grid in grids:
        tally.add(grid)
    for (qubits, error), asked in product(refused.items(), grids[0]):
        tally.note(Series(asked.device, asked.compiler, qubits), asked.ks, error)
    ignored = frozenset.intersection(*(asked.ignored for asked in chain(*grids)))
    result = replace(tally.result(), ignored=tuple(sorted(ignored)))
    vars(result).update(_asked=grids[0][0] if result.fault_tolerant else None)
    if report is not None:
        result.write_report(report)
    return result


def _asked(
    problem: Problem | None, options: Mapping[str, Any]
) -> tuple[list[list[_Asked]], dict[int, LimitError]]:
    """For each grid: each device with each compiler. And the grids that are too large."""
    devices = several(options.get("device"))
    grids: list[Any] = [options.get("qubits")]
    # A user's own contract may have a term of this name, which is then not for qamc to read.
    is_term = Settings(SharedOptions, {**options, "qubits": None}).is_a_term("compiler")
    given = options.get("compiler")
    compilers = list(given) if isinstance(given, list | tuple) and not is_term else [given]
    if not devices or not compilers:
        name = "compiler" if devices else "device"
        raise InputError(f"--{name} must name at least one {name}")
    if grids[0] is not None:
        grids = [*dict.fromkeys(readers.several(readers.whole(1))("qubits", grids[0]))]
    if len(grids) > 1 and options.get("fault_tolerant"):
        raise InputError("--fault-tolerant costs one circuit: give one --qubits, or run a study")
    found, refused = [], {}
    for qubits in grids:
        try:
            found.append(_pairs(problem, {**options, "qubits": qubits}, devices, compilers))
        except LimitError as error:
            refused[qubits] = error
    if not found:
        raise refused[grids[0]]
    return found, refused


def _pairs(
    problem: Problem | None, options: Mapping[str, Any], devices: list[Any], compilers: list[Any]
) -> list[_Asked]:
    """Under names that tell them apart."""
    table = [
        [_Asked.of(problem, {**options, "device": device, "compiler": each}) for each in compilers]
        for device in devices
    ]
    names = product(
        _told_apart([row[0].device for row in table]),
        _told_apart([asked.compiler for asked in table[0]]),
    )
    pairs = zip(chain(*table), names, strict=True)
    return [replace(asked, device=device, compiler=each) for asked, (device, each) in pairs]


def _told_apart(names: list[str]) -> list[str]:
    return [
        f"{name} ({names[:at].count(name) + 1})" if name in names[:at] else name
        for at, name in enumerate(names)
    ]


@dataclass
class _Tally:
    """A report as it is filled in. What cannot be counted is noted, and the rest goes on."""

    is_sweep: bool
    costings: list[Costing] = field(default_factory=list)
    """Those that have a row."""
    rows: list[CircuitCost] = field(default_factory=list)
    totals: list[EstimateCost] = field(default_factory=list)
    uncounted: list[Uncounted] = field(default_factory=list)
    errors: list[InputError] = field(default_factory=list)
    series: list[Series] = field(default_factory=list)
    cost: FaultTolerant | None = None
    warnings: list[str] = field(default_factory=list)

    def add(self, grid: list[_Asked]) -> None:
        """The devices and compilers share one problem, which must suit the least able."""
        first, usages = grid[0], (asked.setup.usage for asked in grid)
        usage = max(usages, key=lambda usage: usage.tables_only is not None)
        # A fault-tolerant cost states its errors, so even sizes that the user chose are measured.
        build = sized if first.setting else counted
        try:
            problem = build(first.subject, first.setup.precision, usage)
        except LimitError as error:
            for asked in grid:
                self.note(asked.series(None), asked.ks, error)
            return
        for asked in grid:
            self.series.append(series := asked.series(problem))
            with self._noting(series, asked.ks):
                self._count(asked, asked.costing(problem))

    def _count(self, asked: _Asked, costing: Costing) -> None:
        with one_thread():
            costing.plan.check()
            if asked.setting and self.cost is None:
                found = fault_tolerant(costing.plan, asked.request, asked.setting, asked.seed)
                self.cost, self.warnings = found
            before = len(self.rows)
            per_rotation = self.cost.t_per_rotation if self.cost else None
            for k, circuits in costing.shown():
                with self._noting(costing.series, [k]):
                    self.rows.append(costing.row(circuits, k, per_rotation))
            if len(self.rows) > before:
                self.costings.append(costing)
                self.totals += costing.totals()

    @contextmanager
    def _noting(self, series: Series, ks: Sequence[int | str] | None) -> Iterator[None]:
        """With one device, compiler and grid, only a limit is noted: anything else is bad input."""
        try:
            yield
        except InputError as error:
            if not self.is_sweep and not isinstance(error, LimitError):
                raise
            self.note(series, ks, error)

    def note(self, series: Series, ks: Sequence[int | str] | None, error: InputError) -> None:
        self.errors.append(error)
        self.series.append(series)
        known = (k if isinstance(k, int) else None for k in ks or ["max"])
        self.uncounted += (series.uncounted(k, error) for k in known)

    def result(self) -> Resources:
        if not self.rows:
            raise self.errors[0]
        plans, cost = [costing.plan for costing in self.costings], self.cost
        warnings = [*chain(*(plan.warnings for plan in plans)), *self.warnings]
        for plan in (plan for plan in plans if plan.design.choices.loader):
            warnings += plan.design.loader_warnings(plan.precision.epsilon)
        if scheme := plans[0].design.choices.mitigation:
            folded = f"each row is folded to {scheme.scales[-1]:g} times its gates, and "
            warnings.append(
                f"with --mitigate {scheme.name}, {folded * (scheme.scales[-1] > 1)}the typical "
                "totals are the least that it spends. Noise adds shots, often several times as "
                "many, so there is no bound: `qamc price` with --noise counts them"
            )
        if self.uncounted:
            first, count = self.uncounted[0], len(self.uncounted)
            warnings.append(
                f"{count:,} of {count + len(self.rows):,} circuits could not be counted. For "
                f"{first.label}: {first.reason}"
            )
        # A compiler's own limit is in its rows.
        caps = (plan.cap for plan in plans if plan.cap != (plan.compiler_cap or [None])[0])
        return Resources(
            qubits=cost.logical_qubits if cost else max(row.qubits for row in self.rows),
            k_bound=max((plan.k_bound for plan in plans if plan.k_bound is not None), default=None),
            k_cap=min((cap for cap in caps if cap is not None), default=None),
            loader_error=max(plan.design.loader_error for plan in plans),
            inputs=self._inputs(),
            warnings=tuple(dict.fromkeys(warnings)),
            rows=tuple(self.rows),
            totals=tuple(self.totals),
            fault_tolerant=cost,
            uncounted=tuple(self.uncounted),
        )

    def _inputs(self) -> dict[str, Any]:
        devices, compilers, grids = (
            [*dict.fromkeys(each)] for each in zip(*self.series, strict=True)
        )
        inputs = {**self.costings[0].inputs, "device": ",".join(devices)}
        inputs |= {"compiler": ",".join(compilers)} if len(compilers) > 1 else {}
        return inputs | ({"qubits": grids} if len(grids) > 1 else {})


def check_resources(options: Mapping[str, Any]) -> None:
    """Raise what `resources` would for one device, without the work of sizing or compiling."""
    refuse_others(ResourceOptions, options)
    asked = _Asked.of(None, options)
    asked.costing(drafted(asked.subject, asked.setup.usage))


def _caps_k(setup: Setup) -> bool:
    """Whether the backend limits a circuit's size."""
    limits = setup.machine.backend.job_limits if setup.machine.backend else None
    return limits is not None and bool(limits.moments or limits.gates or limits.two_qubit_gates)


@dataclass(frozen=True, eq=False)
class _Asked:
    """The options for one device, compiler and grid, read and checked."""

    subject: Problem | Request
    setup: Setup
    noise: Noise | None
    ks: tuple[int | str, ...] | None
    seed: int
    setting: Setting | None
    device: str
    compiler: str
    """These two are as the report names them."""
    ignored: frozenset[str]

    @classmethod
    def of(cls, problem: Problem | None, options: Mapping[str, Any]) -> _Asked:
        settings = Settings(SharedOptions, options)
        subject, setup = read_subject(problem, settings), read_setup(settings, only_circuits=True)
        choices, noise, seed = setup.choices, setup.machine.noise, settings["seed"] or 0
        setting, used = read_the_rest(settings, choices), shaping(settings, setup, subject)
        settings.finish()
        if settings.given.get("variant") == "iterative":
            if "noise" in settings.given:
                raise Unsupported("noise", "on --variant iterative, which measures in mid-circuit")
        elif not settings["noise"] and choices.target.processor:
            noise = read_noise("device", choices)
        used |= {"backend"} if _caps_k(setup) else set()
        ks = None if choices.estimator.abilities.sets_k else settings["k"]
        names = choices.target.name, choices.toolchain.name if choices.toolchain else "qamc"
        ignored = frozenset(unused(settings, ResourceOptions, used))
        return cls(subject, replace(setup, seed=seed), noise, ks, seed, setting, *names, ignored)

    @property
    def request(self) -> Request | None:
        return self.subject.request if isinstance(self.subject, Problem) else self.subject

    def within(self, epsilon: float) -> FaultTolerant | None:
        """The fault-tolerant cost at another ε, unless its circuit's errors would be more than
        that."""
        assert self.setting is not None
        progress.report(f"costing ε = {epsilon:g}")
        setup = replace(
            as_counted(self.setup), precision=replace(self.setup.precision, epsilon=epsilon)
        )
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
        check_runnable(self.setup, problem)
        setup = as_counted(self.setup)
        if _caps_k(setup):
            plan, _ = setup.prepared(problem, will_run=False)
        else:
            plan = setup.plan(problem, will_run=False)
        return Costing(
            plan, self.noise, self.ks, self.seed, setup.echo(problem), self.series(problem)
        )

    def series(self, problem: Problem | None) -> Series:
        qubits = self.request.qubits if self.request else None
        return Series(
            self.device, self.compiler, problem.inputs.get("qubits", qubits) if problem else qubits
        )
