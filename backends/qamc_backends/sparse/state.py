"""A quantum state as its live basis states: a row for each wire, and an amplitude for each state.

A gate that mixes states needs to know which differ only on its wires. That is quick if the wire is
an axis: its row is `stride` 0s and `stride` 1s in turn, and no other row tells the two runs apart.
The states are sorted again only when it is not, and reversible gates that are undone keep it so.
"""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from functools import lru_cache, reduce

import numpy as np

from qamc_backends.errors import BackendError, TooLarge
from qamc_backends.sparse.amplitudes import (
    NOTHING,
    Dense,
    When,
    kron,
    squared,
)
from qamc_backends.sparse.rows import (
    Rows,
    grouped,
    numbers,
    packed,
    rows_of,
    table_of,
    unpacked,
    values,
)
from qamc_backends.sparse.superposed import Superposed

MAX_LIVE_QUBITS = 22
_GLANCED = np.random.default_rng(0).integers(2**40, size=32)
"""A few states, which are enough to show that most are live."""
_FUSED = 4
"""Neighbouring axes are turned by one matrix product."""


class State(Rows, Superposed):
    """It starts in |0...0>. Each of its `columns` is a state of its own, on the same basis states.

    A phase-gradient register is an eigenstate of addition, so one random value stands for it. What
    gates add to that value becomes a phase before the next gate that needs amplitudes.
    """

    def __init__(self, width: int, rng: np.random.Generator, columns: int = 1) -> None:
        super().__init__([0] * width, 1)
        self.amplitudes, self.rng = np.ones((1, columns)), rng
        self.is_random = False
        """Whether a measurement could have gone another way."""
        self._alive = 1
        """Marks the states that no measurement has ruled out. The others' rows mean nothing."""
        self._gradient: dict[int, float] = {}

    @classmethod
    def of(
        cls, bits: np.ndarray, amplitudes: np.ndarray, width: int, rng: np.random.Generator
    ) -> State:
        """From distinct basis states (rows) of the first wires, and an amplitude for each."""
        state = cls(width, rng)
        state.rows[: bits.shape[1]] = map(packed, bits.T)
        state.amplitudes = amplitudes.astype(complex)[:, None]
        state._resized()
        return state

    def copy(self) -> State:
        """Amplitudes are never changed in place, so the two can share them."""
        other = copy(self)
        other.rows, other.eighths = self.rows.copy(), self.eighths.copy()
        return other

    def _apply_own(self, kind: object, wires: tuple[int, ...]) -> None:
        rows = self.rows
        match kind:
            case "reset":
                self._measure(wires)
                rows[wires[0]] = 0
            case "measure":
                self._measure(wires[:1])
                rows[wires[1]] = rows[wires[0]]
            case "sweep":
                self._measure(wires[:-1])
                for wire in wires[:-1]:
                    rows[wires[-1]], rows[wire] = rows[wires[-1]] | rows[wire], 0
            case When(inner):
                self.run([(inner, wires[1:])] * bool(rows[wires[0]]))
            case str() if kind.startswith("if "):
                self._apply(When(kind[3:]), wires)
            case Dense(matrix):
                self._dense(matrix, wires)
            case _:
                raise BackendError(f"there is no gate of the kind {kind!r}")

    def paulis(self, wire: int, flips: np.ndarray, signs: np.ndarray) -> None:
        """An X in the columns that the first marks, and a Z in those of the second."""
        (stride,) = self._axes([wire])
        pairs = self.amplitudes.reshape(-1, 2, stride, len(flips)).copy()
        pairs[..., flips] = pairs[:, ::-1][..., flips]
        pairs[:, 1][..., signs] *= -1
        self.amplitudes = pairs.reshape(self.size, -1)

    @property
    def weights(self) -> np.ndarray:
        """Each state's probability (rows), in each column."""
        weights = squared(self.amplitudes)
        return weights / weights.sum(axis=0)

    def bits(self, wires: Sequence[int]) -> np.ndarray:
        """For each state (rows), each wire's value."""
        return table_of([self.rows[wire] for wire in wires], self.size).T

    def settled(self) -> np.ndarray:
        """The amplitudes, with every phase in them."""
        self._settle()
        return self.amplitudes

    def _measure(self, wires: Sequence[int]) -> None:
        """In the Z basis, which is also one way to follow a qubit that is discarded."""
        rows, alive = self.rows, self._alive
        if varying := [wire for wire in wires if rows[wire] & alive not in (0, alive)]:
            weights = self.weights[:, 0]
            totals = np.cumsum(weights)
            drawn = int(np.searchsorted(totals, self.rng.random() * totals[-1], "right"))
            alive &= self.where(varying, [rows[wire] >> drawn & 1 for wire in varying])
            is_kept = unpacked(alive, self.size)
            chance = float(weights @ is_kept)
            self.is_random |= chance < 1 - 1e-13
            self.amplitudes = self.amplitudes * (is_kept / np.sqrt(chance))[:, None]
            self._alive = alive
        for wire in wires:
            rows[wire] = self.ones if rows[wire] & alive else 0

    def _settle(self) -> None:
        turning = [(row, np.pi / 4 * 2**place) for place, row in enumerate(self.eighths)]
        turning += ((self.rows[wire], -angle) for wire, angle in self._gradient.items())
        turning = [(row, angle) for row, angle in turning if row and row != self.ones]
        for start in range(0, len(turning), 8):
            rows, angles = zip(*turning[start : start + 8], strict=True)
            self.amplitudes = self.amplitudes * _phases(angles).take(values(rows, self.size), 0)
        self.eighths = [0, 0, 0]
        if self._gradient:
            drawn = (self.rng.random(len(self._gradient)) < 0.5).tolist()
            for wire, bit in zip(self._gradient, drawn, strict=True):
                self.rows[wire] = self.ones if bit else 0

    def _layer(self, matrices: Sequence[np.ndarray], wires: Sequence[int]) -> None:
        groups: list[tuple[int, list[np.ndarray]]] = []
        for stride, at in sorted(zip(self._axes(wires), range(len(wires)), strict=True)):
            if groups and stride == groups[-1][0] << (size := len(groups[-1][1])) and size < _FUSED:
                groups[-1][1].insert(0, matrices[at])
            else:
                groups.append((stride, [matrices[at]]))
        for stride, factors in groups:
            self.amplitudes = _multiplied(reduce(kron, factors), self.amplitudes, stride)
        self._prune(wires)

    def _muxed(self, matrices: np.ndarray, wires: Sequence[int]) -> None:
        (stride,) = self._axes(wires[-1:])
        controls, size = [self.rows[wire] for wire in wires[:-1]], self.size
        if 2 * stride == size:
            controls, size = [row & (1 << stride) - 1 for row in controls], stride
        index = values(controls, size).reshape(self.size // stride // 2, -1, stride, 1)[:, 0]
        pairs, index = self.amplitudes.reshape(len(index), 2, stride, -1), index.astype(np.intp)
        turned = np.empty(pairs.shape, np.result_type(pairs, matrices))
        for half in (0, 1):
            np.multiply(matrices[:, half, 0].take(index), pairs[:, 0], out=turned[:, half])
            turned[:, half] += matrices[:, half, 1].take(index) * pairs[:, 1]
        self.amplitudes = turned.reshape(self.size, -1)
        self._prune(wires[-1:])

    def _move(self, images: np.ndarray, phases: np.ndarray, wires: Sequence[int]) -> None:
        before = values([self.rows[wire] for wire in wires], self.size).astype(np.intp)
        if np.abs(phases - phases[0]).max() > 1e-15:
            self.amplitudes = self.amplitudes * phases.take(before)[:, None]
        for place, wire in enumerate(reversed(wires)):
            if (flips := (images ^ np.arange(len(images))) >> place & 1).any():
                self.rows[wire] ^= packed(flips.astype(np.uint8).take(before))

    def _dense(self, matrix: np.ndarray, wires: Sequence[int]) -> None:
        self._settle()
        self._regroup(wires)
        self.amplitudes = (matrix @ self.amplitudes.reshape(len(matrix), -1)).reshape(self.size, -1)
        self._prune(wires)

    def _axes(self, wires: Sequence[int]) -> list[int]:
        """Make each wire an axis, and give their strides."""
        self._settle()
        fresh = [wire for wire in wires if self.rows[wire] in (0, self.ones)]
        if self._alive != self.ones or not self._are_axes([w for w in wires if w not in fresh]):
            self._regroup(wires)
        elif fresh:
            self._split(fresh)
        return [_stride(self.rows[wire]) for wire in wires]

    def _are_axes(self, wires: Sequence[int]) -> bool:
        """If they are, each is left with its run of 0s first."""
        if not wires:
            return True
        rows, ones, size = self.rows, self.ones, self.size
        varying = {
            w: row ^ ones if row & 1 else row for w, row in enumerate(rows) if 0 < row < ones
        }
        strides = {w: _stride(row) for w, row in varying.items()}
        even = {
            w: s
            for w, s in strides.items()
            if not size % (2 * s) and varying[w] == _pattern(s, size)
        }
        for wire in wires:
            stride = strides[wire]
            unsure = (
                row
                for other, row in varying.items()
                if other != wire and (other not in even or not _nest(stride, even[other]))
            )
            if wire not in even or any((row << stride ^ row) & varying[wire] for row in unsure):
                return False
        for wire in (wire for wire in wires if rows[wire] & 1):
            pairs = self.amplitudes.reshape(size // strides[wire] // 2, 2, -1)
            self.amplitudes, rows[wire] = pairs[:, ::-1].reshape(size, -1), varying[wire]
        return True

    def _split(self, wires: Sequence[int]) -> None:
        """Add the states in which these wires have the values that they have in none so far."""
        size, rows, copies = self.size, self.rows, 2 ** len(wires)
        self._check_room(size * copies)
        start = size * sum((rows[wire] & 1) << place for place, wire in enumerate(wires))
        amplitudes = np.zeros((size * copies, self.amplitudes.shape[1]), self.amplitudes.dtype)
        amplitudes[start : start + size], ones = self.amplitudes, self.ones
        self.amplitudes = amplitudes
        self._resized()
        for wire, row in enumerate(rows):
            for place in range(len(wires)) if 0 < row < ones else ():
                rows[wire] |= rows[wire] << (size << place)
            rows[wire] = self.ones if row == ones else rows[wire]
        for place, wire in enumerate(wires):
            rows[wire] = _pattern(size << place, self.size)

    def _regroup(self, wires: Sequence[int]) -> None:
        """Sort the states by the wires' value and then by all else, with none missing."""
        rows, alive = self.rows, self._alive
        rows[:] = (row and (self.ones if row & alive == alive else row & alive) for row in rows)
        others = [w for w, row in enumerate(rows) if 0 < row < self.ones and w not in wires]
        live = np.flatnonzero(self.amplitudes.any(axis=1))
        table = table_of([rows[wire] for wire in (*others, *wires)], self.size).take(live, axis=1)
        members, groups = grouped(table[: len(others)], np.zeros(len(live), np.int64))
        self._check_room(total := len(members) << len(wires))
        amplitudes = np.zeros((total, self.amplitudes.shape[1]), self.amplitudes.dtype)
        amplitudes[numbers(table[len(others) :]) * len(members) + groups] = self.amplitudes[live]
        kept = np.tile(table[: len(others)].take(members, axis=1), 2 ** len(wires))
        self._become(amplitudes, others, kept)
        for place, wire in enumerate(reversed(wires)):
            rows[wire] = _pattern(len(members) << place, total)

    def _prune(self, wires: Sequence[int]) -> None:
        """Drop the half of an axis that is empty. Other empty states keep the axes, if few."""
        if self.size > 4 * len(_GLANCED):
            seen = _GLANCED % self.size
            seen = seen[squared(self.amplitudes[seen, 0]) > NOTHING]
            halves = seen[:, None] // [_stride(self.rows[wire]) for wire in wires] % 2
            if 4 * len(seen) > len(_GLANCED) and np.ptp(halves, axis=0).all():
                return
        live, kept = packed(squared(self.amplitudes).max(axis=1) > NOTHING), self.ones
        for wire in wires if live != kept else ():
            for half in (self.rows[wire], self.rows[wire] ^ self.ones):
                kept &= half if live & half == live else kept
        is_thin = kept.bit_count() > max(8 * live.bit_count(), 64)
        self._keep(live if is_thin else kept)

    def _keep(self, marked: int) -> None:
        if marked != self.ones:
            kept = np.flatnonzero(unpacked(marked, self.size))
            varying = [wire for wire, row in enumerate(self.rows) if 0 < row < self.ones]
            table = table_of([self.rows[wire] for wire in varying], self.size)
            self._become(self.amplitudes[kept], varying, table.take(kept, axis=1))

    def _become(self, amplitudes: np.ndarray, wires: Sequence[int], table: np.ndarray) -> None:
        """The other wires are the same in every state, and stay so."""
        self.amplitudes = amplitudes
        self._resized()
        self.rows[:] = (row and self.ones for row in self.rows)
        for wire, row in zip(wires, rows_of(table), strict=True):
            self.rows[wire] = row

    def _resized(self) -> None:
        self.size = len(self.amplitudes)
        self._alive = self.ones = (1 << self.size) - 1

    def _check_room(self, size: int) -> None:
        if size > 2**MAX_LIVE_QUBITS:
            raise TooLarge(
                f"sparse holds at most 2^{MAX_LIVE_QUBITS} live basis states, and this circuit "
                f"comes to {size:,}"
            )


def _nest(a: int, b: int) -> bool:
    """Whether runs of one length, in turn, are the same on both sides of runs of the other."""
    return not max(a, b) % (2 * min(a, b))


def _stride(row: int) -> int:
    """The place of its lowest 1."""
    row = row & 2**512 - 1 or row
    return (row ^ row - 1).bit_length() - 1


@lru_cache(maxsize=128)
def _pattern(stride: int, size: int) -> int:
    return packed(np.tile(np.repeat(np.array([0, 1], np.uint8), stride), size // stride // 2))


@lru_cache(maxsize=1024)
def _phases(angles: tuple[float, ...]) -> np.ndarray:
    """A column, for each value of wires that add these angles, the first the most significant."""
    factors = (-1.0 if angle == np.pi else np.exp(1j * angle) for angle in angles)
    return reduce(kron, [np.array([[1], [factor]]) for factor in factors])


def _multiplied(matrix: np.ndarray, amplitudes: np.ndarray, stride: int) -> np.ndarray:
    """By a matrix on the axes from one of this stride upwards."""
    parts = amplitudes.view(float) if matrix.dtype == float else amplitudes
    inner = stride * parts.shape[1]
    if inner * len(matrix) <= 32:
        product = parts.reshape(-1, inner * len(matrix)) @ kron(matrix.T, np.eye(inner))
    else:
        product = matrix @ parts.reshape(-1, len(matrix), inner)
    return product.reshape(len(amplitudes), -1).view(np.result_type(matrix, amplitudes))
