"""An error that is too small to measure, from coarser sizes and the order by which it falls."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qamc.budget import QUICK_WORK
from qamc.finance.decisions import Bias
from qamc.sizing import constants as c
from qamc.sizing.allocator import Forecast
from qamc.sizing.measuring import Difference


def ratio_of(order: float) -> float:
    """What an error is taken to fall by as a step is halved: a little less than 2^order."""
    return 2 ** (c.SAFE_ORDER * order)


def remaining_error(sums: Sequence[float], ratio: float) -> float:
    """A bound on the error of the last of some exact sums, on ever finer lattices.

    That error is the sum of all the changes to come. They start from the last change, or from what
    either of the two before it predicts if that is larger. They fall by the ratio, or as slowly as
    those have, and the whole has a margin.
    """
    changes = np.abs(np.diff(sums))[::-1][:3]
    if len(changes) < 2:
        return math.inf
    if changes[0]:
        seen = (changes[-1] / changes[0]) ** (1 / (len(changes) - 1))
        ratio = min(ratio, max(float(seen), ratio_of(1)))
    envelope = float((changes / ratio ** np.arange(len(changes))).max())
    return envelope * max(c.GRID_MARGIN / (ratio - 1), c.SUMS_MARGIN)


@dataclass(eq=False)
class Trend:
    """The errors of ever finer levels of one size, each of which halves a step."""

    first: int
    """The coarsest level."""
    ratio: float
    margin: float
    share: float
    coarse: Sequence[Difference]
    """Of the two coarsest. One alone may be near the truth by chance."""
    summed: dict[int, Bias] | None = None
    """Of the levels that were summed exactly, if there are enough of them to tell."""

    def forecast(
        self, level: int, difference: Difference, work: float, new: float = 0.0
    ) -> Forecast:
        """By exact sums if they will do, as they see the rarest event too; or else by paths
        through this very level; or else from coarser levels, with any `new` error added."""
        summed, share = (self.summed or {}).get(level), self.share
        if summed and abs(summed.value) - summed.half_width > share:
            return Forecast.certain(summed)
        if summed and summed.bound <= share and _agrees(summed, difference):
            return Forecast.certain(summed)
        scale = self._scale(self.first, level)
        if difference.unseen(work) > c.BAR * share / 2 and scale < 1:
            # What no path has seen has an error too, which falls by the same order as any other.
            against = f"{difference.against}; and for rarer events, from the error's order"
            span = scale * difference.span
            difference = replace(difference, span=span, against=against, known="extrapolated")
        direct = difference.forecast(c.BAR * share, work, share)
        if direct.bias.bound <= share or (not summed and level < self.first + 2):
            return direct
        other = Forecast.certain(summed) if summed else self._from_coarser(level).plus(new)
        is_better = other.bias.bound < direct.bias.bound
        return other if is_better and _agrees(other.bias, difference) else direct

    def _from_coarser(self, level: int) -> Forecast:
        known = self._measured if not self.summed else dict(self._last_sums)

        def scaled(biases: Sequence[Bias]) -> Bias:
            pairs = zip(known, biases, strict=True)
            bound = max(bias.bound * self._scale(at, level) for at, bias in pairs)
            way = "summed exactly" if self.summed else "measured on fresh paths"
            return Bias(0.0, bound, "extrapolated", f"from two coarser sizes, which were {way}")

        return Forecast(
            scaled([each.bias for each in known.values()]),
            lambda rng, part: scaled([each.check(rng, part / 2) for each in known.values()]),
        )

    @property
    def _last_sums(self) -> list[tuple[int, Forecast]]:
        return [(at, Forecast.certain(bias)) for at, bias in (self.summed or {}).items()][-2:]

    @cached_property
    def _measured(self) -> dict[int, Forecast]:
        forecasts = (each.forecast(c.BAR * self.share / 2, QUICK_WORK) for each in self.coarse)
        return dict(enumerate(forecasts, self.first))

    def _scale(self, coarser: int, level: int) -> float:
        return self.margin / self.ratio ** (level - coarser)


def _agrees(bias: Bias, difference: Difference) -> bool:
    """Lattices would share a fault of the compiler's, and an error can stop falling. The formula
    itself, on a few paths, would show either."""
    seen = difference.pilot(c.VETO_WORK)
    return abs(seen.value - bias.value) <= bias.half_width + c.VETO_BARS * seen.half_width
