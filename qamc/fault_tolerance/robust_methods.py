"""The methods that allow for faults, and what dry runs show that each can do under some."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from qamc.checks import MAX_K
from qamc.errors import InputError, LimitError
from qamc.estimators.protocol import Goal
from qamc.estimators.staged import Staged
from qamc.fault_tolerance.alternatives import Alternative, method_text, with_method
from qamc.fault_tolerance.logical import Accountant
from qamc.fault_tolerance.machine import ByGate
from qamc.pipeline.dry_runs import CoinRun, Fading, dry_run
from qamc.pipeline.plan import Plan

_METHODS: tuple[dict[str, str], ...] = (
    {},
    {"variant": "staged"},
    {"variant": "staged", "encoding": "square-root"},
)
_SPREAD = 1.08
"""How much wider a staged run's narrowest interval may come out than a dry run's."""
_NEGLIGIBLE = 0.01
"""Of the circuit's own errors. What the faults add below this is not worth a dry run."""
_ROUNDING = 1e-15
"""A smaller chance of a fault is lost beside 1."""
_HOPELESS = 0.5
"""The chance of a fault at k = 0, past which no interval is narrower than the payoff's range."""


class Limit(NamedTuple):
    """The finest half-width that a method reaches, in currency, and the k that it takes."""

    epsilon: float
    k_max: int


@dataclass(frozen=True, eq=False)
class RobustMethod:
    """`hazards` is always a machine's, for each gate of this method's circuit."""

    plan: Plan
    accountant: Accountant
    _limits: dict[ByGate, Limit | None] = field(default_factory=dict)

    @cached_property
    def name(self) -> str:
        return f"{method_text(self.plan)} --robust"

    @cached_property
    def qubits(self) -> int:
        return len(self.plan.design.circuits[0].tolerant().qubits)

    @cached_property
    def without_faults(self) -> Alternative | None:
        """A typical run with no --robust, unless a cap on k leaves it too many shots."""
        try:
            asked = [(k, shots) for _, k, shots in self.plan.dry_run()]
        except LimitError:
            return None
        return self._costed(method_text(self.plan), asked)

    def limit(self, hazards: ByGate) -> Limit | None:
        """With the circuit's own errors. None if the faults leave nothing to be learnt."""
        if hazards not in self._limits:
            self._limits[hazards] = self._limit(hazards)
        return self._limits[hazards]

    def run(self, hazards: ByGate, epsilon: float) -> tuple[Alternative, int]:
        """A typical run to this ε, and its deepest k. No fault is taken to show itself, so a real
        one may need fewer shots."""
        half_width = (epsilon - self.plan.own_errors) / self._scale
        _, asked = self._dry_run(hazards, half_width, floor=0.5)
        return self._costed(self.name, asked), max((k for k, _ in asked), default=0)

    def _limit(self, hazards: ByGate) -> Limit | None:
        reach, own = self._fading(hazards).reach, self.plan.own_errors
        assert reach is not None
        if reach.first.chance > _HOPELESS:
            return None
        is_sound = reach.first.chance < _ROUNDING
        k_max, finest = (self._cap, 0.0) if is_sound else reach.best(0.0, self._cap)
        # mRQAE's own is in closed form. A staged run's depends on the price, so it is tried.
        is_worth_trying = self._scale * finest > _NEGLIGIBLE * own
        if is_worth_trying and isinstance(self.plan.design.estimator, Staged):
            runs = [self._dry_run(hazards, finest / 1000, floor) for floor in (0.0, 1.0)]
            finest = _SPREAD * max(half_width for half_width, _ in runs)
            k_max = max((k for _, asked in runs for k, _ in asked), default=0)
        finest = max(finest, self._resolution)
        return Limit(own + self._scale * finest, k_max) if finest < 0.5 else None

    def _dry_run(
        self, hazards: ByGate, half_width: float, floor: float
    ) -> tuple[float, list[tuple[int, int]]]:
        """Its half-width, and (k, shots). A faulty shot hits with the chance `floor`."""
        design = self.plan.design
        part = design.circuits[0].part
        half_width = min(max(half_width, self._resolution), 0.49)
        goal = Goal(half_width, self.plan.gamma, part.readout, self._cap)
        value, fading = part.exact(design.problem), self._fading(hazards)
        found, coin = dry_run(CoinRun(design.estimator, goal, value, floor, fading), seed=(0,))
        return (found.high - found.low) / 2, coin.asked

    def _fading(self, hazards: ByGate) -> Fading:
        first, step = (hazards.times(counts) for counts in self._counts)
        return Fading((first, step)).for_method(robust=True)

    def _costed(self, method: str, asked: list[tuple[int, int]]) -> Alternative:
        shots, steps = sum(n for _, n in asked), sum(k * n for k, n in asked)
        t_count, *others = (int(shots * a + steps * b) for a, b in zip(*self._counts, strict=True))
        return Alternative(method, t_count, self.qubits, shots, *others)

    @cached_property
    def _counts(self) -> tuple[ByGate, ByGate]:
        """Of the circuit at k = 0, and of each step."""
        circuits, per_rotation = self.plan.design.circuits[0], self.accountant.per_rotation
        first, second = (circuits.tolerant().counts(circuits.params(k)) for k in (0, 1))
        both = first, second + first * -1
        start, step = (ByGate(n.t_count(per_rotation), n.cliffords, n.measurements) for n in both)
        return start, step

    @property
    def _scale(self) -> float:
        return abs(self.plan.design.circuits[0].part.scale)

    @property
    def _resolution(self) -> float:
        """A finer half-width would take more shots than can be counted, or too deep a k."""
        return max(1e-7 / (2 * self._cap + 1), 1 / MAX_K)

    @property
    def _cap(self) -> int:
        return MAX_K if self.plan.cap is None else self.plan.cap


def robust_methods(plan: Plan, accountant: Accountant) -> list[RobustMethod]:
    """For the same problem, and within the same caps."""
    found = []
    for options in _METHODS:
        # A cap on depth may rule a method out.
        with suppress(InputError):
            other = with_method(plan, "mrqae", **options)
            _ = other.jobs
            found.append(RobustMethod(other, accountant))
    return found
