"""The VaR and CVaR of a table of losses, and tables that keep them."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from qamc.finance import grids
from qamc.finance.grids import Integrand
from qamc.finance.tables import Table

_CELLS_PER_FOLD = 8


class Measures(NamedTuple):
    var: float
    cvar: float


def quantile(losses: Table, level: float) -> float:
    """The least loss that is not exceeded with probability `level`."""
    probabilities, values = losses
    order = np.flatnonzero(probabilities)
    order = order[np.argsort(-values[order])]
    # Summed from the top, where the small probabilities are.
    place = np.searchsorted(
        np.cumsum(probabilities[order]), (1 - level) * (1 + 1e-12) + 2e-16, "right"
    )
    return float(values[order[min(int(place), len(order) - 1)]])


def measures(losses: Table, level: float) -> Measures:
    """CVaR is the least over v of v + E[(loss - v)+] / (1 - level), which is reached at the VaR
    (Rockafellar and Uryasev, 2002)."""
    var, (probabilities, values) = quantile(losses, level), losses
    return Measures(var, var + float(probabilities @ np.maximum(values - var, 0)) / (1 - level))


def pooled_around(losses: Table, centre: float, width: float, qubits: int) -> Table:
    """At most 2^qubits cells, each at its mean loss, and `width` apart near `centre`.

    Equally likely cells would put a whole far tail into one. Here a loss at a gap g from the centre
    falls in the cell ⌊±c · ln(1 + |g|/(c · width))⌋, so far out there are c cells to each factor of
    e. c is lowered until they fit.
    """
    _probabilities, values = losses
    gaps, per_fold = values - round(centre / width) * width, float(_CELLS_PER_FOLD)
    while True:
        scaled = np.sign(gaps) * per_fold * np.log1p(np.abs(gaps) / (per_fold * width))
        distinct, cells = np.unique(np.floor(scaled), return_inverse=True)
        if len(distinct) <= 2**qubits:
            return grids.pooled(losses, cells)
        per_fold /= 1.2


def resolved(exposure: Integrand, scale: float, level: float) -> tuple[Table, float]:
    """Fine cells of the loss scale · payoff, and how far their VaR can be from the true one.

    The VaRs of each cell's least loss and of its greatest hold the true one, and the cells that
    overlap that range are split.
    """
    edges = np.union1d(
        np.linspace(-9, 9, 4097), np.clip(np.r_[exposure.kinks, exposure.pieces.splits], -9, 9)
    )
    for _ in range(5):
        probabilities, payoffs = table = grids.cells_between(exposure, edges)
        inner = np.diff(edges) * 1e-6
        ends = np.sort(scale * exposure.extremes(edges[:-1] + inner, edges[1:] - inner), axis=0)
        low, high = (quantile((probabilities, end), level) for end in ends)
        split = np.flatnonzero((ends[0] <= high) & (low <= ends[1]) & (ends[0] < ends[1]))
        if len(split) > 1024:
            break
        edges = np.union1d(edges, np.linspace(edges[split], edges[split + 1], 33).ravel())
    unknown = abs(scale) * exposure.pieces.integration.error / (1 - level)
    return (table[0], scale * payoffs), high - low + unknown
