"""A plan's depth and gates on one device: for each k, and for the whole estimate."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from qamc.budget import ROTATIONS
from qamc.errors import LimitError
from qamc.pipeline.design import Circuits
from qamc.pipeline.noise import fidelity
from qamc.pipeline.plan import Plan, Schedule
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


@dataclass(frozen=True, eq=False)
class Costing:
    """A report for one device."""

    plan: Plan
    noise: Noise | None
    ks: tuple[int, ...] | None
    seed: int
    inputs: dict[str, Any]

    def rows(self, per_rotation: int | None) -> list[CircuitCost]:
        """Qubits and T gates are the fault-tolerant circuit's, given what its rotations take."""
        self.plan.check()
        costliest = self.plan.costliest
        if self.plan.design.estimator.abilities.probes and self.plan.jobs:
            run = self.plan.dry_run(seed=self.seed)
            shown = sorted({k: circuits for circuits, k, _ in run}.items())
        else:
            ks = [costliest.form.steps] if costliest.form else self.ks or self._default_ks()
            shown = [(k, costliest) for k in ks]
        return [self._row(circuits, k, per_rotation) for k, circuits in shown]

    def totals(self) -> list[EstimateCost]:
        totals = [self._bound()]
        for kind in ("typical", "typical-uncapped")[: 1 + self.plan.is_capped]:
            # A job with too many shots to draw has no typical run, but its circuits have costs.
            with suppress(LimitError):
                run = self.plan.dry_run(capped=kind == "typical", seed=self.seed)
                totals.append(self._typical(kind, run))
        return totals

    def _default_ks(self) -> list[int]:
        """0, the powers of two, and the deepest."""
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
            qubits=len((compiled if per_rotation is None else circuits.tolerant()).qubits),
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
        total, circuits = self.plan.bound, self.plan.costliest
        shots, calls = total("shots"), total("grover_calls")
        derived: tuple[int | None, ...] = (None, None, None)
        if (
            shots is not None
            and calls is not None
            and not self.plan.design.estimator.abilities.probes
        ):
            # Counts are linear in k: every shot pays for k = 0, and every call for one step.
            zero, one = (circuits.counts(k) for k in (0, 1))
            derived = (
                total("oracle_calls") or shots + 2 * calls,
                shots * zero.gates + calls * (one.gates - zero.gates),
                shots * zero.two_qubit_gates + calls * (one.two_qubit_gates - zero.two_qubit_gates),
            )
        device = circuits.target.name
        return EstimateCost(
            device, "bound", self.plan.deepest, total("rounds"), shots, calls, *derived
        )

    def _typical(self, kind: str, run: Schedule) -> EstimateCost:
        counts = [circuits.counts(k) * shots for circuits, k, shots in run]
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
