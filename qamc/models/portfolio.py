"""A credit portfolio with one common factor."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
import scipy
from numpy.typing import ArrayLike

from qamc.errors import InputError
from qamc.fixed_point.formulas import falls_below, filled
from qamc.fixed_point.tracing import Number
from qamc.models.base import (
    STEP_OPTIONS,
    ModelBase,
    ModelTraits,
)
from qamc.models.distribution import as_column


@dataclass(frozen=True, eq=False)
class Portfolio(ModelBase):
    """Obligor i loses its exposure if √ρᵢ·Z + √(1 - ρᵢ)·Zᵢ < Φ⁻¹(pᵢ). Losses are not discounted."""

    exposures: ArrayLike
    """What each borrower's default loses."""
    probabilities: ArrayLike
    """Each one's chance of default, pᵢ."""
    correlations: ArrayLike
    """Each one's correlation ρᵢ with the economy, Z."""

    is_solved: ClassVar[bool] = True
    _traits_ = ModelTraits(
        underlying="loss", unused=dict.fromkeys((*STEP_OPTIONS, "greek"), "with a portfolio")
    )

    def __post_init__(self) -> None:
        _ = self.obligors

    @cached_property
    def obligors(self) -> np.ndarray:
        """A row of (exposure, probability, correlation) for each."""
        names = ("exposures", "probabilities", "correlations")
        columns = [as_column(name, getattr(self, name)) for name in names]
        if len({len(column) for column in columns}) > 1:
            raise InputError("a portfolio needs a probability and a correlation for each exposure")
        for name, column, most in zip(names, columns, (math.inf, 1, 1), strict=True):
            if len(bad := np.flatnonzero((column < 0) | (column > most))):
                rule = "0 or more" if most > 1 else "between 0 and 1"
                raise InputError(
                    f"the {name} must be {rule}, but entry {bad[0]} is {column[bad[0]]:g}"
                )
        return np.column_stack(columns)

    @property
    def expected_loss(self) -> float:
        return float(self.obligors[:, 0] @ self.obligors[:, 1])

    def discount(self, time: float) -> float:
        return 1.0

    def unit(self, bits: int) -> float:
        """The largest amount that every exposure is a multiple of, if their sum is then under
        2^bits of it. Otherwise, the amount that makes it so."""
        exposures = self.obligors[:, 0]
        finest, unit = exposures.sum() / (2**bits - 1 - len(exposures) / 2), 0.0
        for exposure in exposures.tolist():
            # Euclid's algorithm, which in floating point must stop at rounding error.
            while exposure > 1e-7 * finest:
                unit, exposure = exposure, abs(math.remainder(unit, exposure))
        return max(unit, finest) or 1.0

    def loss(self, noise: Iterator[Number]) -> Number:
        """From Z, and then each Zᵢ."""
        common, terms = next(noise), zip(self.obligors.tolist(), noise, strict=False)
        losses = (size * _defaults(common, own, p, rho) for (size, p, rho), own in terms if size)
        return sum(losses, filled(common, 0))


def _defaults(common: Number, own: Number, probability: float, correlation: float) -> Number:
    if not 0 < probability < 1:
        return probability
    if correlation == 1:
        return common < scipy.special.ndtri(probability)
    threshold = (scipy.special.ndtri(probability) - math.sqrt(correlation) * common) / math.sqrt(
        1 - correlation
    )
    return falls_below(own, threshold)
