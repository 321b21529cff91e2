"""A credit portfolio's loss: as a formula to compile, and by convolution to check it against."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy

from qamc.errors import LimitError
from qamc.finance.stepping import TimeStepper
from qamc.finance.tables import Table
from qamc.fixed_point.tracing import Number
from qamc.models import Portfolio

MAX_OBLIGORS = 1024
_LOSS_BITS = 16
"""The most bits in which the convolution counts the loss."""


@dataclass(frozen=True, eq=False)
class CreditStepper(TimeStepper):
    """One step, with a draw for the common factor and one for each obligor. It pays -loss."""

    model: Portfolio  # type: ignore[assignment]

    @property
    def factors(self) -> int:
        return 1 + len(self.model.obligors)

    def _from_noise(self, noise: Iterator[Number]) -> Number:
        return -self.model.loss(noise)

    def check_size(self) -> None:
        if (count := len(self.model.obligors)) > MAX_OBLIGORS:
            raise LimitError(
                f"a circuit takes at most {MAX_OBLIGORS:,} obligors, not {count:,}: pool the "
                "smallest exposures, or use qamc.monte_carlo"
            )


def convolved(portfolio: Portfolio) -> tuple[Table, np.ndarray]:
    """The law of the loss, and how far rounding has moved each exposure up.

    Given Z, defaults are independent, so the law is a convolution. Z is then integrated out.
    """
    unit = portfolio.unit(_LOSS_BITS)
    amounts, (_, p, rho) = (
        np.rint(portfolio.obligors[:, 0] / unit).astype(int),
        portfolio.obligors.T,
    )
    # Where a correlation is high, the chance of default turns sharply, and needs short pieces.
    # Imported here, as it loads SymPy, and options are checked without that.
    from qamc.finance.grids import quadrature

    sharp = (rho > 0.8) & (p > 0) & (p < 1)
    widths = np.sqrt((1 - rho[sharp]) / rho[sharp])
    points = scipy.special.ndtri(p[sharp]) / np.sqrt(rho[sharp]) + np.outer(
        [-6, -3, -1, 0, 1, 3, 6], widths
    )
    z, masses = (
        part.ravel() for part in quadrature(points.ravel(), step=min(0.5, 3 / len(p) ** 0.5))
    )
    z, masses, law = z[masses > 1e-17], masses[masses > 1e-17], np.zeros(amounts.sum() + 1)
    for start in range(0, len(z), 16):
        given, size = np.zeros((len(z[start : start + 16]), len(law))), 1
        given[:, 0] = 1
        with np.errstate(divide="ignore"):
            chances = scipy.special.ndtr(
                (scipy.special.ndtri(p) - np.outer(z[start : start + 16], np.sqrt(rho)))
                / np.sqrt(1 - rho)
            )
        for index in np.argsort(amounts):
            lost = given[:, :size] * chances[:, index, None]
            given[:, :size] -= lost
            given[:, amounts[index] : amounts[index] + size] += lost
            size += amounts[index]
        law += masses[start : start + 16] @ given
    return (law / law.sum(), unit * np.arange(len(law))), unit * amounts - portfolio.obligors[:, 0]
