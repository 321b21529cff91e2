"""Noticing that a run's rounds contradict each other, whatever the method.

Every interval rests on the assumption that a circuit hits with the chance sin²((2k + 1)θ), give or
take the faults that are allowed for. Rounds that no one value explains show that it is false.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import scipy.special

from qamc.estimators.intervals import QUADRANT, Interval
from qamc.estimators.protocol import (
    Ask,
    ContradictionError,
    Estimate,
    Estimator,
    Faults,
    Goal,
    Oracle,
    Tally,
)
from qamc.probes import Probe

_FALSE_ALARM = 1e-4
"""The most that the counts of a sound run can refute an interval that holds the value."""


@dataclass
class _Recorder:
    """An oracle that passes everything on, and remembers the counts and the intervals."""

    oracle: Oracle
    intervals: list[Interval]
    counts: dict[tuple[int, float], np.ndarray] = field(default_factory=dict)
    """The shots and the hits at each (k, shift)."""

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        hits = self.oracle.hits(shots, k, shift)
        self._note(Ask(shots, k, shift), Tally(hits))
        return hits

    def batch(self, asks: Sequence[Ask]) -> list[Tally]:
        tallies = self.oracle.batch(asks)
        for ask, tally in zip(asks, tallies, strict=True):
            self._note(ask, tally)
        return tallies

    def phases(self, shots: int, bits: int) -> Mapping[int, int]:
        return self.oracle.phases(shots, bits)

    def probe(self, shots: int, probe: Probe) -> Mapping[int, int]:
        return self.oracle.probe(shots, probe)

    def narrowed(self, low: float, high: float) -> None:
        self.intervals.append((low, high))
        self.oracle.narrowed(low, high)

    def _note(self, ask: Ask, tally: Tally) -> None:
        total = self.counts.setdefault((ask.k, ask.shift), np.zeros(2))
        total += ask.shots / tally.dispersion, tally.hits / tally.dispersion


def checked(
    estimator: Estimator,
    oracle: Oracle,
    goal: Goal,
    rng: np.random.Generator,
    *,
    ignores_noise: bool = False,
) -> Estimate:
    """The estimator's result, unless its rounds disagree.

    Every round rests on the assumption that has then failed, the shallow ones too. So the value
    stays as a guess, and the interval is the whole range.

    A run that `ignores_noise`, which is known to be there, has no guarantee to lose, and is run to
    see what the noise does. Its interval stands unless it has left one of its earlier ones.
    """
    limits = goal.readout.limits
    recorder = _Recorder(oracle, [limits])
    try:
        found = estimator.estimate(recorder, goal, rng)
    except ContradictionError:
        return Estimate(*limits, float(sum(recorder.intervals[-1])) / 2, is_contradicted=True)
    has_left = any(high < found.low or found.high < low for low, high in recorder.intervals)
    # A method that models noise does not expect the ideal chances, and has a test of its own.
    if estimator.abilities.models_noise or not recorder.counts or (ignores_noise and not has_left):
        return found
    if _refutes(recorder.counts, (found.low, found.high), goal).any():
        return Estimate(*limits, found.value, method=found.method, is_contradicted=True)
    return found


def _refutes(
    counts: Mapping[tuple[int, float], np.ndarray], values: Interval, goal: Goal
) -> np.ndarray:
    """For each circuit, whether its hits are too many or too few for every one of the values.

    By Chernoff's bound, N · KL(frequency ‖ chance) passes t with probability at most 2 exp(-t).
    """
    ks, shifts = np.array([*counts]).T
    shots, hits = np.array([*counts.values()]).T
    faults = [goal.faults(*circuit) for circuit in counts] if goal.faults else [Faults(0.0)]
    chance, drift = np.array(faults).T
    least, most = _chances(goal.readout.angle(np.array(values)[:, None], shifts) * (2 * ks + 1))
    # Rounding, in a backend or here, must not make a chance of 0 or 1 look refuted.
    drift = drift + 1e-9
    frequencies = hits / shots
    nearest = frequencies.clip((1 - chance) * least - drift, (1 - chance) * most + chance + drift)
    divergence = scipy.special.rel_entr([frequencies, 1 - frequencies], [nearest, 1 - nearest])
    return shots * divergence.sum(axis=0) > math.log(2 * len(counts) / _FALSE_ALARM)


def _chances(angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest sin², between the angles in the first row and in the second."""
    ends = np.sin(angles) ** 2
    has_trough, has_crest = (
        np.ptp(np.floor((angles - at) / math.pi), axis=0) > 0 for at in (0, QUADRANT)
    )
    return np.where(has_trough, 0, ends.min(axis=0)), np.where(has_crest, 1, ends.max(axis=0))
