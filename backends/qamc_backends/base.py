"""What a backend is."""

from __future__ import annotations

from abc import ABC, abstractmethod

import cirq
import numpy as np


class Backend(ABC):
    """Runs a circuit that starts in |0...0> and ends in one measurement.

    A subclass implements `sample`. The attributes state its limits, so that a job past them can
    be refused before it starts.
    """

    name: str = "custom"
    max_qubits: int | None = None
    max_unrolled_gates: int | None = None
    max_shots: int = 10**15
    """The most shots of one circuit."""
    resolution: float = 1e-11
    """The smallest error in an amplitude that its floating point can support."""
    accepts_noise: bool = True
    """Whether its circuits may contain channels."""
    needs_native_gates: bool = False
    """Whether it must be given compiled gates, and not blocks."""
    is_noisy: bool = False
    """Whether it adds noise of its own, as hardware does."""

    def resolution_at(self, gates: int) -> float:
        """`resolution` for an oracle of so many native gates, if rounding grows with them."""
        return self.resolution

    @abstractmethod
    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        """How often each outcome came up, as a big-endian integer. All randomness is `rng`'s."""


class ExactBackend(Backend):
    """A simulator that finds the outcomes' probabilities, and draws its shots from them."""

    @abstractmethod
    def probabilities(self, circuit: cirq.AbstractCircuit) -> np.ndarray:
        """The probability of each outcome, indexed as a big-endian integer."""

    def sample(
        self, circuit: cirq.AbstractCircuit, shots: int, rng: np.random.Generator
    ) -> dict[int, int]:
        return draw_counts(self.probabilities(circuit), shots, rng)


def draw_counts(probabilities: np.ndarray, shots: int, rng: np.random.Generator) -> dict[int, int]:
    counts = rng.multinomial(shots, probabilities)
    return {int(outcome): int(counts[outcome]) for outcome in np.flatnonzero(counts)}
