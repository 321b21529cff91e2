"""Ordering native gates for depth, and packing them into moments."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import count
from typing import Protocol, TypeVar

import cirq

from qamc_compile.natives import GateSet
from qamc_compile.ops import Op


class _OnWires(Protocol):
    @property
    def wires(self) -> tuple[int, ...]: ...


G = TypeVar("G", bound=_OnWires)


def earliest_first(ops: Sequence[Op], gate_set: GateSet) -> list[Op]:
    """The same circuit, with each gate in the first gap that it can commute back to.

    Gates in a row on a wire commute there if all turn about one axis, as CZs and Z rotations do.
    """
    axis_of: dict[int, int | None] = {}
    since, busy, starts = defaultdict[int, int](int), defaultdict[int, set[int]](set), []
    for op in ops:
        for wire, axis in zip(op.wires, gate_set.axes_of(op), strict=True):
            if axis is None or axis != axis_of.get(wire):
                since[wire] = max(busy[wire], default=-1) + 1
                axis_of[wire], busy[wire] = axis, set()
        first, last = busy[op.wires[0]], busy[op.wires[-1]]
        start = max(since[op.wires[0]], since[op.wires[-1]])
        while start in first or start in last:
            start += 1
        first.add(start)
        last.add(start)
        starts.append(start)
    return [ops[at] for at in sorted(range(len(ops)), key=starts.__getitem__)]


def packed(
    ops: Sequence[G], width: int, allows: Callable[[list[G]], bool] | None = None
) -> list[list[G]]:
    """Each gate in the first moment that its wires are free, and that the device `allows`."""
    moments: list[list[G]] = []
    free = [0] * width
    for op in ops:
        for start in count(max(free[op.wires[0]], free[op.wires[-1]])):
            if start == len(moments):
                moments.append([])
            if allows is None or not moments[start] or allows([*moments[start], op]):
                break
        moments[start].append(op)
        free[op.wires[0]] = free[op.wires[-1]] = start + 1
    return moments


def has_rules(device: cirq.Device | None) -> bool:
    """Whether it may refuse together two gates that it takes alone. Google's do not."""
    if device is None or (kind := type(device)).__module__.startswith("cirq_google."):
        return False
    rules = kind.validate_moment, kind.validate_circuit
    return rules != (cirq.Device.validate_moment, cirq.Device.validate_circuit)
