"""A weighted sum of correlated assets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from qamc import checks
from qamc.errors import InputError
from qamc.models.processes import BlackScholes


@dataclass(frozen=True)
class Basket:
    """The weighted sum of correlated Black-Scholes assets; a contract's S is that sum.

    `correlation` is one number for every pair, the upper triangle row by row, or a matrix.
    Weights default to equal ones that sum to 1, and may be negative.
    """

    spots: Sequence[float]
    rate: float
    volatilities: Sequence[float]
    correlation: float | Sequence[float] | Sequence[Sequence[float]] = 0.0
    weights: Sequence[float] | None = None
    dividend: float = 0.0

    def __post_init__(self) -> None:
        checks.require(len(self.spots) > 0, "spots", "at least one number", self.spots)
        for name, values in (("volatilities", self.volatilities), ("weights", self._weights)):
            checks.require(len(values) == len(self.spots), name, "one for each spot", values)
        for spot, volatility, weight in zip(
            self.spots, self.volatilities, self._weights, strict=True
        ):
            checks.positive(spots=spot)
            checks.non_negative(volatilities=volatility)
            checks.finite(weights=weight, rate=self.rate, dividend=self.dividend)
        self._mixing()

    @property
    def _weights(self) -> Sequence[float]:
        return [1 / len(self.spots)] * len(self.spots) if self.weights is None else self.weights

    def at(self, maturity: float, z: np.ndarray) -> np.ndarray:
        """The basket's value for each row of independent standard normals."""
        correlated = (z @ self._mixing().T).T
        assets = zip(self._weights, self.spots, self.volatilities, correlated, strict=True)
        return np.sum(
            [
                weight
                * BlackScholes(spot, self.rate, volatility, self.dividend).law(maturity).at(x)
                for weight, spot, volatility, x in assets
            ],
            axis=0,
        )

    def _mixing(self) -> np.ndarray:
        """A square root of the correlation matrix. Cholesky's would refuse perfect correlation."""
        n, matrix = len(self.spots), np.array(self.correlation, dtype=float)
        if matrix.ndim < 2 and matrix.size in (1, n * (n - 1) // 2):
            upper = np.zeros((n, n))
            upper[np.triu_indices(n, 1)] = matrix
            matrix = upper + upper.T + np.eye(n)
        is_square = matrix.shape == (n, n) and np.allclose(matrix, matrix.T)
        if not is_square or not np.allclose(np.diagonal(matrix), 1):
            raise InputError("--correlation must be one number, or one for each pair of assets")
        variances, axes = np.linalg.eigh(matrix)
        if variances[0] < -1e-12:
            raise InputError(
                f"--correlation {self.correlation} is impossible: each must be between -1 and 1, "
                "and their matrix positive semi-definite"
            )
        return axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
