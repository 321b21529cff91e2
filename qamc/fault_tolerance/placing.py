"""Whether an estimate fits a machine, how deep its errors let a circuit go, and how long it takes.

If some method's whole estimate is unlikely to meet a fault, it runs as it is. Otherwise a method
allows for the faults, as with --robust, and trades the depth that they rule out for shots.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from qamc import progress
from qamc.fault_tolerance.alternatives import Alternative
from qamc.fault_tolerance.logical import Accountant
from qamc.fault_tolerance.machine import ByGate, LogicalMachine
from qamc.fault_tolerance.robust_methods import Limit, RobustMethod, robust_methods
from qamc.finance.decisions import Known
from qamc.pipeline.plan import Plan

__all__ = ["Case", "LogicalMachine", "Placement", "Placer"]
_Number = TypeVar("_Number", int, float)


@dataclass(frozen=True)
class Case:
    """What a machine does under one assumption. With too many faults for any estimate, it has no
    method or time, and its finest ε is half the payoff's range."""

    assumption: str
    t_error: float
    """The chance of a fault anywhere in the machine, while one T gate runs."""
    k_max: int
    finest_epsilon: float
    reaches_epsilon: bool
    finest_method: str | None = None
    method: str | None = None
    logical_qubits: int | None = None
    shots: int | None = None
    seconds: float | None = None
    seconds_range: tuple[float, float] | None = None
    """Over the machine's `speed_range`."""


@dataclass(frozen=True)
class Placement:
    """One machine's row. If no method's circuit fits, there is no depth, ε or time.

    The single figures are those of the first of `cases`, which is the one that is assumed.
    """

    name: str
    """The machine's name."""
    fits: bool
    """Whether it has the qubits for some method's circuit."""
    k_max: int | None
    """The most Grover steps that are worth running in one circuit. Deeper ones gain less than their
    faults cost."""
    finest_epsilon: float | None
    """A forecast for this circuit: `own_errors`, and the narrowest interval under the faults."""
    seconds: float | None
    """For the ε asked for; or if that is out of reach, for the finest. None with no clock."""
    reaches_epsilon: bool
    """Whether `finest_epsilon` is within the ε that was asked for."""
    method: str | None
    """The quickest method on it. None if faults spoil most shots even at k = 0."""
    shots: int | None
    """That method's shots."""
    machine: LogicalMachine
    """The machine itself."""
    logical_qubits: int | None = None
    """Of that method's circuit; or if there is no such method, of the narrowest."""
    own_errors: float | None = None
    """The circuit's own errors, which no number of shots removes."""
    sizing: Known | None = None
    """How `own_errors` is known."""
    assumption: str = ""
    """The case that these figures are for."""
    k_max_range: tuple[int, int] | None = None
    """The least and greatest `k_max`, over its cases."""
    finest_epsilon_range: tuple[float, float] | None = None
    """The same for `finest_epsilon`."""
    seconds_range: tuple[float, float] | None = None
    """Over the cases that reach ε. If the assumed one does not, over its speeds alone."""
    cases: tuple[Case, ...] = ()
    """Each case's own figures."""


@dataclass(frozen=True, eq=False)
class Placer:
    plan: Plan
    qubits: int
    ways: Sequence[Alternative]
    """The methods that are costed with no faults."""
    accountant: Accountant
    failure: float
    """The chance of a fault that their confidence allows for."""

    def placed(self, machine: LogicalMachine) -> Placement:
        progress.report(f"trying {machine.name}")
        widths = [way.logical_qubits for way in self.ways] + [m.qubits for m in self._robust]
        narrowest = min(self.qubits, *widths)
        if narrowest > machine.logical_qubits:
            return Placement(
                machine.name, False, None, None, None, False, None, None, machine, narrowest
            )
        first, *_ = cases = [self._case(each, narrowest) for each in machine.each_case()]
        timed = [case for case in cases if case.reaches_epsilon] if first.reaches_epsilon else []
        return Placement(
            name=machine.name,
            fits=True,
            k_max=first.k_max,
            finest_epsilon=first.finest_epsilon,
            seconds=first.seconds,
            reaches_epsilon=first.reaches_epsilon,
            method=first.method,
            shots=first.shots,
            machine=machine,
            logical_qubits=first.logical_qubits or narrowest,
            own_errors=self.plan.own_errors,
            sizing=self.plan.accuracy.sizing,
            assumption=first.assumption,
            k_max_range=_span(case.k_max for case in cases),
            finest_epsilon_range=_span(case.finest_epsilon for case in cases),
            seconds_range=_span(end for c in timed or [first] for end in c.seconds_range or ()),
            cases=tuple(cases),
        )

    def _case(self, machine: LogicalMachine, narrowest: int) -> Case:
        epsilon, limits = self.plan.precision.epsilon, self._limits(machine)
        sound = [
            way
            for way in self._without_faults
            if way.logical_qubits <= machine.logical_qubits
            and machine.hazards(way.logical_qubits).times(_gates(way)) <= self.failure
        ]
        # The circuit's own errors may leave too little of ε, and sampling then takes a whole one.
        ordinary = self.plan.own_errors + self.plan.epsilon
        ordinary = epsilon if math.isclose(ordinary, epsilon) else ordinary
        finest = [(limit.epsilon, method.name) for method, limit in limits.items()]
        finest += [(ordinary, way.method) for way in sound]
        if not finest:
            t_error = -math.expm1(-machine.hazards(narrowest).t_gates)
            return Case(_assumed(machine), t_error, 0, self._widest, False)
        least, finest_method = min(finest, key=lambda pair: pair[0])
        wanted = max(epsilon, least)
        runs = [(way, 0) for way in sound if ordinary <= wanted] or [
            method.run(machine.hazards(method.qubits), wanted)
            for method, limit in limits.items()
            if limit.epsilon <= wanted
        ]
        best, deepest = min(runs, key=lambda run: _seconds(machine, run[0]) or run[0].t_count)
        seconds, (slowest, fastest) = _seconds(machine, best), machine.speed_range
        return Case(
            assumption=_assumed(machine),
            t_error=-math.expm1(-machine.hazards(best.logical_qubits).t_gates),
            k_max=max(deepest, min(limits.values(), default=Limit(0, 0)).k_max),
            finest_epsilon=least,
            reaches_epsilon=least <= epsilon,
            finest_method=finest_method,
            method=best.method,
            logical_qubits=best.logical_qubits,
            shots=best.shots,
            seconds=seconds,
            seconds_range=None if seconds is None else (seconds / fastest, seconds / slowest),
        )

    def _limits(self, machine: LogicalMachine) -> dict[RobustMethod, Limit]:
        fitting = (method for method in self._robust if method.qubits <= machine.logical_qubits)
        found = {method: method.limit(machine.hazards(method.qubits)) for method in fitting}
        return {method: limit for method, limit in found.items() if limit}

    @cached_property
    def _robust(self) -> list[RobustMethod]:
        return robust_methods(self.plan, self.accountant)

    @cached_property
    def _without_faults(self) -> list[Alternative]:
        others = filter(None, (method.without_faults for method in self._robust))
        return [*self.ways, *others]

    @property
    def _widest(self) -> float:
        problem = self.plan.design.problem
        least, most = problem.payoff_range
        return self.plan.own_errors + problem.discount_factor * (most - least) / 2


def _gates(way: Alternative) -> ByGate:
    return ByGate(way.t_count, way.cliffords, way.measurements)


def _seconds(machine: LogicalMachine, way: Alternative) -> float | None:
    return machine.seconds(way.logical_qubits, _gates(way))


def _assumed(machine: LogicalMachine) -> str:
    if machine.assumption or not machine.code:
        return machine.assumption
    return f"{machine.code} code, p = {machine.physical_error_rate:g}"


def _span(values: Iterable[_Number]) -> tuple[_Number, _Number] | None:
    found = sorted(values)
    return (found[0], found[-1]) if found else None
