"""A weighted sum of correlated assets."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from qamc import checks
from qamc.arithmetic.values import Number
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

    is_solved: ClassVar[bool] = True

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

    @property
    def today(self) -> tuple[float, ...]:
        return tuple(self.spots)

    @cached_property
    def _assets(self) -> list[BlackScholes]:
        return [
            BlackScholes(spot, self.rate, volatility, self.dividend)
            for spot, volatility in zip(self.spots, self.volatilities, strict=True)
        ]

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        moves = zip(self._assets, state, shocks, strict=True)
        return [asset.exact_step(time, prices, dt, z) for asset, prices, z in moves]

    def price(self, state: Sequence[Number]) -> Number:
        return sum(weight * prices for weight, prices in zip(self._weights, state, strict=True))

    def at(self, maturity: float, z: np.ndarray) -> np.ndarray:
        """The basket's value for each row of independent standard normals."""
        return self.price(self.step("exact", 0, self.today, maturity, list(self._mixing() @ z.T)))

    def mixing(self, sparse: bool) -> np.ndarray:
        """A square root of the correlation matrix: the symmetric one, or one that is mostly zeros.

        Each entry that is not zero costs a circuit an adder. Equal correlations need only two for
        each asset, if all share one more normal; any others have Cholesky's triangle.
        """
        root = self._mixing()
        if not sparse or len(root) == 1:
            return root
        matrix, n = root @ root, len(root)
        pairs = matrix[np.triu_indices(n, 1)]
        if n > 2 and np.ptp(pairs) < 1e-12 and pairs[0] > -1e-12:
            shared = min(max(pairs[0], 0), 1)
            root = np.hstack([np.full((n, 1), shared**0.5), np.eye(n) * (1 - shared) ** 0.5])
        else:
            # QR gives the triangle even where the matrix is singular.
            root = np.linalg.qr(root)[1].T
        root[np.abs(root) < 1e-7] = 0
        return root[:, root.any(axis=0)]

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
