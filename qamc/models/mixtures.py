"""A price that is drawn from one of several lognormals."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

_NARROWEST = 1e-9
"""A part with no spread is given this much, so that the quantiles still rise."""
_NEAR = np.arange(-8, 8.01, 0.25)
_FAR = np.arange(-40, 40.1, 0.5)
_POINTS = 1024
"""At a time, against every part."""


@dataclass(frozen=True, eq=False)
class Mixture:
    """With chance `weights[n]`, the price's logarithm is normal about `centres[n]`.

    Its methods are those of `Lognormal`.
    """

    weights: np.ndarray
    centres: np.ndarray
    spreads: np.ndarray

    @property
    def mean(self) -> float:
        return float(self._means.sum())

    @property
    def deviation(self) -> float:
        """Of the logarithm."""
        gaps = self.centres - self.weights @ self.centres
        return float(self.weights @ (self.spreads**2 + gaps**2)) ** 0.5

    def at(self, z: np.ndarray) -> np.ndarray:
        return np.exp(np.minimum(self.log_at(z), 300))

    def log_at(self, z: np.ndarray) -> np.ndarray:
        return self._quantiles(np.clip(z, *self._quantiles.x[[0, -1]]))

    def z_of(self, price: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return self._z_of_logs(np.log(np.maximum(price, 0)))

    def log_density(self, price: np.ndarray) -> np.ndarray:
        logs = np.log(np.where(price > 0, price, 1))
        parts = scipy.special.logsumexp(
            -(self._scores(logs) ** 2) / 2, -1, self.weights / self._spreads
        )
        return np.where(price > 0, parts - logs, -np.inf)

    def tail(self, strike: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(divide="ignore"):
            z, side = self._scores(np.log(np.maximum(strike, 0))), np.asarray(side)[..., None]
        return scipy.special.ndtr(-side * z) @ self.weights, scipy.special.ndtr(
            side * (self._spreads - z)
        ) @ self._means

    @cached_property
    def breaks(self) -> np.ndarray:
        """Values of z between which `at` is smooth. It is steep from one part to the next."""
        return self._z_of_logs(self._logs)

    @property
    def _means(self) -> np.ndarray:
        return np.exp(np.log(self.weights) + self.centres + self.spreads**2 / 2)

    @property
    def _spreads(self) -> np.ndarray:
        return np.maximum(self.spreads, _NARROWEST)

    @cached_property
    def _logs(self) -> np.ndarray:
        """Logarithms of prices that resolve every part. Rounding makes neighbours share them."""
        units = 2 ** np.floor(np.log2(self._spreads / 4))[:, None]
        near = np.rint((self.centres[:, None] + self._spreads[:, None] * _NEAR) / units) * units
        widest = np.argmax(self._spreads)
        return np.union1d(near, self.centres[widest] + self._spreads[widest] * _FAR)

    @cached_property
    def _quantiles(self) -> scipy.interpolate.PchipInterpolator:
        logs = np.unique(np.linspace(self._logs[:-1], self._logs[1:], 48, endpoint=False))
        z = np.maximum.accumulate(np.clip(self._z_of_logs(logs), -60, 60))
        rises = np.diff(z, prepend=-np.inf) > 1e-13
        return scipy.interpolate.PchipInterpolator(z[rises], logs[rises])

    def _scores(self, logs: np.ndarray) -> np.ndarray:
        return (np.asarray(logs)[..., None] - self.centres) / self._spreads

    def _z_of_logs(self, logs: np.ndarray) -> np.ndarray:
        """From the nearer tail, which keeps its digits."""
        found = [np.empty(0)]
        for start in range(0, np.size(logs), _POINTS):
            scores = self._scores(np.ravel(logs)[start : start + _POINTS])
            below, above = (
                scipy.special.logsumexp(scipy.special.log_ndtr(s), -1, self.weights)
                for s in (scores, -scores)
            )
            found.append(
                np.where(below < above, 1, -1) * scipy.special.ndtri_exp(np.minimum(below, above))
            )
        return np.concatenate(found).reshape(np.shape(logs))
