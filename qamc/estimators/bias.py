"""How far faults can have moved an estimate."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from qamc.estimators.protocol import AngleMap, Ask
from qamc.estimators.robust import Reach

_LOST = 0.5
"""With so large a share of a circuit's shots in doubt, the estimate may be on any fringe."""


def fault_bias(
    value: float, asks: Sequence[Ask], readout: AngleMap, reach: Reach, *, is_widened: bool
) -> float:
    """For a value that was estimated from these Grover circuits, in the order that they ran.

    Faults move a circuit's chance of a hit by at most their own chance, and so move the value by
    that over the fringe's slope. An estimate follows the mean of those moves, each weighted by what
    its circuit tells. If an early mean was large beside the sampling error then, the later circuits
    may have been aimed at the wrong side of an edge, which mirrors the value: twice that move.
    That cannot happen if each round's interval `is_widened` by its faults.
    """
    shots, ks, shifts = np.array(asks, dtype=float).T
    chance, drift = reach.at_each(ks)
    if not is_widened and (chance + 2 * drift).max() > _LOST:
        return farthest(value, readout)
    multipliers, angles = 2 * ks + 1, readout.angle(value, shifts)
    seen = np.sin(multipliers * angles) ** 2
    ideal = np.array([seen - chance - drift, seen + drift]) / (1 - chance)
    turns = np.abs(np.arcsin(np.sqrt(ideal.clip(0, 1))) - np.arcsin(np.sqrt(seen))).max(axis=0)

    def moves(phases: np.ndarray) -> np.ndarray:
        ends = readout.value(angles + np.array([-phases, phases]) / multipliers, shifts)
        return np.abs(ends - readout.value(angles, shifts)).max(axis=0)

    # A shift of ±1 leaves nothing of an unsigned value, and such a circuit tells nothing.
    with np.errstate(divide="ignore", invalid="ignore"):
        # One shot fixes a phase to 1/2, wherever on the fringe it falls.
        weights = np.nan_to_num(moves(0.5 / np.sqrt(shots)) ** -2.0)
        information = np.cumsum(weights)
        means = np.nan_to_num(np.cumsum(weights * np.nan_to_num(moves(turns))) / information)
    misled = (not is_widened) * means[:-1][means[:-1] * np.sqrt(information[:-1]) > 1]
    return min(float(max(means[-1], 2 * misled.max(initial=0))), farthest(value, readout))


def farthest(value: float, readout: AngleMap) -> float:
    """The most that the truth can be from the value."""
    return max(value - readout.limits[0], readout.limits[1] - value)
