"""What an estimate takes in logical qubits and T gates, counted from its circuits' gates."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from qamc.pipeline.design import Circuits
from qamc.pipeline.plan import Schedule
from qamc_compile.clifford_t.gates import LogicalCounts
from qamc_compile.clifford_t.surgery import SurgeryCounts
from qamc_compile.costs import t_per_rotation

_LONG_RUN = 60
"""Steps over which one step's depth is averaged, since neighbours overlap."""


@dataclass(frozen=True)
class LogicalCost:
    """The cost of one `kind` of thing.

    That is a `step`; the `oracle`, at k = 0; the `deepest` circuit; or a whole estimate's `typical`
    run, or its `bound`.
    """

    kind: str
    """Which of those it is."""
    shots: int
    """The runs of a circuit."""
    grover_calls: int
    """The Grover steps, over all the shots."""
    toffolis: int
    """Toffoli gates, of four T gates each."""
    rotations: int
    """Those that prepare a phase gradient. Every other is an addition, and counted in Toffolis."""
    measurements: int
    """Measurements, most of which undo a Toffoli."""
    t_count: int
    """All T gates."""
    t_depth: int
    """The most T gates on any path."""
    toffolis_by_block: Mapping[str, int]
    """`toffolis`, by block."""
    rotations_by_block: Mapping[str, int]
    """`rotations`, by block."""
    t_count_by_block: Mapping[str, int]
    """`t_count`, by block."""
    t_depth_by_block: Mapping[str, int]
    """Each block's T depth, if nothing ran side by side. They sum to more than `t_depth`."""
    cliffords: int = 0
    """Every gate but the T gates, rotations and measurements: those within Toffolis too."""
    cliffords_by_block: Mapping[str, int] = field(default_factory=dict)
    """`cliffords`, by block."""
    measurements_by_block: Mapping[str, int] = field(default_factory=dict)
    """`measurements`, by block."""
    reaction_depth: int = 0
    """The most T gates and measurements on any path. Later gates wait for each one's outcome."""
    hadamards_by_block: Mapping[str, int] = field(default_factory=dict)
    """Hadamard gates that are no part of a Toffoli or a measurement, by block."""
    s_gates_by_block: Mapping[str, int] = field(default_factory=dict)
    """The same for S gates."""
    distance_by_block: Mapping[str, int] = field(default_factory=dict)
    """The steps along a square grid that join each gate's qubits, summed over the gates."""


@dataclass(frozen=True)
class Accountant:
    """Adds up fault-tolerant circuits' counts, at one price for a rotation."""

    per_rotation: int
    """The T gates that synthesise one rotation."""

    @classmethod
    def within(cls, failure: float, circuits: Circuits, shots: int) -> Accountant:
        """For a chance `failure` that a gradient register is not what it should be, in any shot.

        Additions never change which eigenstate it is in. So a rotation that is off by δ spoils its
        shot with probability δ², and otherwise does no harm at all, however deep the circuit.
        """
        rotations = circuits.tolerant().counts(circuits.params(0)).rotations
        return cls(t_per_rotation(math.sqrt(failure / max(rotations * shots, 1))))

    def run(self, kind: str, run: Schedule) -> LogicalCost:
        shots: Counter[tuple[Circuits, int]] = Counter()
        for circuits, k, count in run:
            shots[circuits, k] += count
        return self._sum(kind, [(*circuit, count) for circuit, count in shots.items()])

    def step(self, circuits: Circuits) -> LogicalCost:
        """From the difference between two long circuits; or for a probe, a share of the whole."""
        if circuits.form:
            k = circuits.form.steps
            return self._sum("step", [(circuits, k, 1)], share=k, shots=0)
        long_run = [(circuits, 2 + _LONG_RUN, 1), (circuits, 2, -1)]
        return self._sum("step", long_run, share=_LONG_RUN)

    def bound(self, circuits: Circuits, shots: int, calls: int) -> LogicalCost:
        """Every shot pays for k = 0, and every call for a step."""
        if circuits.form:
            return self._sum("bound", [(circuits, calls // shots, shots)])
        long_run = [(circuits, 2 + _LONG_RUN, calls), (circuits, 2, -calls)]
        return self._sum("bound", [(circuits, 0, shots * _LONG_RUN), *long_run], share=_LONG_RUN)

    def _sum(
        self, kind: str, run: Schedule, *, share: int = 1, shots: int | None = None
    ) -> LogicalCost:
        """Of each circuit times its shots, which may be negative, and all divided by `share`."""
        blocks, grid = dict[str, LogicalCounts](), dict[str, SurgeryCounts]()
        depths, depth, reactions = dict[str, int](), 0, 0
        for circuits, k, times in run:
            circuit, params = circuits.tolerant(), circuits.params(k)
            depth += times * circuit.t_depth(params, per_rotation=self.per_rotation)
            reactions += times * circuit.reaction_depth(params, per_rotation=self.per_rotation)
            alone = circuit.t_depth_by_block(params, per_rotation=self.per_rotation)
            surgery = circuit.surgery_by_block(params)
            for name, counts in circuit.counts_by_block(params).items():
                blocks[name] = blocks.get(name, LogicalCounts()) + counts * times
                grid[name] = grid.get(name, SurgeryCounts()) + surgery[name] * times
                depths[name] = depths.get(name, 0) + alone[name] * times

        def shared(amount: int) -> int:
            return -(-amount // share)

        def by_block(amounts: Iterable[int]) -> dict[str, int]:
            return dict(zip(blocks, map(shared, amounts), strict=True))

        toffolis = by_block(block.toffolis for block in blocks.values())
        rotations = by_block(block.rotations for block in blocks.values())
        t_count = by_block(block.t_count(self.per_rotation) for block in blocks.values())
        cliffords = by_block(block.cliffords for block in blocks.values())
        measurements = by_block(block.measurements for block in blocks.values())
        return LogicalCost(
            kind,
            shots=shared(sum(times for _, _, times in run)) if shots is None else shots,
            grover_calls=shared(sum(k * times for _, k, times in run)),
            toffolis=sum(toffolis.values()),
            rotations=sum(rotations.values()),
            measurements=sum(measurements.values()),
            t_count=sum(t_count.values()),
            t_depth=shared(depth),
            toffolis_by_block=toffolis,
            rotations_by_block=rotations,
            t_count_by_block=t_count,
            t_depth_by_block=by_block(depths.values()),
            cliffords=sum(cliffords.values()),
            cliffords_by_block=cliffords,
            measurements_by_block=measurements,
            reaction_depth=shared(reactions),
            hadamards_by_block=by_block(block.hadamards for block in grid.values()),
            s_gates_by_block=by_block(block.s_gates for block in grid.values()),
            distance_by_block=by_block(block.distance for block in grid.values()),
        )


def qubits_by_block(circuits: Circuits) -> dict[str, int]:
    encoding = circuits.encoding
    work = len(encoding.loading.work) + encoding.loading.coins
    return {
        "loader": encoding.loading.width - work,
        "arithmetic": work,
        "payoff": len(encoding.qubits) - encoding.loading.width,
        "fourier": circuits.phase_bits,
        "gradient and scratch": len(circuits.tolerant().qubits) - circuits.logical_width,
    }
