"""Gate counts as values, and the Clifford+T model."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from qamc_compile.natives import GateSet
from qamc_compile.ops import Op, euler_angles

SYNTHESIS_ERROR = 1e-3
"""The operator-norm error that a whole circuit's rotations share, if the caller names none."""


@dataclass(frozen=True)
class GateCounts:
    """Native gates by (block, kind, number of qubits). Counts add, and multiply by integers."""

    counts: Mapping[tuple[str, str, int], int] = field(default_factory=dict)

    @classmethod
    def of(cls, ops: Iterable[Op], gate_set: GateSet) -> GateCounts:
        return cls(Counter((op.block, gate_set.name_of(op), len(op.wires)) for op in ops))

    def __add__(self, other: GateCounts) -> GateCounts:
        return GateCounts(Counter(self.counts) + Counter(other.counts))

    def __mul__(self, times: int) -> GateCounts:
        return GateCounts({key: count * times for key, count in self.counts.items()})

    @property
    def gates(self) -> int:
        """All the gates."""
        return sum(self.counts.values())

    @property
    def two_qubit_gates(self) -> int:
        """Those on two qubits."""
        return sum(count for (_, _, width), count in self.counts.items() if width == 2)

    def by_kind(self) -> dict[str, int]:
        """Return the gates of each native kind."""
        kinds: Counter[str] = Counter()
        for (_, kind, _), count in self.counts.items():
            kinds[kind] += count
        return dict(sorted(kinds.items()))

    def by_block(self) -> dict[str, GateCounts]:
        """Return the gates of each block."""
        blocks = sorted({block for block, _, _ in self.counts})
        return {
            block: GateCounts({key: n for key, n in self.counts.items() if key[0] == block})
            for block in blocks
        }


def non_clifford(ops: Iterable[Op]) -> tuple[int, int]:
    """(rotations by an odd multiple of π/4, rotations by an arbitrary angle) among `ops`."""
    # Arithmetic repeats a few gate objects many times, so each is looked at once.
    gates = [op for op in ops if op.factors]
    times = Counter(id(op.factors) for op in gates)
    exact = arbitrary = 0
    for key, op in {id(op.factors): op for op in gates}.items():
        if op.is_symbolic:
            arbitrary += times[key]
            continue
        for angle in euler_angles(op.matrix()):
            eighths = angle / (math.pi / 4)
            if abs(eighths - round(eighths)) > 1e-9:
                arbitrary += times[key]
            else:
                exact += round(eighths) % 2 * times[key]
    return exact, arbitrary


def t_count(exact: int, arbitrary: int, error: float = SYNTHESIS_ERROR) -> int:
    """T gates, if the rotations share the error equally."""
    return exact + (arbitrary and arbitrary * t_per_rotation(error / arbitrary))


def t_per_rotation(error: float) -> int:
    """The T gates for a Z rotation to within `error` (Ross and Selinger, arXiv:1403.2975)."""
    return max(math.ceil(-3 * math.log2(error)), 1)
