"""Finding where a function of one number changes sign, with no knowledge of that number's range."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]
_MESH = 1e-4 * np.sinh(np.linspace(-30, 30, 2401))
"""Points 2.5% apart, from 1e-4 to 5e8 on both sides of zero."""
_ZOOM = np.linspace(0, 1, 129)
_MOST_DIPS = 8


class Crossing(NamedTuple):
    level: float
    is_strict: bool
    """Whether the level itself belongs to the side below it."""


def crossings(
    gap: Curve, holds: Curve, most: int, points: np.ndarray | None = None
) -> tuple[bool, list[Crossing]] | None:
    """Whether `holds(gap(x))` for the least x, and where that changes; None if too often.

    It looks on a mesh, and at any further `points`.
    """
    with np.errstate(all="ignore"):
        mesh = _with_dips(gap) if points is None else np.union1d(_with_dips(gap), points)
        truth = holds(gap(mesh))
        changes = np.flatnonzero(truth[1:] != truth[:-1])
        if len(changes) > most:
            return None
        found = []
        for at in changes:
            low, high = mesh[at], mesh[at + 1]
            for _ in range(8):
                inner = low + (high - low) * _ZOOM
                first = max(int(np.argmax(holds(gap(inner)) != truth[at])), 1)
                low, high = inner[first - 1], inner[first]
            # A level that a path can be at exactly is a round number, or zero.
            level = float(f"{high:.14g}") if abs(high) > 1e-15 else 0.0
            found.append(Crossing(level, bool(holds(gap(np.array([level])))[0] == truth[at])))
    return bool(truth[0]), found


def preimages(curve: Curve, levels: np.ndarray) -> np.ndarray:
    """Where a curve that turns only gently, such as a price, passes any of these levels."""
    with np.errstate(all="ignore"):
        is_above = curve(_MESH) > levels[:, None]
        which, at = np.nonzero(is_above[:, 1:] != is_above[:, :-1])
        low, high = _MESH[at], _MESH[at + 1]
        for _ in range(52):
            middle = (low + high) / 2
            is_same = (curve(middle) > levels[which]) == is_above[which, at]
            low, high = np.where(is_same, middle, low), np.where(is_same, high, middle)
    return np.unique(high)


def _with_dips(gap: Curve) -> np.ndarray:
    """The mesh, and the points at which the gap comes nearest to zero between two of its points.

    A window narrower than the mesh, such as |x - 100| < 0.001, shows only as such a dip.
    """
    values = gap(_MESH)
    size = np.abs(values)
    is_dip = (size[1:-1] < 0.999 * np.maximum(size[:-2], size[2:])) & (
        size[1:-1] <= np.minimum(size[:-2], size[2:])
    )
    is_dip &= values[:-2] * values[2:] > 0
    bottoms = []
    for at in np.flatnonzero(is_dip)[:_MOST_DIPS]:
        low, high = _MESH[at], _MESH[at + 2]
        for _ in range(6):
            inner = low + (high - low) * _ZOOM
            best = int(np.argmin(np.sign(values[at]) * gap(inner)))
            low, high = inner[max(best - 1, 0)], inner[min(best + 1, len(inner) - 1)]
        bottoms.append(inner[best])
    return np.union1d(_MESH, bottoms) if bottoms else _MESH
