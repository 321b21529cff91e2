"""One likelihood over all shots, kept only where it is not negligible."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from qamc.estimators.protocol import AngleMap, Goal, Real

Record = tuple[int, float, int, int]
"""(k, shift, shots, hits)."""


def log_likelihood(readout: AngleMap, values: np.ndarray, records: list[Record]) -> np.ndarray:
    """Up to a constant, which is the same for every value.

    It is Σ hits · ln p + misses · ln(1 - p) over the records, with p = sin²((2k + 1)θ).
    """
    total = np.zeros(len(values))
    rows = max(2**20 // len(values), 1)
    for start in range(0, len(records), rows):
        k, shift, shots, hits = np.array(records[start : start + rows], dtype=float).T
        angles = readout.angle(values, shift[:, None] if shift.any() else 0.0)
        p = np.clip(np.sin((2 * k[:, None] + 1) * angles) ** 2, 1e-300, 1 - 2**-53)
        if shots.max() < 2**32:
            total += hits @ np.log(p) + (shots - hits) @ np.log1p(-p)
            continue
        # Terms as large as the shots would round away the few nats that tell values apart.
        centre = ((hits + 0.5) / (shots + 1)).clip(max=1 - 2**-53)[:, None]
        for count, ratio in (
            (hits, (p - centre) / centre),
            (shots - hits, (centre - p) / (1 - centre)),
        ):
            total += count @ np.log1p(np.maximum(ratio, 2**-53 - 1))
    return total


def outward_push(goal: Goal) -> float:
    """How far to shift a value towards its nearer end: as far as can be, if it is signed.

    A shot tells as much about θ wherever θ lies, and a signed value moves by cos θ for each unit of
    θ. So the nearer the amplitude is to ±1, the more a shot tells about the value.
    """
    return goal.readout.largest_shift if goal.readout.signed and goal.revision > 1 else 0.0


@dataclass(frozen=True)
class Axis:
    """An angle for each value, which grows as θ does when the value is shifted outward by `push`.

    The halves of the range are pushed opposite ways, and joined at 0. Under the largest push, no
    circuit's θ moves faster than this angle, so equal cells of it follow every fringe. With no
    push it is the unshifted θ.
    """

    readout: AngleMap
    push: float = 0.0

    def angle(self, value: Real) -> Real:
        if not self.push:
            return self.readout.angle(value)
        return np.sign(value) * (self.readout.angle(abs(value), self.push) - math.asin(self.push))

    def value(self, angle: Real) -> Real:
        if not self.push:
            return self.readout.value(angle)
        return np.sign(angle) * self.readout.value(abs(angle) + math.asin(self.push), self.push)

    def base(self, angle: float) -> tuple[float, float]:
        """The outward shift for the value at this angle, and the θ that it gives."""
        shift = math.copysign(self.push, angle) if self.push else 0.0
        return shift, angle + math.asin(shift)


class Likelihood:
    """The log-likelihood on equal cells of an `Axis`.

    Cells are halved as the data sharpen, and dropped when they fall `depth` nats below the best,
    so their number does not grow with precision. Halving evaluates every record again: the cost
    of a shot is at most proportional to the number of records, which grows as log(1/ε).
    """

    def __init__(self, readout: AngleMap, depth: float = 25.0, push: float = 0.0) -> None:
        self._readout, self._depth = readout, depth
        self.axis = Axis(readout, push)
        self._records: list[Record] = []
        self._information = 0.0
        low, high = self._limits = [self.axis.angle(limit) for limit in readout.limits]
        self.step = (high - low) / 64
        self.angles = low + self.step * (np.arange(64) + 0.5)
        self.values = self.axis.value(self.angles)
        self.logs = np.zeros(64)

    def add(self, k: int, shots: int, hits: int, shift: float = 0.0) -> None:
        """Take in one circuit's shots. Cells are first made fine enough to follow its fringe."""
        while (2 * k + 1) * self.step > 0.25:
            self._halve()
        self._records.append((k, shift, shots, hits))
        self._information += 4 * shots * (2 * k + 1) ** 2
        self.logs = self.logs + log_likelihood(self._readout, self.values, self._records[-1:])
        while True:
            # A peak narrower than the cells can hide between their centres: allow for its height.
            coarseness = self._information * self.step**2
            keep = self.logs >= self.logs.max() - self._depth - coarseness
            keep[1:] |= keep[:-1].copy()
            keep[:-1] |= keep[1:].copy()
            self.angles, self.values, self.logs = (
                array[keep] for array in (self.angles, self.values, self.logs)
            )
            # A shift towards certainty can teach more than `_information` counts, so look too.
            if coarseness < 0.1 and (self.weights().max() < 0.25 or self.step < 2**-52):
                return
            self._halve()

    def weights(self) -> np.ndarray:
        """Each cell's posterior mass, under a prior uniform in the angle."""
        weights = np.exp(self.logs - self.logs.max())
        return weights / weights.sum()

    @property
    def shots(self) -> int:
        return sum(shots for _, _, shots, _ in self._records)

    def maximum(self) -> float:
        return float(self.values[np.argmax(self.logs)])

    def support(self, drop: float) -> tuple[float, float]:
        """The smallest interval with every cell within `drop` nats of the best."""
        inside = self.angles[self.logs >= self.logs.max() - drop]
        low, high = inside[0] - self.step / 2, inside[-1] + self.step / 2
        return self.axis.value(low), self.axis.value(high)

    def central(self, gamma: float) -> tuple[float, float]:
        """The interval that leaves γ/2 of the posterior mass on each side, to the nearest cell."""
        cells = np.searchsorted(np.cumsum(self.weights())[:-1], [gamma / 2, 1 - gamma / 2])
        low, high = self.values[cells].tolist()
        return low, high

    def best_window(self, half_width: float) -> tuple[float, float]:
        """(centre, posterior mass) of the interval of this half-width that holds the most."""
        edges = self.axis.value((self.angles[:, None] + [-self.step / 2, self.step / 2]).ravel())
        edges = np.maximum.accumulate(edges)
        below = np.repeat(np.concatenate([[0], np.cumsum(self.weights())]), 2)[1:-1]
        upper, lower = (np.interp(self.values + s * half_width, edges, below) for s in (1, -1))
        masses = upper - lower
        # Where many windows are about as good, as at an end, take the nearest to the median.
        good = np.flatnonzero(1 - masses <= 1.02 * (1 - masses.max()) + 1e-12)
        best = good[np.argmin(np.abs(below[2 * good] - 0.5))]
        return float(self.values[best]), float(masses[best])

    def window(self, centre: float, half_width: float) -> np.ndarray:
        """The angles at the ends of an interval of values, within the range."""
        ends = np.array([centre - half_width, centre + half_width])
        return self.axis.angle(np.clip(ends, *self._readout.limits))

    def outside_ratio(self, centre: float, half_width: float) -> float:
        """The highest likelihood outside an interval, over the mean likelihood inside it."""
        weights = self.weights()
        low, high = self.window(centre, half_width)
        # A cell that an end cuts counts as outside, unless the range ends there too.
        outside = (self.angles < low + self.step / 2) & (low > self._limits[0])
        outside |= (self.angles > high - self.step / 2) & (high < self._limits[1])
        mean = weights[~outside].sum() * self.step / (high - low)
        return float(weights[outside].max(initial=0) / max(mean, 1e-300))

    def _halve(self) -> None:
        self.step /= 2
        self.angles = (self.angles[:, None] + [-self.step / 2, self.step / 2]).ravel()
        self.values = self.axis.value(self.angles)
        self.logs = log_likelihood(self._readout, self.values, self._records)
