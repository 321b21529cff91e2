"""Randomised quasi-Monte Carlo: independent normals, spread evenly where it matters most.

Any rotation of independent standard normals is again such. This one puts scrambled Sobol points on
the slowest cosines along a sequence of draws, which are the principal components of its running
sum, and ordinary random numbers on the rest. The error is measured between independent scrambles.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.special import ndtri, stdtrit

REPLICATES = 16
BATCH = 512 * REPLICATES
"""The paths in one batch. Those of a replicate stand together."""
REPLICATE_OF = np.repeat(np.arange(REPLICATES), BATCH // REPLICATES)
"""For each path of a batch."""
_SOBOL_DIMENSIONS = 40
_GUIDE_CELLS, _GUIDE_REACH = 2**14, 8.0


def normal_batches(
    draws: int, walks: Sequence[Sequence[int]], rng: np.random.Generator | None = None
) -> Iterator[np.ndarray]:
    """Arrays with a row for each draw and a column for each path; with no `rng`, always the same.

    Each of `walks` lists, in order, the rows that are the steps of one random walk.
    """
    from scipy.stats import qmc

    # The best points go to the slowest cosine of each walk, the next best to their next slowest.
    slowest = sorted((j, i) for i, walk in enumerate(walks) for j in range(len(walk)))
    rng, leading = rng or np.random.default_rng(0), min(len(slowest), _SOBOL_DIMENSIONS)
    basis = np.zeros((draws, leading), np.float32)
    for column, (j, i) in enumerate(slowest[:leading]):
        size = len(walks[i])
        cosine = np.cos((np.arange(size) + 0.5) * (j + 0.5) * math.pi / (size + 0.5))
        basis[list(walks[i]), column] = cosine / np.linalg.norm(cosine)
    engines = [qmc.Sobol(leading, rng=stream) for stream in rng.spawn(REPLICATES)]
    while True:
        points = np.vstack([engine.random(BATCH // REPLICATES) for engine in engines])
        even = ndtri(points.T + 2.0**-31).astype(np.float32)
        if leading == draws:
            yield basis @ even
        else:
            normals = rng.standard_normal((draws, BATCH), np.float32)
            normals += basis @ (even - basis.T @ normals)
            yield normals


def interleaved(draws: int, factors: int) -> list[range]:
    """The walks among draws that come a step at a time. The draws of one step alone are one walk,
    whose slowest cosine is then nearly their sum."""
    return (
        [range(draws)] if draws == factors else [range(i, draws, factors) for i in range(factors)]
    )


def next_checkpoint(batches: int) -> int:
    """How many batches to have when the error is next looked at: 1, 2, 4, 8, 12, 16, 24, ...

    Sobol points are at their best in powers of two, but doubling a long run wastes too much.
    """
    return max(2 * batches, 1) if batches < 8 else batches + (1 << batches.bit_length() - 2)


def checkpoints() -> Iterator[int]:
    batches = 0
    while True:
        yield (batches := next_checkpoint(batches))


def half_width(means: np.ndarray, gamma: float, paths: int, span: float) -> float:
    """Of the interval for a mean: the spread of the replicates' `means`, and what none has seen."""
    return t_quantile(len(means), gamma) * standard_error(means) + unseen(span, gamma, paths)


def standard_error(means: np.ndarray) -> float:
    return float(np.std(means, ddof=1)) / math.sqrt(len(means))


def t_quantile(groups: int, gamma: float) -> float:
    return -float(stdtrit(groups - 1, gamma / 2))


def unseen(span: float, gamma: float, paths: float) -> float:
    """So many paths can all miss an event as likely as ln(2/γ)/paths, however alike they are. That
    could be worth anything in the `span` of possible values."""
    return span * math.log(2 / gamma) / paths


def quantiles(probabilities: Sequence[float] | np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    """The increasing function that turns a standard normal into a draw with these probabilities."""
    edges = ndtri(np.clip(np.cumsum(probabilities), 0, 1))
    edges[-1] = np.inf
    if len(edges) == 2:
        return lambda z: (z >= edges[0]).astype(np.int64)
    # A guide table leaves one comparison in place of a search, where its cell has but one edge.
    cells = max(_GUIDE_CELLS, 4 * len(edges))
    scale = cells / (2 * _GUIDE_REACH)
    guide = np.searchsorted(edges, np.arange(cells + 1) / scale - _GUIDE_REACH, "right")

    def quantile(z: np.ndarray) -> np.ndarray:
        z = z.astype(float, copy=False)
        found = guide.take(((z + _GUIDE_REACH) * scale).astype(np.int64), mode="clip")
        found += z >= edges.take(found)
        if is_crowded and (beyond := z >= edges.take(found)).any():
            found[beyond] = np.searchsorted(edges, z[beyond], "right")
        return found

    is_crowded = np.diff(guide).max() > 1
    return quantile
