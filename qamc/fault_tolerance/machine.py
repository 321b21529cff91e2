"""An error-corrected machine, and what each kind of gate costs on it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from qamc.fault_tolerance import bicycle


class ByGate(NamedTuple):
    """An amount for each kind of gate."""

    t_gates: float
    cliffords: float
    measurements: float

    def times(self, counts: ByGate) -> float:
        return sum(each * count for each, count in zip(self, counts, strict=True))


@dataclass(frozen=True)
class LogicalMachine:
    """An error-corrected machine: its logical qubits, and the time and error of each kind of gate.

    Gates run one after another. A Toffoli is four T gates. Clifford gates, measurements and waiting
    are free, unless they are given a time or an error. With a `code`, IBM's model of the bicycle
    architecture gives every time and error instead.
    """

    name: str
    """What `machine=` and results call it."""
    logical_qubits: int
    """How many it has."""
    error: float | None
    """The chance that a T gate fails. With a `code`: None, or what was announced."""
    clock: float | None
    """T gates a second. None with a `code`, or if it is not known."""
    idle_error: float = 0.0
    """The chance that a qubit fails by waiting, in the time of one T gate."""
    title: str = ""
    """Its name in reports."""
    year: int | None = None
    """The year that it is announced for."""
    source: str = ""
    """Where its figures come from."""
    is_announcement: bool = False
    """Whether its figures are a vendor's promise, and its times qamc's assumption."""
    clifford_time: float = 0.0
    """The seconds for a Clifford gate."""
    clifford_error: float = 0.0
    """The chance that one fails."""
    measurement_time: float = 0.0
    """The seconds for a measurement."""
    measurement_error: float = 0.0
    """The chance that one fails."""
    code: str | None = None
    """`gross` or `two-gross`."""
    physical_error_rate: float | None = None
    """With a `code`: 1e-3 or 1e-4, for which IBM gives figures."""
    cycle_time: float | None = None
    """With a `code`: the seconds for a round of its checks."""
    speed_range: tuple[float, float] = (1.0, 1.0)
    """The least and the most that it may turn out to be, as multiples of this speed."""
    assumption: str = ""
    """What these figures take for granted, in a few words."""
    cases: tuple[Mapping[str, Any], ...] = field(default=(), hash=False)
    """What else it may turn out to be: for each case, the fields that differ."""

    def each_case(self) -> list[LogicalMachine]:
        """The assumed one first."""
        others = (replace(self, **{"assumption": "", **case}) for case in self.cases)
        return [self, *others]

    def hazards(self, qubits: int) -> ByGate:
        """Less the logarithm of the chance of no fault anywhere, while one gate runs."""
        if self.code:
            return ByGate(*(cost.error for cost in self._products(qubits)))
        idle, clock = qubits * _hazard(self.idle_error), self.clock or 0.0
        return ByGate(
            _hazard(self.error or 0.0) + idle,
            _hazard(self.clifford_error) + idle * self.clifford_time * clock,
            _hazard(self.measurement_error) + idle * self.measurement_time * clock,
        )

    def seconds(self, qubits: int, gates: ByGate) -> float | None:
        if self.code and self.cycle_time:
            steps = ByGate(*(cost.steps for cost in self._products(qubits))).times(gates)
            return steps / bicycle.STEPS_A_CYCLE * self.cycle_time
        if not self.clock:
            return None
        others = ByGate(0, self.clifford_time, self.measurement_time)
        return gates.t_gates / self.clock + others.times(gates)

    def _products(self, qubits: int) -> tuple[bicycle.Cost, ...]:
        assert self.code and self.physical_error_rate
        code = bicycle.CODES[self.code, self.physical_error_rate]
        t_gate, measurement = (code.product(qubits, is_t_gate=each) for each in (True, False))
        return t_gate, bicycle.Cost(0, 0), measurement


def _hazard(chance: float) -> float:
    return -math.log1p(-chance)
