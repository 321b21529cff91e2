"""Noticing that a sampler uses the same random numbers again, from its shots alone.

Each comparison of two circuits' shots is a bet, whose mean return is at most 1 if the shots are
independent. The returns multiply into a test martingale, which starts from 1 again if it falls
below it. By Ville's inequality, a sound sampler is flagged with a chance of at most the comparisons
over `_ODDS`.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import gammaln, logsumexp

from qamc_backends.program import Program

_ODDS = 1e9
_COMPARED = 256
"""The shots of a circuit that are looked at in order."""
_STAKE = 0.8


class SeedReuse:
    def __init__(self) -> None:
        self.is_repeated = False
        self._log_capital: dict[str, float] = defaultdict(float)
        """For each way in which random numbers can repeat."""
        self._first: np.ndarray | None = None
        self._unpaired: tuple[object, np.ndarray] | None = None

    def see(self, programs: Sequence[Program], outcomes: Sequence[np.ndarray]) -> None:
        """One job's circuits, with each shot's outcome in the order that the sampler gave them."""
        if self._first is not None:
            self._bet("between jobs", _on_order(self._first, outcomes[0]))
        for earlier, later in pairwise(outcomes[:9]):
            self._bet("within a job", _on_order(earlier, later))
        self._first = outcomes[0][:_COMPARED]
        # A sampler that gives only counts shows its seed only when a circuit is run again.
        circuit = len(outcomes[0]), [(run.repetitions, run.moments) for run in programs[0].runs]
        if self._unpaired is not None and self._unpaired[0] == circuit:
            self._bet("in the counts", _on_counts(self._unpaired[1], outcomes[0]))
            self._unpaired = None
        else:
            self._unpaired = circuit, outcomes[0]

    def _bet(self, kind: str, gain: float) -> None:
        self._log_capital[kind] = max(self._log_capital[kind] + gain, 0.0)
        self.is_repeated |= self._log_capital[kind] > math.log(_ODDS)


def _on_order(earlier: np.ndarray, later: np.ndarray) -> float:
    """That the commonest outcomes of the two fall on the same shots, or on opposite ones."""
    n = min(len(earlier), len(later), _COMPARED)
    earlier, later = earlier[:n], later[:n]
    if np.count_nonzero(np.diff(earlier)) < len(np.unique(earlier)):
        # These were made from counts, and their order means nothing.
        return 0.0
    first, second = _is_commonest(earlier), _is_commonest(later)
    a, b = int(first.sum()), int(second.sum())
    overlaps = np.arange(max(a + b - n, 0), min(a, b) + 1)
    chances = _choose(a, overlaps) + _choose(n - a, b - overlaps) - _choose(n, b)
    seen = chances[int((first & second).sum()) - overlaps[0]]
    return float(-_STAKE * seen - logsumexp((1 - _STAKE) * chances))


def _on_counts(earlier: np.ndarray, later: np.ndarray) -> float:
    """That two runs of a circuit have equal counts, against the chance of that given their sum."""
    if not np.array_equal(np.sort(earlier), np.sort(later)):
        return -math.inf
    counts = np.unique(earlier, return_counts=True)[1]
    return float(_choose(2 * len(earlier), len(earlier)) - _choose(2 * counts, counts).sum())


def _is_commonest(outcomes: np.ndarray) -> np.ndarray:
    values, counts = np.unique(outcomes, return_counts=True)
    return outcomes == values[counts.argmax()]


def _choose(n: int | np.ndarray, k: int | np.ndarray) -> np.ndarray:
    """The logarithm of the binomial coefficient."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)
