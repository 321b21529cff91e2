"""The distribution of a price at one date. A `Marginal` is a rising function of a normal z."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import scipy

from qamc.models.mixtures import Mixture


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
        return scipy.special.ndtr(-side * z), self.mean * scipy.special.ndtr(
            side * (self.deviation - z)
        )


@dataclass(frozen=True)
class NormalLaw:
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
        probability = scipy.special.ndtr(-side * z)
        return probability, self.mean * probability + side * self.deviation * normal_density(z)


Marginal = Lognormal | NormalLaw | Mixture


class TailFunctions(Protocol):
    """As much of a distribution as closed forms need. The deviation only says if it is random."""

    @property
    def mean(self) -> float: ...

    @property
    def deviation(self) -> float: ...

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]: ...


@dataclass(frozen=True)
class Absorbed:
    """A CEV price with an elasticity under 1, by Schroder's formula (Journal of Finance, 1989).

    `power` is 1 - elasticity, and `deviation` is to the price's power what σ√T is to its logarithm.
    """

    mean: float
    deviation: float
    power: float

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the non-central χ² distribution, in the price to twice the `power`."""
        x = 1 / (self.power * self.deviation) ** 2
        # Far beyond x, both tails are zero to rounding, and the functions are slow.
        y = np.minimum(x * (np.maximum(strike, 0) / self.mean) ** (2 * self.power), 4 * x + 4000)
        above, mean_below = (
            scipy.special.chndtr(x, 1 / self.power, y),
            scipy.special.chndtr(y, 2 + 1 / self.power, x),
        )
        probability = np.where(side > 0, above, (1 - above) * (strike > 0))
        return probability, self.mean * np.where(side > 0, 1 - mean_below, mean_below)
