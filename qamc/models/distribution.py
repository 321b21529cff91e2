"""A distribution given as a table."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from qamc import checks
from qamc.errors import InputError
from qamc.models import curves
from qamc.models.base import (
    LIKELY_RATE,
    STEP_OPTIONS,
    ModelBase,
    ModelTraits,
)

_SUM_TOLERANCE = 1e-6
"""Wide enough for probabilities stored in single precision."""


@dataclass(frozen=True, eq=False)
class Distribution(ModelBase):
    """Your own prices at maturity, with probabilities or as equally likely samples."""

    values: ArrayLike
    """The prices at maturity."""
    probabilities: ArrayLike | None = None
    """The chance of each. By default they are equally likely."""
    rate: float = 0.0
    """The yearly interest rate, compounded continuously."""

    _traits_ = ModelTraits(
        underlying="table",
        unused=dict.fromkeys((*STEP_OPTIONS, "greek", "form"), "with a distribution"),
        fractions={"rate": LIKELY_RATE},
    )

    def __post_init__(self) -> None:
        checks.finite(rate=self.rate)
        self.table()

    def discount(self, time: float) -> float:
        return curves.discount(self.rate, time)

    def table(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values in order, and their probabilities."""
        values = as_column("values", self.values)
        given = np.full(len(values), 1 / len(values))
        if self.probabilities is not None:
            given = as_probabilities(self.probabilities, len(values))
        distinct, index = np.unique(values, return_inverse=True)
        return distinct, np.bincount(index, given)


def as_column(name: str, numbers: ArrayLike) -> np.ndarray:
    """A copy as finite floats in one dimension."""
    try:
        if np.iscomplexobj(numbers):
            raise TypeError("they are complex")
        column = np.array(numbers, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the {name} must be real numbers: {error}") from None
    if column.ndim != 1 or not len(column):
        raise InputError(f"the {name} must be a flat list of at least one number")
    if not np.isfinite(column).all():
        at = int(np.argmin(np.isfinite(column)))
        raise InputError(f"the {name} must be finite, but entry {at} is {column[at]}")
    return column


def as_probabilities(numbers: ArrayLike, length: int) -> np.ndarray:
    column = as_column("probabilities", numbers)
    if len(column) != length:
        raise InputError(f"there are {len(column)} probabilities for {length} entries")
    if column.min() < 0:
        raise InputError(f"the probabilities cannot be negative, but one is {column.min():g}")
    if abs(column.sum() - 1) > _SUM_TOLERANCE:
        raise InputError(
            f"the probabilities sum to {column.sum():.9g}, not 1: divide them by their sum"
        )
    return column / column.sum()
