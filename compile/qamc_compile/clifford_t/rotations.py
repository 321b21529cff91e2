"""Y rotations as additions into a phase-gradient register, and the pieces that hold them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import count, islice
from operator import or_
from typing import NamedTuple

import numpy as np

from qamc_compile.clifford_t import synthesis
from qamc_compile.clifford_t.pieces import Piece
from qamc_compile.synthesis.loaders import ladder_angles
from qamc_compile.synthesis.reversible import Gate


def grid_steps(angles: np.ndarray, bits: int) -> np.ndarray:
    """The nearest multiples of 4π/2^bits: the angles of a phase-gradient register of `bits`."""
    return np.rint(angles * (2**bits / (4 * np.pi))).astype(np.int64)


def on_grid(angles: np.ndarray, bits: int) -> np.ndarray:
    return grid_steps(angles, bits) * (4 * np.pi / 2**bits)


class RotationCascade(NamedTuple):
    """A loader as a multiplexed rotation for each qubit."""

    levels: list[np.ndarray]
    is_mirrored: bool
    """If so, a Hadamard picks the side and the levels load the upper half: half the angles."""

    @classmethod
    def of(cls, amplitudes: Sequence[float]) -> RotationCascade:
        state = np.array(amplitudes)
        is_mirrored = bool(np.allclose(state, state[::-1], rtol=0, atol=1e-15))
        return cls(ladder_angles(state[len(state) // 2 :] if is_mirrored else state), is_mirrored)

    def state(self, bits: int) -> np.ndarray:
        state = np.ones(1)
        for angles in self.levels:
            half = on_grid(angles, bits) / 2
            state = np.column_stack([state * np.cos(half), state * np.sin(half)]).ravel()
        return np.concatenate([state[::-1], state]) / math.sqrt(2) if self.is_mirrored else state


@dataclass(frozen=True, eq=False)
class Turn:
    """Ry(angles[x]) on the last wire, where x is the value of the others."""

    angles: np.ndarray
    wires: Sequence[int]

    def table(self, bits: int) -> tuple[list[int], int]:
        """Its entries and their width, without the low bits that are 0 in all."""
        entries = (grid_steps(self.angles, bits) % 2**bits).tolist()
        used = reduce(or_, entries) or 1 << bits
        zeros = (used & -used).bit_length() - 1
        return [entry >> zeros for entry in entries], bits - zeros


def joined(steps: Sequence[Gate | Turn], width: int, bits: int) -> Piece:
    """The steps as one piece, with a gradient register and scratch that suffice for each."""
    tables = {step: step.table(bits) for step in steps if isinstance(step, Turn)}
    places = [max(size - synthesis.DIRECT_PLACES, 0) for _, size in tables.values()]
    needs = [synthesis.turn_scratch(len(t.wires) - 1, size) for t, (_, size) in tables.items()]
    # A Toffoli borrows the wire after the block's own.
    needs += [max(step[1]) + 1 - width for step in steps if not isinstance(step, Turn)]
    wires = count(width)
    gradient, scratch = (list(islice(wires, max([0, *sizes]))) for sizes in (places, needs))
    gates: list[Gate] = []
    for step in steps:
        if not isinstance(step, Turn):
            gates.append((step[0], tuple(w if w < width else scratch[0] for w in step[1])))
        elif (table := tables[step])[1]:
            *address, target = step.wires
            used = gradient[: max(table[1] - synthesis.DIRECT_PLACES, 0)][::-1]
            gates += synthesis.turn(address[::-1], *table, target, used, scratch)
    return Piece(gates, width, len(gradient), len(scratch))
