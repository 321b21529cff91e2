"""Which circuit narrows an interval to a given width in the fewest calls, whatever its hits.

A circuit's chance of a hit is sin² of its *phase*, (2k + 1)θ. It can be used if the phases of the
whole interval lie in one quadrant, where sin² has an inverse. These are forecasts: a wrong one
costs calls or width, and never coverage.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import scipy

from qamc.estimators.intervals import QUADRANT, Interval, normal_quantile, safe_k
from qamc.estimators.protocol import AngleMap

_MARGINS = np.array([1e-6, 0.012, 0.025, 0.05, 0.1, 0.2, 0.33])
"""How far from a quadrant's edge an interval is tried, in quadrants."""
_DEPTHS = 0.9 ** np.array([0, 1, 2, 3, 4, 5, 7, 9, 12, 16])
"""The multipliers tried, as shares of the largest that could fit."""
_SHALLOW = 0.7 ** np.arange(5, 30)
_FEW_SHOTS = 28
_WINDOWS = np.linspace(0, 1, 7)
_SPARE = 0.998
"""Of a width, for the windows that lie between those that are looked at."""


class RoundCircuit(NamedTuple):
    """A circuit, and the quadrant that holds its phase."""

    k: int
    shift: float
    quadrant: int


def shots_to_tell(start: np.ndarray | float, end: np.ndarray | float, gamma: float) -> np.ndarray:
    """After which Clopper and Pearson's interval cannot hold both of two phases in [0, π/2].

    About a phase φ it is z/√N wide, as a normal one would be, and 1/(N sin 2φ) more because hits
    come in whole numbers. The tests hold this to be enough, at every count of hits. It is too many
    for a few shots, whose widest interval is looked up.
    """
    z, gap = normal_quantile(gamma), np.subtract(end, start)
    many = np.ceil(((z + np.sqrt(z**2 + 4 * gap / np.sin(start + end))) / (2 * gap)) ** 2)
    if not (many < 1.25 * _FEW_SHOTS).any():
        return many
    few = np.searchsorted(-_widest(gamma), -gap, side="right") + 1
    return np.where(few <= _FEW_SHOTS, np.minimum(few, many), many)


@lru_cache(maxsize=256)
def _widest(gamma: float) -> np.ndarray:
    """For 1, 2, 3, ... shots: the widest interval of phases that any count of hits gives."""
    # So many misses give the mirror image of so many hits.
    shots, hits = np.nonzero(np.arange(_FEW_SHOTS + 1)[:, None] >= 2 * np.arange(_FEW_SHOTS))
    shots, hits = shots[1:], hits[1:]
    low = np.where(
        hits, scipy.special.betaincinv(np.maximum(hits, 1), shots - hits + 1, gamma / 2), 0
    )
    high = 1 - scipy.special.betaincinv(shots - hits, hits + 1, gamma / 2)
    return np.maximum.reduceat(_phase(high) - _phase(low), np.flatnonzero(hits == 0))


@dataclass(frozen=True, eq=False)
class RoundCircuits:
    """Circuits that each keep an interval of values within one quadrant."""

    readout: AngleMap
    values: Interval
    multipliers: np.ndarray
    shifts: np.ndarray
    quadrants: np.ndarray

    @classmethod
    def of(
        cls, readout: AngleMap, values: Interval, most_k: int, *, for_faults: bool = False
    ) -> RoundCircuits:
        """Those near the best shift, and near the greatest depth.

        A signed value moves θ most where the amplitude is nearest ±1, so its best shift is ±1/2. An
        unsigned one's is 0. Faults may favour any depth, and an unsigned value far from the ends.
        """
        low, high = values
        depths = np.append(_DEPTHS, _SHALLOW) if for_faults else _DEPTHS
        best = math.copysign(0.5, low + high) if readout.signed else 0.0
        tried = [_near(readout, values, best, most_k, depths)]
        if readout.signed:
            # mRQAE's own circuit, which puts the interval's lower end at an amplitude of 0.
            tried.append(np.array([[2 * min(safe_k(high - low), most_k) + 1], [-low]]))
        elif for_faults:
            central = readout.shift_to((low + high) / 2, QUADRANT / 2)
            tried.append(_near(readout, values, central, most_k, depths))
        multipliers, shifts = np.concatenate(tried, axis=1)
        ends = multipliers * readout.angle(np.array(values)[:, None], shifts) / QUADRANT
        # An end of the range lies on an edge, and rounding must not push it over.
        rounding = 1e-15 * multipliers
        quadrants = np.floor(ends[0] + rounding)
        fits = (quadrants == np.ceil(ends[1] - rounding) - 1) & (ends[0] < ends[1])
        return cls(readout, values, multipliers[fits], shifts[fits], quadrants[fits])

    def __getitem__(self, at: int) -> RoundCircuit:
        k, quadrant = int(self.multipliers[at]) // 2, int(self.quadrants[at])
        return RoundCircuit(k, float(self.shifts[at]), quadrant)

    def shots(self, width: float, gamma: float, faults: np.ndarray | None = None) -> np.ndarray:
        """For each circuit, those that leave no more than this width. Infinite if none would.

        A wider result would hold a whole window of that width, so the shots must tell the ends of
        every window apart. `faults`, a row of chances and a row of drifts, bring the ends nearer.
        """
        low, high = self.values
        width *= _SPARE
        starts = low + (high - low - width) * _WINDOWS
        # The value moves fastest with θ at a probability of 1/2.
        starts = np.append(starts, min(max(0.5 - width / 2, low), high - width))
        windows = np.array([starts, starts + width])[:, :, None]
        phases = self.multipliers * self.readout.angle(windows, self.shifts)
        phases -= self.quadrants * QUADRANT
        start, end = phases.clip(0, QUADRANT)
        if faults is not None:
            chance, drift = faults
            # A miss is as likely to be faked as a hit, so a falling quadrant is like a rising one.
            start = _phase((1 - chance) * np.sin(start) ** 2 + chance + drift)
            end = _phase((1 - chance) * np.sin(end) ** 2 - drift)
        with np.errstate(divide="ignore", invalid="ignore"):
            shots = shots_to_tell(start, end, gamma)
        return np.where(start < end, shots, math.inf).max(axis=0)


def _near(
    readout: AngleMap, values: Interval, shift: float, most_k: int, depths: np.ndarray
) -> np.ndarray:
    """A row of multipliers and a row of shifts: this one, and those that move either end of the
    interval just clear of a nearby quadrant's edge."""
    first, last = readout.angle(np.array(values), shift)
    # Backing off from a steep end narrows the angles, so a little more depth may fit.
    deepest = min(1.2 * QUADRANT / max(last - first, 1e-300), 2 * most_k + 1)
    ks = np.unique(np.floor((deepest * depths - 1) / 2).clip(0))
    multipliers = 2 * ks[:, None] + 1
    size, lowest = QUADRANT / multipliers, -QUADRANT if readout.signed else 0
    offsets = np.add.outer([-1, 0, 1], _MARGINS).ravel()
    below = ((np.floor(last / size) - offsets) * size).clip(lowest, QUADRANT)
    above = ((np.ceil(first / size) + offsets) * size).clip(lowest, QUADRANT)
    moved = readout.shifts_to(values[1], below), readout.shifts_to(values[0], above)
    shifts = np.column_stack([*moved, np.full(len(ks), shift)])
    return np.reshape(np.broadcast_arrays(multipliers, shifts), (2, -1))


def _phase(chances: np.ndarray) -> np.ndarray:
    return np.arcsin(np.sqrt(chances.clip(0, 1)))
