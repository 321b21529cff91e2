"""A weighted sum of correlated assets."""

from __future__ import annotations

import math
from collections.abc import Sequence, Sized
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np

from qamc import checks
from qamc.errors import InputError, NoEffectError
from qamc.fixed_point.tracing import Number
from qamc.models import curves
from qamc.models.base import (
    LIKELY_RATE,
    LIKELY_RATES,
    LIKELY_VOLATILITY,
    STEP_OPTIONS,
    ModelTraits,
    SpotModel,
)
from qamc.models.processes import BlackScholes

_EXTREMES = {"worst": np.minimum, "best": np.maximum}
_UNUSED = dict.fromkeys(STEP_OPTIONS, "with a basket")
_FRACTIONS = {**LIKELY_RATES, "volatilities": LIKELY_VOLATILITY, "dividends": LIKELY_RATE}
_PLURALS = {"spot": "spots", "volatility": "volatilities", "dividend": "dividends"}


@dataclass(frozen=True)
class Basket(SpotModel):
    """Correlated Black-Scholes assets; a contract's S is their weighted sum, worst or best."""

    spots: Sequence[float]
    """Each asset's price today."""
    rate: curves.Curve
    """The yearly interest rate, compounded continuously. It may be a curve."""
    volatilities: Sequence[curves.Curve]
    """Each asset's volatility, or its curve."""
    correlation: float | Sequence[float] | Sequence[Sequence[float]] = 0.0
    """One number for every pair, the upper triangle row by row, or a matrix."""
    weights: Sequence[float] | None = None
    """Each asset's weight, which may be negative. By default they are equal, and sum to 1."""
    dividend: curves.Curve = 0.0
    """The yearly dividend yield. It may be a curve."""
    combine: str | None = None
    """`sum`; or `worst` or `best`, for the least or greatest performance Sᵢ/Sᵢ(0). Left out, the
    contract chooses."""
    dividends: Sequence[curves.Curve] | None = field(default=None, kw_only=True)
    """A yield for each asset, in place of `dividend`."""
    initial: Sequence[float] | None = field(default=None, kw_only=True)
    """Each Sᵢ(0), if they are not today's prices."""

    is_solved: ClassVar[bool] = True
    schemes: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        checks.require(len(self.spots) > 0, "spots", "at least one number", self.spots)
        for name in ("volatilities", "weights", "dividends", "initial"):
            if (values := getattr(self, name)) is not None:
                fits = isinstance(values, Sized) and len(values) == len(self.spots)
                checks.require(fits, name, f"one for each spot, {len(self.spots)} in all", values)
        if self.dividends is not None and any(curves.values("dividend", self.dividend)):
            raise InputError(
                "give --dividend for all the assets, or --dividends for each, not both"
            )
        for level in self.origins:
            checks.positive(**{"spots" if self.initial is None else "initial": level})
        for spot, volatility, weight in zip(
            self.spots, self.volatilities, self._weights, strict=True
        ):
            checks.positive(spots=spot)
            checks.finite(weights=weight)
            curves.check(checks.non_negative, volatilities=volatility)
        checks.one_of("combine", self.combine or "sum", ["sum", *_EXTREMES])
        if self.combine in _EXTREMES and self.weights is not None:
            raise NoEffectError("weights", f"with --combine {self.combine}")
        _ = self._assets, self._mixing()

    def discount(self, time: float) -> float:
        return curves.discount(self.rate, time)

    @property
    def _weights(self) -> Sequence[float]:
        return [1 / len(self.spots)] * len(self.spots) if self.weights is None else self.weights

    @property
    def today(self) -> tuple[float, ...]:
        return tuple(self.spots)

    @property
    def origins(self) -> tuple[float, ...]:
        """The prices from which performances count."""
        return tuple(self.spots if self.initial is None else self.initial)

    @property
    def _traits_(self) -> ModelTraits:
        return ModelTraits(
            sign="positive",
            is_multi_asset=True,
            performance=self.combine if self.combine in _EXTREMES else None,
            is_spread=self.weights is not None and min(self.weights) <= 0,
            needs_volatility=True,
            unused=_UNUSED,
            fractions=_FRACTIONS,
        )

    @property
    def _initial_(self) -> tuple[float, ...]:
        return self.origins

    def _combined_(self, rule: str) -> Self:
        is_open = self.combine is None and self.weights is None
        return replace(self, combine=rule) if is_open else self

    def _struck_at_(self, levels: tuple[float, ...] | None) -> Self:
        if levels is not None and self.initial is not None and tuple(self.initial) != levels:
            raise InputError("the basket and the trade have different `initial` levels: give one")
        return replace(self, initial=levels)

    def _inputs_(self, name: str) -> Sequence[Any]:
        given = getattr(self, _PLURALS[name])
        return [self.dividend] * len(self.spots) if given is None else given

    def _nudged_(self, name: str, by: float) -> Self:
        """All the assets move by the same amount, and their initial levels stay."""
        held = replace(self, initial=self.origins)
        if name not in _PLURALS:
            return SpotModel._nudged_(held, name, by)
        moved: Any = [curves.shifted(each, by) for each in held._inputs_(name)]
        return replace(held, **{_PLURALS[name]: moved})

    @cached_property
    def _assets(self) -> list[BlackScholes]:
        return [
            BlackScholes(spot, self.rate, volatility, dividend)
            for spot, volatility, dividend in zip(
                self.spots, self.volatilities, self._inputs_("dividend"), strict=True
            )
        ]

    def step(
        self, scheme: str, time: float, state: Sequence[Number], dt: float, shocks: Sequence[Number]
    ) -> list[Number]:
        moves = zip(self._assets, state, shocks, strict=True)
        return [asset.exact_step(time, prices, dt, z) for asset, prices, z in moves]

    def price(self, state: Sequence[Number]) -> Number:
        if self.combine in _EXTREMES:
            performances = [prices / spot for prices, spot in zip(state, self.origins, strict=True)]
            return reduce(_EXTREMES[self.combine], performances)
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
        n, ragged = len(self.spots), np.array(self.correlation, dtype=object)
        if not all(isinstance(entry, Real) and math.isfinite(entry) for entry in ragged.flat):
            raise InputError("--correlation must be finite numbers, in rows of equal length")
        matrix = ragged.astype(float)
        if matrix.ndim < 2 and matrix.size in (1, n * (n - 1) // 2):
            upper = np.zeros((n, n))
            upper[np.triu_indices(n, 1)] = matrix
            matrix = upper + upper.T + np.eye(n)
        if matrix.size != n * n:
            raise InputError(
                f"--correlation must be one number, one for each pair of the {n} assets, or "
                f"their whole matrix of {n * n}"
            )
        matrix = matrix.reshape(n, n)
        if not np.allclose(matrix, matrix.T) or not np.allclose(np.diagonal(matrix), 1):
            raise InputError("--correlation must be a symmetric matrix with ones on its diagonal")
        variances, axes = np.linalg.eigh(matrix)
        if variances[0] < -1e-12:
            raise InputError(
                f"--correlation {self.correlation} is impossible: each must be between -1 and 1, "
                "and their matrix positive semidefinite"
            )
        return axes * np.sqrt(np.maximum(variances, 0)) @ axes.T
