"""An oracle with no circuit behind it, for dry runs and for measuring estimators."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from qamc.estimators.protocol import Ask, Readout, Tally


@dataclass
class IdealCoin:
    """Draws hits from sin²((2k+1)θ) for a known value. Prices never come from it."""

    value: float
    readout: Readout
    rng: np.random.Generator
    max_shots: int = 2**62
    asked: list[tuple[int, int]] = field(default_factory=list)
    """(k, shots) for each request."""

    def hits(self, shots: int, k: int, shift: float = 0.0) -> int:
        if shots > self.max_shots:
            raise OverflowError(shots)
        self.asked.append((k, shots))
        probability = math.sin((2 * k + 1) * self.readout.angle(self.value, shift)) ** 2
        return int(self.rng.binomial(shots, probability))

    def batch(self, asks: Sequence[Ask]) -> list[Tally]:
        return [Tally(self.hits(*ask)) for ask in asks]

    def phases(self, shots: int, bits: int) -> dict[int, int]:
        size = 2**bits
        self.asked.append((size - 1, shots))
        peak = size * self.readout.angle(self.value) / math.pi
        # The outcomes beyond this window have a total probability under 1e-4.
        outcomes = round(peak) + np.arange(-min(size, 4096) // 2, min(size, 4096) // 2)
        weights = (np.sinc(outcomes - peak) / np.sinc((outcomes - peak) / size)) ** 2
        drawn = self.rng.choice(outcomes, shots, p=weights / weights.sum())
        values, counts = np.unique(
            drawn * self.rng.choice([-1, 1], shots) % size, return_counts=True
        )
        return dict(zip(values.tolist(), counts.tolist(), strict=True))

    @property
    def shots(self) -> int:
        return sum(shots for _, shots in self.asked)

    @property
    def oracle_calls(self) -> int:
        return sum(shots * (2 * k + 1) for k, shots in self.asked)
