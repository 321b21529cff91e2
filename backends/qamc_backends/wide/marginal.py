"""Exact simulation of a wide circuit."""

from __future__ import annotations

import numpy as np

from qamc_backends.base import ExactBackend
from qamc_backends.wide.base import WideBackend
from qamc_backends.wide.flow import Flow
from qamc_backends.wide.seeded_gates import SeededGates
from qamc_backends.wide.summing import summed


class MarginalBackend(WideBackend, ExactBackend):
    """Exact at any width, for arithmetic circuits: sums out each register after its last use."""

    name, sums_paths = "marginal", True

    def _law(self, flow: Flow | SeededGates, levels: np.ndarray) -> np.ndarray:
        return summed(flow, on_progress=self.on_progress).probabilities

    def _error(
        self, flow: Flow | SeededGates, levels: np.ndarray, tolerance: float, gamma: float
    ) -> float:
        """The states that were dropped could have had any level."""
        span = float(np.ptp(levels.real) + np.ptp(levels.imag))
        found = summed(flow, on_progress=self.on_progress, tolerance=tolerance / (span or 1))
        return found.dropped * span
