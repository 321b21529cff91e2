"""Whether an estimate fits a machine, how deep its errors let a circuit go, and how long it takes.

If the whole estimate is unlikely to meet a fault, it runs as it is. Otherwise mRQAE allows for the
faults, as with --robust, and trades the depth that they rule out for shots.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qamc.checks import MAX_K
from qamc.estimators import robust
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import Faults, Goal
from qamc.estimators.real import ModifiedRealAmplitude
from qamc.fault_tolerance.alternatives import Alternative, with_method
from qamc.fault_tolerance.logical import Accountant
from qamc.pipeline.coin import IdealCoin
from qamc.pipeline.plan import Plan

_ROBUST = "mrqae --robust"


@dataclass(frozen=True)
class LogicalMachine:
    """An operation is one T gate, so a Toffoli is four. Clifford gates are free."""

    name: str
    logical_qubits: int
    error: float
    """The chance that an operation fails."""
    clock: float | None
    """Operations a second, one after another. None for an announced machine with no fair guess."""
    idle_error: float = 0.0
    """The chance that a qubit fails by waiting, in the time of one operation."""
    title: str = ""
    year: int | None = None
    source: str = ""
    is_announcement: bool = False
    """Whether its figures are a vendor's promise, and any clock qamc's assumption."""


@dataclass(frozen=True)
class Placement:
    """One machine's row. If the circuit does not fit, there is no depth, ε or time."""

    name: str
    fits: bool
    k_max: int | None
    """Deeper circuits would gain less than their faults cost."""
    finest_epsilon: float | None
    """With this circuit, whose own errors it includes."""
    seconds: float | None
    """For the ε asked for; or if that is out of reach, for the finest. None with no clock."""
    reaches_epsilon: bool
    method: str | None
    shots: int | None
    machine: LogicalMachine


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
        if self.qubits > machine.logical_qubits:
            return Placement(machine.name, False, None, None, None, False, None, None, machine)
        plan, epsilon = self._signed, self.plan.precision.epsilon
        scale, own = abs(plan.design.circuits[0].part.scale), plan.own_errors
        hazard = -math.log1p(-machine.error) - self.qubits * math.log1p(-machine.idle_error)
        first, step = self._t_counts
        reach = robust.Reach(*(Faults(-math.expm1(-hazard * n)) for n in (first, step)))
        k_max, finest = reach.best(0.0, MAX_K) if hazard else (MAX_K, 0.0)
        finest = own + scale * min(finest, 0.5)
        ways = [
            way
            for way in self.ways
            if hazard * way.t_count <= self.failure and way.logical_qubits <= machine.logical_qubits
        ]
        if not ways or self.plan.own_errors >= epsilon:
            ways = [self._allowing_for(reach, k_max, (max(epsilon, finest) - own) / scale)]
        best = min(ways, key=lambda way: way.t_count)
        finest = finest if best.method == _ROBUST else min(finest, epsilon)
        seconds, reaches = machine.clock and best.t_count / machine.clock, finest <= epsilon
        return Placement(
            machine.name, True, k_max, finest, seconds, reaches, best.method, best.shots, machine
        )

    @cached_property
    def _signed(self) -> Plan:
        is_own = isinstance(self.plan.design.estimator, ModifiedRealAmplitude)
        return self.plan if is_own else with_method(self.plan, "mrqae")

    @cached_property
    def _t_counts(self) -> tuple[int, int]:
        """Of mRQAE's circuit at k = 0, and of each step."""
        circuits = self._signed.design.circuits[0]
        first, second = (self.accountant.counted([(circuits, k, 1)]) for k in (0, 1))
        return first, second - first

    def _allowing_for(self, reach: robust.Reach, k_max: int, half_width: float) -> Alternative:
        """A dry run. No fault is taken to show itself, so a real one may need fewer shots."""
        plan, part = self._signed, self._signed.design.circuits[0].part
        half_width = max(half_width, 1e-9 * plan.precision.epsilon / abs(part.scale))
        goal = reach.allowed_for(Goal(half_width, plan.gamma, part.readout, k_max))
        rng = np.random.default_rng(0)
        coin = IdealCoin(part.exact(plan.design.problem), part.readout, rng)
        checked(plan.design.estimator, coin, goal, rng)
        first, step = self._t_counts
        t_count = sum(shots * (first + k * step) for k, shots in coin.asked)
        return Alternative(_ROBUST, t_count, self.qubits, coin.shots)
