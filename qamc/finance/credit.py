"""A credit portfolio: its file, its circuit, and its losses by convolution."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.special import ndtr, ndtri

from qamc.arithmetic.noise import smooth_spacing
from qamc.arithmetic.program import Program
from qamc.arithmetic.tracer import Tracer
from qamc.errors import InputError, LimitError
from qamc.files.headers import Column, Vocabulary
from qamc.files.sheets import Layout, Row, Sheet, read_sheet
from qamc.files.text import PathLike
from qamc.finance.grids import Table, quadrature
from qamc.finance.walks import Walk
from qamc.models import Portfolio

MAX_OBLIGORS = 1024
_LOSS_BITS = 14
_VOCABULARY = Vocabulary(
    {
        "exposure": Column(("exposures", "ead", "exposure at default")),
        "probability": Column(
            ("probabilities", "prob", "p", "pd", "default probability"), kind="fraction"
        ),
        "correlation": Column(("correlations", "rho", "asset correlation"), kind="fraction"),
        "lgd": Column(("loss given default",), False, "fraction"),
        "recovery": Column(("recovery rate",), False, "fraction"),
        "id": Column(("name?", "obligor?", "counterparty?"), False, "text"),
        "currency": Column(("ccy",), False, "text"),
    },
    harmless=("index", "rating", "grade", "sector", "country", "account", "expected loss"),
)


def read_portfolio(path: PathLike, layout: Layout) -> tuple[Portfolio, Sheet]:
    """The obligors in a file."""
    sheet = read_sheet(path, _VOCABULARY, layout)
    rows, obligors = sheet.rows, []
    if {"lgd", "recovery"} <= sheet.places.keys():
        raise InputError(f"{path} has both lgd and recovery, which say the same: remove one")
    fractions = [
        n for n, c in _VOCABULARY.columns.items() if c.kind == "fraction" and n in sheet.places
    ]
    exposures = [row.number("exposure") for row in rows]
    for row, exposure in zip(rows, exposures, strict=True):
        if _is_a_total(row, exposure, exposures):
            raise row.error("exposure", "is in a row of totals, which would count twice: remove it")
        if exposure < 0:
            raise row.error("exposure", "cannot be negative")
        given = {"lgd": 1.0, "recovery": 0.0}
        for name in fractions:
            given[name] = row.number(name, percent=True)
            if not 0 <= given[name] <= 1:
                raise row.error(name, "must be between 0 and 1, or a percentage up to 100%")
        lost = exposure * given["lgd"] * (1 - given["recovery"])
        obligors.append((lost, given["probability"], given["correlation"]))
    return Portfolio(*zip(*obligors, strict=True)), sheet


def _is_a_total(row: Row, exposure: float, exposures: list[float]) -> bool:
    """By its name, or by being the sum of many others and having a blank one."""
    if name := row["id"]:
        return bool(re.fullmatch(r"(grand |sub-? ?)?(totals?|sum):?", name.casefold()))
    return (
        "id" in row.sheet.places
        and len(exposures) > 2
        and exposure > 0
        and math.isclose(2 * exposure, math.fsum(exposures))
    )


@dataclass(frozen=True, eq=False)
class Defaults(Walk):
    """One step, with a draw for the common factor and one for each obligor. It pays -loss."""

    model: Portfolio  # type: ignore[assignment]

    @property
    def factors(self) -> int:
        return 1 + len(self.model.obligors)

    def payoffs(self, noise: Iterable[np.ndarray]) -> np.ndarray:
        return -self.model.loss(noise, self.model.obligors[:, 0])

    def program(self, qubits: int) -> tuple[Program, np.ndarray]:
        """The loss is counted in whole units, so that a VaR that is a sum of exposures is exact."""
        self.check_size()
        least = len(self.model.obligors).bit_length() + 1
        tracer, unit = Tracer(qubits), self.model.unit(max(min(qubits + 8, _LOSS_BITS), least))
        common = next(noise := tracer.noise())
        tracer.registers.respace(common.registers[0], smooth_spacing(qubits))
        loss = self.model.loss(chain([common], noise), _rounded(self.model, unit))
        return tracer.finish(-unit * loss)

    def check_size(self) -> None:
        if (count := len(self.model.obligors)) > MAX_OBLIGORS:
            raise LimitError(
                f"a circuit takes at most {MAX_OBLIGORS:,} obligors, not {count:,}: pool the "
                "smallest exposures, or use qamc.monte_carlo"
            )


def _rounded(portfolio: Portfolio, unit: float) -> np.ndarray:
    return np.rint(portfolio.obligors[:, 0] / unit)


def convolved(portfolio: Portfolio) -> tuple[Table, np.ndarray]:
    """The law of the loss, and how far rounding has moved each exposure up.

    Given Z, defaults are independent, so the law is a convolution. Z is then integrated out.
    """
    unit = portfolio.unit(_LOSS_BITS + 2)
    amounts, (_, p, rho) = _rounded(portfolio, unit).astype(int), portfolio.obligors.T
    # Where a correlation is high, the chance of default turns sharply, and needs short pieces.
    sharp = (rho > 0.8) & (p > 0) & (p < 1)
    widths = np.sqrt((1 - rho[sharp]) / rho[sharp])
    points = ndtri(p[sharp]) / np.sqrt(rho[sharp]) + np.outer([-6, -3, -1, 0, 1, 3, 6], widths)
    z, masses = (
        part.ravel() for part in quadrature(points.ravel(), step=min(0.5, 3 / len(p) ** 0.5))
    )
    z, masses, law = z[masses > 1e-17], masses[masses > 1e-17], np.zeros(amounts.sum() + 1)
    for start in range(0, len(z), 16):
        given, size = np.zeros((len(z[start : start + 16]), len(law))), 1
        given[:, 0] = 1
        with np.errstate(divide="ignore"):
            chances = ndtr(
                (ndtri(p) - np.outer(z[start : start + 16], np.sqrt(rho))) / np.sqrt(1 - rho)
            )
        for index in np.argsort(amounts):
            lost = given[:, :size] * chances[:, index, None]
            given[:, :size] -= lost
            given[:, amounts[index] : amounts[index] + size] += lost
            size += amounts[index]
        law += masses[start : start + 16] @ given
    return (law / law.sum(), unit * np.arange(len(law))), unit * amounts - portfolio.obligors[:, 0]
