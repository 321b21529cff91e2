"""A plan's depth and gates on one device: for each k, and for the whole estimate."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from qamc.budget import ROTATIONS
from qamc.errors import LimitError
from qamc.pipeline.design import Circuits
from qamc.pipeline.noise import fidelity
from qamc.pipeline.plan import Plan, Schedule
from qamc.pipeline.results import scaled
from qamc_backends import Noise
from qamc_compile import GateCounts


@dataclass(frozen=True)
class CircuitCost:
    """One shot of one compiled circuit."""

    device: str
    """What it was compiled for."""
    k: int
    """Its Grover steps."""
    qubits: int
    """Its width."""
    depth: int
    """The gates on its longest path, without the measurement. On a device that forbids some gates
    together, its moments."""
    two_qubit_depth: int
    """The same, counting only two-qubit gates."""
    gates: int
    """All its native gates."""
    two_qubit_gates: int
    """Those of them that act on two qubits."""
    t_count: int
    """An estimate, for these gates before routing, each synthesised alone. An odd multiple of π/4
    is one T gate. Each of the R other rotations takes ⌈3 log₂(R/δ)⌉, where δ moves the price by
    ε/20. `fault_tolerant=True` builds a circuit with far fewer."""
    duration_us: float | None
    """Microseconds along the slowest path, and for the measurement, if the device gives
    durations."""
    fidelity: float | None
    """The chance of no error, under `noise` or else the device's calibration."""
    gates_by_kind: Mapping[str, int]
    """Its gates, by native gate."""
    gates_by_block: Mapping[str, int]
    """Its gates, by the block that they came from."""
    two_qubit_gates_by_block: Mapping[str, int]
    """The same for two-qubit gates. A swap that is merged into one counts under that gate's
    block."""
    grid_qubits: int | None = None
    """The problem's own --qubits. `qubits` is the circuit's width."""
    compiler: str = "qamc"
    """What compiled it."""
    k_bound: int | None = None
    """k^max, which the grid's range of payoffs sets."""
    k_limit: int | None = None
    """The largest k that can be unrolled, if the compiler or the passes need that."""


@dataclass(frozen=True)
class Uncounted:
    """A circuit that was asked for, and cannot be had."""

    device: str
    k: int | None
    """None if it is not known which k were meant."""
    grid_qubits: int | None
    compiler: str
    reason: str

    @property
    def label(self) -> str:
        grid = f", {self.grid_qubits} grid qubits" if self.grid_qubits else ""
        return f"{self.device}, {self.compiler}{grid}"


class Series(NamedTuple):
    """What the rows for one device, compiler and grid share."""

    device: str
    compiler: str
    grid_qubits: int | None

    def uncounted(self, k: int | None, error: Exception) -> Uncounted:
        return Uncounted(self.device, k, self.grid_qubits, self.compiler, str(error))


@dataclass(frozen=True)
class EstimateCost:
    """The cost of a whole estimate. A figure is None where the method or compiler gives none."""

    device: str
    """What it was compiled for."""
    kind: str
    """`bound`, from the method's theorem; `typical`, the median of five dry runs on a classical
    coin; or `typical-uncapped`, the same with no cap on depth."""
    max_k: int | None
    """The most Grover steps in a circuit."""
    rounds: int | None
    """Rounds of the method for a bound, and circuits for a dry run."""
    shots: int | None
    """The runs of a circuit."""
    grover_calls: int | None
    """The sum of shots × k."""
    oracle_calls: int | None
    """The sum of shots × (2k + 1)."""
    gates: int | None
    """Native gates, over all the shots."""
    two_qubit_gates: int | None
    """Those of them that act on two qubits."""
    grid_qubits: int | None = None
    """The problem's own `qubits`."""
    compiler: str = "qamc"
    """What compiled its circuits."""
    loader_calls: int | None = None
    """The uses of the loader or its inverse."""


@dataclass(frozen=True, eq=False)
class Costing:
    """A report for one device, compiler and grid."""

    plan: Plan
    noise: Noise | None
    ks: tuple[int | str, ...] | None
    """Any text stands for k^max."""
    seed: int
    inputs: dict[str, Any]
    series: Series

    def shown(self) -> list[tuple[int, Circuits]]:
        """The circuits that have a row, each with its k."""
        self.plan.check()
        costliest = self.plan.design.choices.longest(self.plan.costliest)
        if self.plan.design.estimator.abilities.probes and self.plan.jobs:
            run = self.plan.dry_run(seed=self.seed)
            return sorted({k: circuits for circuits, k, _ in run}.items())
        asked = [costliest.form.steps] if costliest.form else self.ks or self._default_ks()
        ks = (self._k_max() if isinstance(k, str) else k for k in asked)
        return [(k, costliest) for k in dict.fromkeys(ks)]

    def totals(self) -> list[EstimateCost]:
        totals = [self._bound()]
        for kind in ("typical", "typical-uncapped")[: 1 + self.plan.is_capped]:
            # A job with too many shots to draw has no typical run, but its circuits have costs.
            with suppress(LimitError):
                run = self.plan.dry_run(capped=kind == "typical", seed=self.seed)
                totals.append(self._typical(kind, self.plan.spent(run)))
        return totals

    def _k_max(self) -> int:
        """For a method that has none, the deepest of a typical run."""
        if self.plan.k_bound is not None:
            return self.plan.k_bound
        return max((k for _, k, _ in self.plan.dry_run(seed=self.seed)), default=0)

    def _default_ks(self) -> list[int]:
        """0, the powers of two, and the deepest. Every compiler has the same ladder."""
        top, limit = self.plan.deepest, self.plan.compiler_cap
        if top is None or (limit and top == limit[0]):
            top = self._k_max()
        return sorted({0, top, *(2**power for power in range(top.bit_length()))})

    def row(self, circuits: Circuits, k: int, per_rotation: int | None) -> CircuitCost:
        """Qubits and T gates are the fault-tolerant circuit's, given what its rotations take."""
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
            **self.series._asdict(),
            k=k,
            qubits=circuits.width(k) if per_rotation is None else len(circuits.tolerant().qubits),
            depth=compiled.depth(params),
            two_qubit_depth=compiled.two_qubit_depth(params),
            gates=counts.gates,
            two_qubit_gates=counts.two_qubit_gates,
            t_count=t_count,
            duration_us=duration / 1000 if duration else None,
            fidelity=None if self.noise is None else fidelity(self.noise, circuits, k),
            gates_by_kind=counts.by_kind(),
            gates_by_block={name: block.gates for name, block in blocks.items()},
            two_qubit_gates_by_block={
                name: block.two_qubit_gates for name, block in blocks.items()
            },
            k_bound=self.plan.k_bound,
            k_limit=circuits.recompiled.k_limit if circuits.recompiled else None,
        )

    def _bound(self) -> EstimateCost:
        def total(name: str) -> int | None:
            """Mitigation takes its shots as the noise demands, which no method's bound knows."""
            return None if self.plan.design.choices.mitigation else self.plan.bound(name)

        shots, calls = total("shots"), total("grover_calls")
        derived: tuple[int | None, int | None, int | None] = (None, None, None)
        if (
            shots is not None
            and calls is not None
            and not self.plan.design.estimator.abilities.probes
        ):
            derived = total("oracle_calls") or shots + 2 * calls, *self._gates(shots, calls)
        device, compiler, grid = self.series
        counted = self.plan.deepest, total("rounds"), shots, calls, *derived
        return EstimateCost(device, "bound", *counted, grid, compiler, self._loaded(derived[0]))

    def _loaded(self, oracle_calls: int | None) -> int | None:
        per_call = self.plan.design.circuits[0].encoding.loaders_per_call
        return None if oracle_calls is None else oracle_calls * per_call

    def _gates(self, shots: int, calls: int) -> tuple[int | None, int | None]:
        """qamc's own counts are linear in k: every shot pays for k = 0, and every call for one
        step. No other compiler's are."""
        if (circuits := self.plan.costliest).toolchain:
            return None, None
        zero, one = (circuits.counts(k) for k in (0, 1))
        return (
            shots * zero.gates + calls * (one.gates - zero.gates),
            shots * zero.two_qubit_gates + calls * (one.two_qubit_gates - zero.two_qubit_gates),
        )

    def _typical(self, kind: str, run: Schedule) -> EstimateCost:
        """To count another compiler's gates would take compiling every round."""
        counts = None
        if self.plan.design.choices.toolchain is None:
            counts = sum((circuits.counts(k) * shots for circuits, k, shots in run), GateCounts())
        # With another compiler, the scale that is asked for spares a compile.
        scales = [(c.scale if c.toolchain else c.stretch(k)) * (not c.prepared) for c, k, _ in run]
        both = [(k, shots, scale) for (_, k, shots), scale in zip(run, scales, strict=True)]
        calls = sum(scaled(shots * (2 * k + 1), scale) for k, shots, scale in both)
        return EstimateCost(
            **self.series._asdict(),
            kind=kind,
            max_k=max((k for _, k, _ in run), default=0),
            rounds=len(run),
            shots=sum(shots for _, _, shots in run),
            grover_calls=sum(scaled(shots * k, scale) for k, shots, scale in both),
            oracle_calls=calls,
            loader_calls=self._loaded(calls),
            gates=counts.gates if counts else None,
            two_qubit_gates=counts.two_qubit_gates if counts else None,
        )
