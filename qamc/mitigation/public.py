"""What a mitigation is: a way from a noisy machine's shots to the ideal chance of a hit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Calibration:
    """What was read when the measured qubits were set to known bits."""

    prepared: np.ndarray
    """The bits that were set."""
    outcomes: np.ndarray
    """A row of bits for each outcome that was seen."""
    shares: np.ndarray
    """Each row's share of the shots. They sum to 1."""


class Mitigation:
    """The base of your own mitigation. Subclass it as a frozen dataclass of its options.

    It may score shots, with `scores` and any `preparations`; or extrapolate, with `extrapolate` and
    `scales`; or both. A run has at most one of each. qamc runs the circuits, chooses and counts
    their shots, and finds the variance by differentiating these methods. So they must be smooth,
    and keep no state.

    Examples:
        >>> from dataclasses import dataclass
        >>> import numpy as np, qamc
        >>> @dataclass(frozen=True)
        ... class Line(qamc.mitigation.Mitigation):
        ...     scales: tuple[float, ...] = (1, 3)
        ...
        ...     def extrapolate(self, scales, chances):
        ...         return np.polyfit(scales, chances, 1)[1]
        >>> noisy = {"qubits": 2, "epsilon": 0.02, "noise": "depolarizing:1e-4", "seed": 1}
        >>> round(qamc.price(mitigate=Line(), **noisy).price, 1)
        0.2
    """

    scales: Sequence[float] = (1,)
    """Each circuit is run folded to so many times its gates."""

    def extrapolate(self, scales: np.ndarray, chances: np.ndarray) -> float:
        """Estimate the ideal chance of a hit.

        Args:
            scales: The scales that folding reached, in rising order.
            chances: The chance of a hit at each.

        Returns:
            The chance with no noise.
        """
        return float(chances[0])

    def preparations(self, bits: int) -> Sequence[Sequence[int]]:
        """Return the rows of bits to calibrate on, for a circuit that measures so many `bits`."""
        return ()

    def scores(self, outcomes: np.ndarray, calibrations: Sequence[Calibration]) -> np.ndarray:
        """Score each outcome. With no errors, a hit is a row of zeros.

        Args:
            outcomes: A row of bits for each.
            calibrations: One for each of `preparations`.

        Returns:
            A number for each row, whose mean over the shots is the chance of a hit.
        """
        return np.where(outcomes.any(axis=1), 0.0, 1.0)
