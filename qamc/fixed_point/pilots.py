"""A few paths through a graph in floating point, to see each node's scale and its far tails."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product, repeat

import numpy as np
import scipy

from qamc.fixed_point.graph import Function, Graph, Node

_TYPICAL, _ENSEMBLE = 512, 8192
_TILT = 0.85
"""At 1, each tenfold in rarity would get as many paths, and too few would be left near the
middle."""
_WIDE_SHARE, _WIDE_SCALE = 0.08, 3.0
"""So many of the ensemble's paths take noise that is so much larger, at each draw."""
_FEWEST_BEYOND = 24
"""A quantile counts as seen if so many paths lie beyond it."""
_CAUTION = 3
"""A quantile is taken at a chance that is this many times smaller, as weights are noisy."""


def typical_values(graph: Graph) -> list[np.ndarray]:
    """Each node's values on ordinary paths: the same on every run.

    A narrow peak is spread out, as a coarse table spreads it, so that some of them meet it.
    """
    if graph.narrow:
        nodes = (_spread(n) if at in graph.narrow else n for at, n in enumerate(graph.nodes))
        graph = replace(graph, nodes=tuple(nodes))
    rng = np.random.default_rng(0)
    noise = map(rng.standard_normal, repeat(_TYPICAL))
    with np.errstate(all="ignore"):
        return [values for _, values in graph.steps(noise, {})]


def _spread(node: Node) -> Node:
    assert isinstance(node, Function)

    def mean(*inputs: np.ndarray) -> np.ndarray:
        *flags, x = np.nan_to_num(np.broadcast_arrays(*inputs))
        half, found = x.std() / 4 or 1.0, np.empty(len(x))
        points = np.union1d(np.r_[x - half, x + half], node.knots)
        for case in product((0.0, 1.0), repeat=len(flags)):
            values = np.nan_to_num(node.at(*case, points))
            areas = np.r_[0, np.cumsum(np.diff(points) * (values[1:] + values[:-1]) / 2)]
            before, after = np.interp([x - half, x + half], points, areas)
            is_case = np.equal(np.reshape(flags, (-1, len(x))).T, case).all(axis=1)
            found[is_case] = ((after - before) / (2 * half))[is_case]
        return found

    return node if node.is_flag else replace(node, function=mean)


@dataclass(frozen=True, eq=False)
class FarTails:
    """What paths that were weighted towards the tails saw."""

    quantiles: dict[int, tuple[np.ndarray, np.ndarray]]
    """For each node that was watched, its lows and highs at each level."""
    unmoved: frozenset[int]
    """The flags that were the same on every path."""


def far_tails(graph: Graph, watched: frozenset[int], levels: np.ndarray) -> FarTails:
    """Quantiles at the chances Φ(-level), by a weighted ensemble (Huber and Kim, 1996).

    Between draws, paths far out in a watched node are copied and paths near the middle are thinned,
    with weights that keep every probability right. A few thousand paths then spread over the
    logarithm of the chance, and reach 1e-12 where plain ones would stop at 1e-3.
    """
    rng, values = np.random.default_rng(0), dict[int, np.ndarray]()
    weights, rarities = np.full(_ENSEMBLE, 1 / _ENSEMBLE), dict[int, np.ndarray]()
    quantiles, unmoved, is_due = {}, set(), False

    def resample() -> None:
        nonlocal weights
        for at in rarities.keys() - values.keys():
            del rarities[at]
        chances = weights * sum(rarities.values(), 1.0)
        chances /= chances.sum()
        evenly = (np.arange(_ENSEMBLE) + rng.random()) / _ENSEMBLE
        chosen = np.searchsorted(np.cumsum(chances)[:-1], evenly)
        weights = weights[chosen] / chances[chosen]
        for held in (values, rarities):
            held.update({at: each[chosen] for at, each in held.items()})

    def noise() -> Iterator[np.ndarray]:
        nonlocal weights, is_due
        while True:
            if is_due:
                resample()
            is_wide, is_due = rng.random(_ENSEMBLE) < _WIDE_SHARE, False
            z = rng.standard_normal(_ENSEMBLE) * np.where(is_wide, _WIDE_SCALE, 1)
            likelihood_ratio = np.exp(z * z * (1 - _WIDE_SCALE**-2) / 2) / _WIDE_SCALE
            weights = weights / (1 - _WIDE_SHARE + _WIDE_SHARE * likelihood_ratio)
            weights /= weights.sum()
            yield z

    with np.errstate(all="ignore"):
        for at, found in graph.steps(noise(), values):
            if graph.nodes[at].is_flag and not np.ptp(found):
                unmoved.add(at)
            if at in watched:
                found = np.nan_to_num(found, nan=np.nanmedian(found))
                order, is_due = np.argsort(found), True
                below, above = np.cumsum(weights[order]), np.cumsum(weights[order[::-1]])
                lows = found[order]
                quantiles[at] = -_upper(-lows, below, levels), _upper(lows[::-1], above, levels)
                # Paths that share a value are as rare as all of them together.
                first, last = np.searchsorted(lows, lows), np.searchsorted(lows, lows, "right") - 1
                tail = np.minimum(below[last], above[::-1][first])
                rarities[at] = np.empty(_ENSEMBLE)
                rarities[at][order] = np.maximum(tail, scipy.special.ndtr(-levels[-1])) ** -_TILT
    return FarTails(quantiles, frozenset(unmoved))


def _upper(falling: np.ndarray, beyond: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The value that is passed with each chance. Past those seen, the tail is taken as exponential,
    or for a number that grows by multiples, as lognormal: whichever reaches further."""
    depths = -scipy.special.ndtri(scipy.special.ndtr(-levels) / _CAUTION)
    deepest = -scipy.special.ndtri(min(beyond[_FEWEST_BEYOND], 0.01))

    def at(depth: np.ndarray | float) -> np.ndarray:
        return falling[np.maximum(np.searchsorted(beyond, scipy.special.ndtr(-depth)) - 1, 0)]

    inner, outer = at(deepest - 1), at(deepest)
    further = outer + (outer - inner) * (depths**2 - deepest**2) / (2 * deepest - 1)
    if inner > 0 and falling[-1] > -outer / 100:
        further = np.maximum(further, outer * min(outer / inner, 10) ** (depths - deepest))
    return np.where(depths <= deepest, at(depths), np.maximum(further, falling[0]))
