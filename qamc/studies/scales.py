"""Where a setting's values lie on an axis, and the scale that suits some figures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, NullLocator

from qamc.files.figures import wrapped
from qamc.studies.measures import label
from qamc.studies.rows import NONE, text

_MOST_TICKS = 7
_SLANT: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
_WITH_A_NUMBER = re.compile(r"([^:]+:(?:\w+=)?|)\s*(-?\d*\.?\d+(?:[eE][-+]?\d+)?)")


@dataclass(frozen=True)
class Scale:
    name: str = "linear"
    threshold: float = 1
    """Under which "symlog" is linear."""

    @classmethod
    def of(cls, values: Any, ratio: float = 20) -> Scale:
        """Logarithmic where they span `ratio`, but never so as to hide a zero."""
        finite = np.array(values, float)[np.isfinite(np.array(values, float))]
        positive = finite[finite > 0]
        if not len(positive) or finite.min() < 0 or positive.max() < ratio * positive.min():
            return cls()
        if finite.min() > 0:
            return cls("log")
        return cls("symlog", 10 ** np.floor(np.log10(max(positive.min(), positive.max() / 1e9))))

    def apply(self, axis: Axis) -> None:
        more = {"linthresh": self.threshold, "linscale": 0.5} if self.name == "symlog" else {}
        getattr(axis.axes, f"set_{axis.axis_name}scale")(self.name, **more)  # type: ignore[attr-defined]
        if self.name == "log":
            axis.set_major_locator(LogLocator(numticks=6))
            axis.set_minor_formatter(NullFormatter())

    def beyond(self, last: float, first: float) -> float:
        """A place past `last`, by a third of the way from `first`."""
        if self.name == "log":
            return float(last * (last / first) ** (1 / 3))
        if self.name == "symlog":
            start, end = np.arcsinh(np.array([first, last]) / self.threshold)
            return float(self.threshold * np.sinh(end + (end - start) / 3))
        return last + ((last - first) / 3 or 1)


@dataclass(frozen=True)
class Ruler:
    """A setting along the horizontal axis."""

    title: str
    places: dict[Any, float]
    ticks: dict[float, str]
    scale: Scale = Scale()
    is_numeric: bool = False

    @classmethod
    def of(cls, name: str, levels: Sequence[Any]) -> Ruler:
        """Numbers, or one name with a number such as depolarizing:1e-3, lie by their size.

        "none" is no number, so it stands apart: after every cap, or before any noise.
        """
        given = [each for each in levels if each != NONE]
        found = [m for each in given if (m := _WITH_A_NUMBER.fullmatch(text(each)))]
        sizes = [float(each[2]) for each in found]
        if len(set(sizes)) < max(len(given), 2) or len({each[1] for each in found}) > 1:
            places = {each: float(place) for place, each in enumerate(levels)}
            return cls(label(name), places, {at: text(each) for each, at in places.items()})
        places, scale = dict(zip(given, sizes, strict=True)), Scale.of(sizes, ratio=10)
        ticks = _written(_spaced(sorted(sizes), scale))
        if NONE in levels:
            ends = min(sizes), max(sizes)
            places[NONE] = scale.beyond(*(ends if name == "noise" else ends[::-1]))
            ticks[places[NONE]] = NONE
        prefix = found[0][1].rstrip(":=")
        return cls(label(name) + f" ({prefix})" * bool(prefix), places, ticks, scale, True)

    def apply(self, axis: Axis, inches: float) -> None:
        self.scale.apply(axis)
        room = int(inches * 15 / len(self.ticks))
        is_tight = room < 12 and max(map(len, self.ticks.values())) >= room
        labels = [wrapped(each, 24 if is_tight else room) for each in self.ticks.values()]
        axis.set_ticks(list(self.ticks), labels, **(_SLANT if is_tight else {}))
        axis.set_minor_locator(NullLocator())
        if not self.is_numeric:
            axis.axes.set_xlim(-0.5, len(self.places) - 0.5)


def _spaced(sizes: list[float], scale: Scale) -> list[float]:
    """A few of them, far enough apart to be read; of many, round numbers."""
    if len(sizes) > _MOST_TICKS:
        if scale.name == "linear":
            is_whole = all(size.is_integer() for size in sizes)
            marks = list(MaxNLocator(5, integer=is_whole).tick_values(sizes[0], sizes[-1]))
        else:
            marks = [0.0, *(10.0**power for power in range(-15, 16))]
        marks = [float(f"{mark:.12g}") for mark in marks if sizes[0] <= mark <= sizes[-1]]
        sizes = marks if len(marks) > 1 else sizes
    unit = scale.threshold if scale.name == "symlog" else sizes[0] / 100
    along = np.array(sizes) if scale.name == "linear" else np.arcsinh(np.array(sizes) / unit)
    kept = [0]
    for place in range(1, len(sizes)):
        if along[place] - along[kept[-1]] >= np.ptp(along) / 9:
            kept.append(place)
    return [sizes[place] for place in kept]


def _written(sizes: Sequence[float]) -> dict[float, str]:
    """All with exponents, if any would be long without."""
    if all(size == 0 or 0.01 <= abs(size) < 1e5 for size in sizes):
        return {size: f"{size:.12g}" for size in sizes}
    short = (np.format_float_scientific(size, trim="-", exp_digits=1) for size in sizes)
    return {s: t.replace("e+", "e") if s else "0" for s, t in zip(sizes, short, strict=True)}
