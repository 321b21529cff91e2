"""Whether a number is a statistic of a column, and how easily it could be so by accident."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

_DIGITS = 12
"""Those that sums in floating point, and a spreadsheet's saving, leave alone."""
_COARSEST = 0.05
"""No one rounds a statistic to more than this share of it."""
_LARGEST = 1e150
"""Its square is still a float."""


class Match(NamedTuple):
    statistic: str
    chance: float
    """Roughly, that one more number like the others would come as close to it."""
    is_apart: bool
    """Whether it lies well outside the others."""

    def __str__(self) -> str:
        if self.statistic == "subtotal":
            return "the sum of the rows next to it"
        return f"the {self.statistic} of the other rows"


@dataclass(frozen=True, eq=False)
class Rest:
    """The numbers of a column but for those in doubt. There are two or more."""

    RANKS: ClassVar = ("least", "greatest", "median")
    """These are data themselves, and so show nothing. They may stand beside a total."""
    values: np.ndarray
    weights: np.ndarray | None = None

    def match(self, value: float, but: Collection[str] = ()) -> Match | None:
        """The statistic that it would least easily be by accident."""
        if not max(abs(value), *map(abs, self._ends)) < _LARGEST:
            return None
        unit, noise = _unit(value), 10.0**-_DIGITS * max(abs(value), *map(abs, self._ends))
        found = []
        for name, exact, slack in self._statistics():
            # It may be rounded itself, or be of numbers that were rounded afterwards.
            window = min(unit + 2 * slack, _COARSEST * abs(value)) * (name != "count")
            if name not in but and (miss := abs(value - exact)) <= noise + window / 2:
                is_exact = miss <= noise
                chance = self._chance(value, 0 if is_exact else window)
                is_plain = (name == "sum" and is_exact) or chance < 1e-4
                is_far = self._gap(value) > self._width and chance < 2e-3
                is_apart = is_far or (is_plain and self._gap(value) > 0)
                found.append(Match(name, 1.0 if name in self.RANKS else chance, is_apart))
        return min(found, key=lambda each: each.chance, default=None)

    def subtotal(self, value: float) -> Match:
        """Any row might have been one, which makes an accident likelier."""
        chance = min(self._chance(value, 0) * min(len(self.values), 100), 1)
        return Match("subtotal", chance, self._gap(value) > self._width)

    @property
    def is_symmetric(self) -> bool:
        ordered = np.sort(self.values)
        return bool(np.ptp(ordered + ordered[::-1]) <= 1e-9 * self._width)

    def _statistics(self) -> Iterator[tuple[str, float, float]]:
        """Each with how far the rounding of the numbers may have moved it."""
        size, (mean, deviation) = len(self.values), self._moments
        rounding = self._unit * min(size / 2, math.sqrt(size))
        if self._addends > 1:
            yield "sum", mean * size, rounding
        yield "mean", mean, rounding / size * (self._unit < 1)
        if self.weights is not None and (weight := float(self.weights.sum())):
            yield "weighted mean", float(self.values @ self.weights) / weight, 0
        if size > 2:
            yield "count", size, 0
        if size > 3:
            for variance in deviation**2, deviation**2 * (size - 1) / size:
                yield "standard deviation", math.sqrt(variance), 0
                yield "variance", variance, 0
            yield from zip(self.RANKS, (*self._ends, self._median), (0, 0, 0), strict=True)

    def _chance(self, value: float, window: float) -> float:
        """By Cauchy's law, whose tails are heavy enough to give an outlier the benefit of doubt."""
        mean, deviation = self._moments
        step = _common_step([value, *self._some])
        # Round numbers hit each other easily, but seldom is one alone less round than the rest.
        step = _unit(value) if _unit(value) < self._unit else step
        finer = min(step / _common_step(self._some), 1)
        scale = max(deviation, step)
        density = 1 / (math.pi * math.hypot(scale, value - mean) ** 2 / scale)
        chance = density * max(step, window) * max(finer ** len(self._some), 1e-4)
        return min(max(chance, float(np.mean(self.values == value))), 1.0)

    def _gap(self, value: float) -> float:
        return max(self._ends[0] - value, value - self._ends[1])

    @property
    def _width(self) -> float:
        return self._ends[1] - self._ends[0]

    @cached_property
    def _ends(self) -> tuple[float, float]:
        return float(self.values.min()), float(self.values.max())

    @cached_property
    def _moments(self) -> tuple[float, float]:
        return float(self.values.mean()), float(self.values.std(ddof=1))

    @cached_property
    def _median(self) -> float:
        return float(np.median(self.values))

    @cached_property
    def _addends(self) -> int:
        return int(np.count_nonzero(self.values))

    @cached_property
    def _some(self) -> list[float]:
        """Enough to show how they are rounded."""
        nonzero = self.values[self.values != 0]
        return [float(each) for each in nonzero[:: max(len(nonzero) // 30, 1)]] or [0.0]

    @cached_property
    def _unit(self) -> float:
        return min(map(_unit, self._some))


def subtotals(values: np.ndarray) -> list[int]:
    """The places of those that are the sum of the run since the last, or of all those runs."""
    places, run, largest, whole = list[int](), 0.0, 0.0, 0.0
    for at, value in enumerate(values.tolist()):
        is_sum = abs(value) > largest > 0 and math.isclose(value, run, rel_tol=10.0**-_DIGITS)
        if is_sum or (places and not largest and math.isclose(value, whole)):
            places.append(at)
            run, largest, whole = 0.0, 0.0, whole + run
        else:
            run, largest = run + value, max(largest, abs(value))
    return places if len(values) - len(places) > 1 and np.abs(values).max() < _LARGEST else []


def _unit(value: float) -> float:
    """Of its last decimal, or 1 if it is whole."""
    exponent = int(Decimal(f"{value:.{_DIGITS}g}").as_tuple().exponent)
    return max(10.0 ** min(exponent, 0), 1 / _LARGEST)


def _common_step(values: list[float]) -> float:
    """The largest that they are all multiples of."""
    unit = min(map(_unit, values))
    return unit * (math.gcd(*(round(value / unit) for value in values)) or 1)
