"""When a stepper's time steps start and end."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from qamc.models.changes import INSTANT

Clock = list[tuple[float, float]]
"""When each step starts, and how long it is."""


def fewest_per_date(periods: Sequence[float], changes: Sequence[float]) -> int:
    """The steps to each date with which one can end at every change."""
    return max(map(len, _pieces(periods, changes)))


def even(periods: Sequence[float], each: int) -> Clock:
    spans = [period / each for period in periods for _ in range(each)]
    return list(zip(accumulate(spans, initial=0.0), spans, strict=False))


def stopping(periods: Sequence[float], each: int, changes: Sequence[float], gap: bool) -> Clock:
    """So many steps to each date, of which one ends at each change. Twice as many halve them all,
    as pairs of steppers on the same Brownian paths need.

    The next step starts an instant after the change, whichever side the model counts that time on.
    With `gap`, the last ends an instant before it, for a scheme that looks at both ends.
    """
    fewest, parts = fewest_per_date(periods, changes), 1
    while each % 2 == 0 and each // 2 >= fewest:
        each, parts = each // 2, parts * 2
    edges = [0.0]
    for pieces in _pieces(periods, changes):
        lengths, counts = np.diff(pieces).ravel(), np.ones(len(pieces), int)
        for _ in range(each - len(pieces)):
            counts[np.argmax(lengths / counts)] += 1
        for (start, end), count in zip(pieces, counts, strict=True):
            edges += np.linspace(start, end, count * parts + 1)[1:].tolist()
    shifts = [2 * INSTANT * bool(_between(changes, t - INSTANT, t + INSTANT)) for t in edges]
    starts = [time + shift for time, shift in zip(edges, shifts, strict=True)]
    ends = [time - shift for time, shift in zip(edges, shifts, strict=True)] if gap else starts
    return [(start, max(end - start, 1e-15)) for start, end in zip(starts, ends[1:], strict=False)]


def _pieces(periods: Sequence[float], changes: Sequence[float]) -> list[list[tuple[float, float]]]:
    """Each period, cut at the changes within it."""
    return [
        list(pairwise([start, *_between(changes, start + INSTANT, end - INSTANT), end]))
        for start, end in pairwise(accumulate(periods, initial=0.0))
    ]


def _between(times: Sequence[float], low: float, high: float) -> Sequence[float]:
    return times[bisect_right(times, low) : bisect_left(times, high)]
