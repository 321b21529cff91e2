"""The states of up to 64 shots, which run the same gates and have faults of their own.

Each wire that some gate mixes has an axis: a bit of a slot's number. A gate can mix the slots along
its wires' axes if those slots differ on no other wire. That is checked for each shot, at each such
gate, and a shot whose faults have made it untrue is sorted again.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, reduce
from itertools import product

import numpy as np

from qamc_backends.sparse.amplitudes import (
    NOTHING,
    Gradient,
    kron,
    squared,
)
from qamc_backends.sparse.lanes import Lanes, Row
from qamc_backends.sparse.rows import grouped
from qamc_backends.sparse.state import State
from qamc_backends.sparse.superposed import Superposed

_FUSED = 3
_BLOCK = 2**13
"""So many amplitudes are changed at a time, which keeps the work in the processor's cache."""
_MOST_AMPLITUDES = 2**21


class CrowdedError(Exception):
    """A shot needs more slots than the batch may have. The last gate taken has not been run."""


class Batch(Lanes, Superposed):
    """It starts in |0...0>, and gives each shot what `State` would."""

    def __init__(
        self, width: int, mixed: Sequence[int], lanes: int, rng: np.random.Generator
    ) -> None:
        super().__init__(width, 2 ** len(mixed), lanes)
        self.rng, self._strides = rng, {wire: 1 << at for at, wire in enumerate(mixed)}
        self.amplitudes = np.zeros((self.size, lanes))
        self.amplitudes[0] = 1
        self._gradient: dict[int, float] = {}
        self._on_axes(mixed)

    def outcomes(self, wires: Sequence[int]) -> np.ndarray:
        """Measure them, at the end. For each shot (rows), each wire's value."""
        if not self.is_drawn:
            self.draw()
        return self.unpacked(self.table([self.rows[wire] for wire in wires])[:, -1]).T

    def state(self, lane: int) -> State:
        """One shot, to go on alone after a `CrowdedError`."""
        slots = np.flatnonzero(self.amplitudes[:, lane])
        bits = self.table(self.rows)[:, slots] >> self.word.type(lane) & 1
        amplitudes = self.amplitudes[slots, lane] / np.linalg.norm(self.amplitudes[:, lane])
        state = State.of(bits.T.astype(bool), amplitudes, len(self.rows), self.rng)
        state.run([(Gradient(tuple(self._gradient.values())), tuple(self._gradient))])
        return state

    def _apply_own(self, kind: object, wires: tuple[int, ...]) -> None:
        if kind == "sweep":
            for wire in wires[:-1]:
                outcomes = self.reset(wire)
                self.rows[wires[-1]] = self.rows[wires[-1]] | outcomes

    def draw(self) -> None:
        count = 2 ** (self.size.bit_length() // 2)
        parts = self.amplitudes.view(float).reshape(count, self.size // count, -1)
        # First a run of slots and then one of them, which spares a running sum over them all.
        totals = np.einsum("abc,abc->ac", parts, parts).reshape(count, self.lanes, -1).sum(2)
        runs, lanes = self._chosen(totals), np.arange(self.lanes)
        within = self.amplitudes.reshape(count, -1, self.lanes)[runs, :, lanes].T
        slots = runs * len(within) + self._chosen(squared(within))
        if (norms := totals.sum(axis=0)).min() < 1e-60:
            self.amplitudes /= np.sqrt(norms)
        varying = [row for row in self.rows if row.ndim]
        bits = self.word.type(1) << lanes.astype(self.word)
        drawn = np.array([row[slots] for row in varying], self.word).reshape(-1, self.lanes)
        for row, word in zip(varying, np.bitwise_or.reduce(drawn & bits, axis=1), strict=True):
            row[-1] = word
        self.is_drawn = True

    def _chosen(self, weights: np.ndarray) -> np.ndarray:
        totals = np.cumsum(weights, axis=0)
        return (totals < (1 - self.rng.random(self.lanes)) * totals[-1]).sum(axis=0)

    def _settle(self) -> None:
        """Put the phases in the amplitudes, and make those of dead slots 0."""
        factors = [(self.dead, 0.0), *zip(self.eighths, (1j**0.5, 1j, -1.0), strict=True)]
        factors += ((self.rows[w], np.exp(-1j * angle)) for w, angle in self._gradient.items())
        factors = [(row, factor) for row, factor in factors if row.ndim and row[:-1].any()]
        for start in range(0, len(factors), 9):
            rows, each = zip(*factors[start : start + 9], strict=True)
            products, index = _products(each), self.values(rows).reshape(-1)
            flat = self._widened(products).reshape(-1)
            for at in range(0, len(flat), _BLOCK):
                flat[at : at + _BLOCK] *= products.take(index[at : at + _BLOCK], mode="clip")
        self.eighths = [self.zero] * 3
        drawn = self.rng.integers(2**self.lanes, size=len(self._gradient), dtype=self.word)
        for wire, word in zip(self._gradient, drawn, strict=True):
            self.rows[wire] = word

    def _layer(self, matrices: Sequence[np.ndarray], wires: Sequence[int]) -> None:
        self._align(wires)
        groups: list[tuple[int, list[np.ndarray]]] = []
        for stride, at in sorted((self._strides[wire], at) for at, wire in enumerate(wires)):
            if groups and stride == groups[-1][0] << (size := len(groups[-1][1])) and size < _FUSED:
                groups[-1][1].insert(0, matrices[at])
            else:
                groups.append((stride, [matrices[at]]))
        for stride, factors in groups:
            self._multiply(reduce(kron, factors), stride)

    def _multiply(self, matrix: np.ndarray, stride: int) -> None:
        """On the axes from one of this stride upwards."""
        parts = self._widened(matrix).view(matrix.dtype)
        parts = parts.reshape(-1, len(matrix), stride * parts.shape[1])
        outer, inner = max(2 * _BLOCK // parts[0].size, 1), 2 * _BLOCK // len(matrix)
        for a, b in product(range(0, len(parts), outer), range(0, parts.shape[2], inner)):
            block = parts[a : a + outer, :, b : b + inner]
            block[...] = matrix @ block

    def _widened(self, factors: np.ndarray) -> np.ndarray:
        """The amplitudes, which stay real for as long as they can."""
        wanted = np.result_type(self.amplitudes, factors)
        self.amplitudes = np.ascontiguousarray(self.amplitudes, wanted)
        return self.amplitudes

    def _muxed(self, matrices: np.ndarray, wires: Sequence[int]) -> None:
        self._align(wires[-1:])
        shape = -1, 2, self._strides[wires[-1]] * self.lanes
        index = self.values([self.rows[wire] for wire in wires[:-1]]).reshape(shape)[:, 0]
        pairs, index = self.amplitudes.reshape(shape), index.astype(np.intp)
        turned = np.empty(pairs.shape, np.result_type(pairs, matrices))
        for half in (0, 1):
            np.multiply(matrices[:, half, 0].take(index), pairs[:, 0], out=turned[:, half])
            turned[:, half] += matrices[:, half, 1].take(index) * pairs[:, 1]
        self.amplitudes = turned.reshape(self.size, -1)

    def _move(self, images: np.ndarray, phases: np.ndarray, wires: Sequence[int]) -> None:
        table = self.unpacked(self.table([self.rows[wire] for wire in wires]))
        before = np.tensordot(2 ** np.arange(len(wires))[::-1], table, 1)
        self.amplitudes = self.amplitudes * phases.take(before[:-1])
        if (images != np.arange(len(images))).any():
            after = images.take(before)
            for place, wire in enumerate(reversed(wires)):
                self.rows[wire] = self.packed(after >> place & 1)

    def _align(self, wires: Sequence[int]) -> None:
        """Make each wire's row that of its axis, with nothing else changing along it."""
        self._settle()
        self.is_drawn = False
        rows, alive = self.rows, ~self.table([self.dead])[0, :-1]
        others = [w for w, row in enumerate(rows) if row.ndim and w not in self._strides]
        table = self.table([rows[wire] for wire in others])[:, :-1]
        ones, zeros = _anywhere(table & alive), _anywhere(~table & alive)
        for wire, one, zero in zip(others, ones, zeros, strict=True):
            if not one & zero:
                rows[wire] = one or self.zero
        if (ones & zeros).any():
            self._pair(wires, alive)
        else:
            self._spread(alive)

    def _spread(self, alive: np.ndarray) -> None:
        """Only wires with axes vary, so each state goes to the slot that they spell."""
        wires, size = list(self._strides)[::-1], 2 ** len(self._strides)
        rows = [self.rows[wire] for wire in wires]
        wrong = self.table(rows) ^ self.table([self._axis(wire) for wire in wires])
        marked = np.bitwise_or.reduce(_anywhere(wrong[:, :-1] & alive), initial=self.zero)
        if marked or self.size > size:
            is_moved = self.unpacked(marked).reshape(-1) | (self.size > size)
            at = np.flatnonzero(self.unpacked(alive & self.packed(is_moved)).view(bool))
            to = self.values(rows).take(at).astype(np.intp) * self.lanes + (at & self.lanes - 1)
            moved = self.amplitudes.take(at)
            self.amplitudes.reshape(-1)[at] = 0
            self.amplitudes.reshape(-1)[to] = moved
            self.size, self.amplitudes = size, self.amplitudes[:size]
        self.dead = self.zero
        self._on_axes(wires)

    def _pair(self, wires: Sequence[int], alive: np.ndarray) -> None:
        """Other wires vary too."""
        rows = self.rows
        others = [w for w, row in enumerate(rows) if row.ndim and w not in wires]
        flips = [rows[wire] ^ self._axis(wire) for wire in wires]
        table = self.table([self.dead, *flips, *(rows[wire] for wire in others)])
        table[1:, :-1] &= alive
        marked = self.zero
        for wire in wires:
            halves = table[:, :-1].reshape(len(table), -1, 2, self._strides[wire])
            marked |= np.bitwise_or.reduce(halves[:, :, 0] ^ halves[:, :, 1], axis=None)
        if marked:
            table = self._sorted(table, wires, marked)
        for wire, row in zip(wires, table[1:, :-1], strict=False):
            if row.any():
                shape = -1, 2, self._strides[wire] * self.lanes
                pairs, is_flipped = self.amplitudes.reshape(shape), self.unpacked(row).view(bool)
                pairs = np.where(is_flipped.reshape(shape), pairs[:, ::-1], pairs)
                self.amplitudes = pairs.reshape(self.size, -1)
        self.dead = table[0]
        for wire, row in zip(others, table[1 + len(wires) :], strict=True):
            rows[wire] = row
        self._on_axes(wires)

    def _sorted(self, table: np.ndarray, wires: Sequence[int], marked: Row) -> np.ndarray:
        """In the marked lanes, give slots of their own to each value of the other wires.

        The table's rows are the dead slots, where each wire differs from its axis, and the others.
        """
        lanes, first = np.flatnonzero(self.unpacked(marked)), 1 + len(wires)
        weights = squared(self.amplitudes[:, lanes]).T
        which, slots = np.nonzero(weights > NOTHING * weights.sum(axis=1, keepdims=True))
        lane = lanes[which]
        octets = table.view(np.uint8).reshape(len(table), -1)
        octets = octets.take(slots * self.word.itemsize + (lane >> 3), axis=1)
        bits: np.ndarray = octets >> (lane & 7).astype(np.uint8) & 1
        members, groups = grouped(bits[first:], which)
        ranks = np.arange(len(members)) - np.searchsorted(which[members], which[members])
        moved, strides = self.amplitudes[slots, lane], [self._strides[wire] for wire in wires]
        if (ranks.max() + 1 << len(wires)) * self.lanes > _MOST_AMPLITUDES:
            raise CrowdedError
        while ranks.max() >= self.size >> len(wires):
            table = self._doubled(table)
        numbers, axes = np.arange(self.size), sum(strides)
        homes = np.flatnonzero(numbers & axes == 0)[ranks]
        self.amplitudes[:, lanes] = 0
        self.amplitudes[homes[groups] + (slots & axes ^ strides @ bits[1:first]), lane] = moved
        # Those lanes are written afresh: all dead, and then each group along the wires' axes.
        table &= ~marked
        table[0] |= marked
        used = homes.max() + 1
        written = np.zeros((len(table), used * self.word.itemsize), np.uint8)
        kept = bits.take(members, axis=1)
        kept[0], kept[1:first] = 1, 0
        starts = np.searchsorted(which[members], np.arange(len(lanes) + 1))
        for each, a, b in zip(lanes.tolist(), starts, starts[1:], strict=False):
            written[:, homes[a:b] * self.word.itemsize + (each >> 3)] |= kept[:, a:b] << (each & 7)
        for offset in np.flatnonzero(numbers & ~axes == 0):
            table[:, offset : offset + used] ^= written.view(self.word)
        return table

    def _doubled(self, table: np.ndarray) -> np.ndarray:
        more = np.zeros((len(table), self.size + 1), self.word)
        more[0] = ~self.zero
        self.amplitudes = np.concatenate([self.amplitudes, np.zeros_like(self.amplitudes)])
        self.size *= 2
        return np.concatenate([table[:, :-1], more], axis=1)

    def _axis(self, wire: int) -> np.ndarray:
        return _pattern(self._strides[wire], self.size, self.word)

    def _on_axes(self, wires: Iterable[int]) -> None:
        for wire in wires:
            self.rows[wire] = self._axis(wire).copy()


def _anywhere(table: np.ndarray) -> np.ndarray:
    """For each row, the lanes that have a 1 in some slot."""
    return np.bitwise_or.reduce(table, axis=1)


@lru_cache(maxsize=64)
def _pattern(stride: int, size: int, word: np.dtype) -> np.ndarray:
    return (np.arange(size + 1) & stride > 0).astype(word) * ~word.type(0)


@lru_cache(maxsize=256)
def _products(factors: tuple[complex, ...]) -> np.ndarray:
    """For each value of rows that bring these factors, the first the most significant."""
    return reduce(kron, [np.array([[1], [factor]]) for factor in factors]).ravel()
