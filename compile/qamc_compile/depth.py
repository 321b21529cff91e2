"""The depth of a repeated circuit, without unrolling it.

A circuit turns the times at which its wires are free into later ones, by maxima and sums. That is
a matrix in the (max, +) algebra, so k repetitions take log k squarings.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from qamc_compile.ops import Op

_NO_PATH = -(2**61)


class Delay:
    """The longest path from each input wire to each output wire."""

    def __init__(self, ops: Iterable[Op], width: int, one_qubit_weight: int) -> None:
        rows = list(np.where(np.eye(width, dtype=bool), 0, _NO_PATH))
        # One-qubit gates are added up between two-qubit gates, to spare array operations.
        waiting = [0] * width
        for op in ops:
            if len(op.wires) == 1:
                waiting[op.wires[0]] += one_qubit_weight
                continue
            a, b = op.wires
            rows[a] = rows[b] = np.maximum(rows[a] + (waiting[a] + 1), rows[b] + (waiting[b] + 1))
            waiting[a] = waiting[b] = 0
        self._squares = {0: np.array(rows) + np.array(waiting)[:, None]}

    def after(self, times: np.ndarray, repetitions: int) -> np.ndarray:
        """When each wire is free after so many repetitions, if it was free at `times` before."""
        for bit in range(repetitions.bit_length()):
            if bit not in self._squares:
                last = self._squares[bit - 1]
                square = (last[:, :, None] + last[None, :, :]).max(axis=1)
                self._squares[bit] = np.where(square < 0, _NO_PATH, square)
            if repetitions >> bit & 1:
                times = (self._squares[bit] + times).max(axis=1)
        return times
