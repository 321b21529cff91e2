"""Zero-noise extrapolation (Temme, Bravyi and Gambetta, arXiv:1612.02058)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from qamc import checks
from qamc.errors import InputError
from qamc.mitigation.public import Mitigation

_DEGREES = {"richardson": None, "linear": 1, "quadratic": 2}


@dataclass(frozen=True)
class ZeroNoise(Mitigation):
    """Runs each circuit with its gates folded, and extrapolates to no noise."""

    scales: Sequence[float] = (1, 3, 5)
    """How many times its gates each circuit is folded to. One that is not odd folds only some."""
    extrapolation: Literal["richardson", "linear", "quadratic"] = "richardson"
    """The fit: `richardson`, through every point; `linear`; or `quadratic`."""

    def __post_init__(self) -> None:
        checks.one_of("mitigate zne:extrapolation", self.extrapolation, list(_DEGREES))
        least = 1 + (_DEGREES[self.extrapolation] or 1)
        if np.ndim(self.scales) != 1 or len(self.scales) < least:
            raise InputError(
                f"--mitigate zne: {self.extrapolation} extrapolation needs {least} scales or "
                "more, as in zne:scales=1/3/5"
            )
        object.__setattr__(self, "scales", tuple(self.scales))

    def extrapolate(self, scales: np.ndarray, chances: np.ndarray) -> float:
        degree = _DEGREES[self.extrapolation] or len(scales) - 1
        powers = np.vander(scales / scales[-1], degree + 1, increasing=True)
        return float(np.linalg.lstsq(powers, chances)[0][0])
