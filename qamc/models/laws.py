"""The distribution of a price at one date, as an increasing function of a standard normal z."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr


def normal_density(z: np.ndarray) -> np.ndarray:
    return np.exp(-z * z / 2) / math.sqrt(math.tau)


@dataclass(frozen=True)
class Lognormal:
    """mean · exp(deviation · z - deviation²/2)."""

    mean: float
    deviation: float

    def at(self, z: np.ndarray) -> np.ndarray:
        return self.mean * np.exp(self.deviation * (z - self.deviation / 2))

    def z_of(self, price: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return np.log(np.maximum(price, 0) / self.mean) / self.deviation + self.deviation / 2

    def log_density(self, price: np.ndarray) -> np.ndarray:
        """Up to a constant."""
        return -(self.z_of(price) ** 2) / 2 - np.log(np.where(price > 0, price, 1))

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The probability, and the partial mean, above (side 1) or below (side -1) each strike."""
        z = self.z_of(strike)
        return ndtr(-side * z), self.mean * ndtr(side * (self.deviation - z))


@dataclass(frozen=True)
class Normal:
    """mean + deviation · z. Its methods are those of `Lognormal`."""

    mean: float
    deviation: float

    def at(self, z: np.ndarray) -> np.ndarray:
        return self.mean + self.deviation * z

    def z_of(self, price: np.ndarray) -> np.ndarray:
        return (price - self.mean) / self.deviation

    def log_density(self, price: np.ndarray) -> np.ndarray:
        return -(self.z_of(price) ** 2) / 2

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = self.z_of(strike)
        probability = ndtr(-side * z)
        return probability, self.mean * probability + side * self.deviation * normal_density(z)


Law = Lognormal | Normal
