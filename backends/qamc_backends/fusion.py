"""Multiplying neighbouring gates into fewer, wider ones, and applying them.

A wire has 2 levels in a state vector and 4 in a density matrix; the code is the same for both.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import cirq
import numpy as np

from qamc_backends.program import Program


class Factor(NamedTuple):
    """A matrix on some wires, or an operation too wide for one, which then applies itself.

    A stack of matrices is block diagonal: the leading wires choose which acts on the rest.
    """

    wires: tuple[int, ...]
    action: np.ndarray | cirq.Operation

    @property
    def matrix(self) -> np.ndarray:
        assert isinstance(self.action, np.ndarray)
        return self.action


def factors(
    program: Program,
    operations: Iterable[cirq.Operation],
    action: Callable[[cirq.Operation], np.ndarray | cirq.Operation],
) -> list[Factor]:
    return [Factor(tuple(program.wires[q] for q in op.qubits), action(op)) for op in operations]


def fuse(parts: Sequence[Factor], width: int, levels: int) -> list[Factor]:
    """Equivalent factors on at most `width` wires. Narrow passes go first, being cheap."""
    for limit in sorted({1, min(2, width), width}):
        groups: list[tuple[set[int], list[Factor]]] = []
        latest: dict[int, int] = {}
        for part in parts:
            # A factor commutes back to the last group that shares a wire with it.
            index = max(latest.get(wire, -1) for wire in part.wires)
            if index < 0 or len(groups[index][0].union(part.wires)) > limit:
                index = len(groups)
                groups.append((set(), []))
            groups[index][0].update(part.wires)
            groups[index][1].append(part)
            latest.update(dict.fromkeys(part.wires, index))
        parts = [
            group[0] if len(group) == 1 else product(group, sorted(wires), levels)
            for wires, group in groups
        ]
    return list(parts)


def product(parts: Sequence[Factor], wires: Sequence[int], levels: int) -> Factor:
    """All the factors as one matrix on `wires`."""
    size = levels ** len(wires)
    if len(wires) == 1:
        matrix = np.eye(size)
        for part in parts:
            matrix = part.matrix @ matrix
        return Factor(tuple(wires), matrix)
    return Factor(tuple(wires), Kernel(parts, wires, levels)(np.eye(size)))


class Kernel:
    """Applies factors in order to a vector, or to each column of a matrix.

    Each factor costs one transposing copy and one matrix product. Its wires are left in front
    afterwards, so wires seldom used sink to the back and the copies move long contiguous runs.
    """

    def __init__(self, parts: Sequence[Factor], wires: Sequence[int], levels: int) -> None:
        self._shape = (levels,) * len(wires) + (-1,)
        self._steps = []
        order = list(wires)
        for part in parts:
            new_order = [*part.wires, *(wire for wire in order if wire not in part.wires)]
            self._steps.append(((*map(order.index, new_order), len(order)), part))
            order = new_order
        self._restore = (*map(order.index, wires), len(order))

    def __call__(self, state: np.ndarray) -> np.ndarray:
        tensor = state.reshape(self._shape)
        for axes, (wires, action) in self._steps:
            tensor = tensor.transpose(axes)
            if isinstance(action, np.ndarray):
                tensor = (action @ tensor.reshape(*action.shape[:-1], -1)).reshape(self._shape)
            else:
                tensor = tensor.astype(complex, order="C")
                args = cirq.ApplyUnitaryArgs(tensor, np.empty_like(tensor), range(len(wires)))
                tensor = cirq.apply_unitary(action, args)
        return tensor.transpose(self._restore).reshape(state.shape)
