"""Tables for a payoff at one date: the paper's grid of points, and the automatic grid of cells."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from qamc import checks
from qamc.contracts.enclosures import enclose
from qamc.contracts.european import European
from qamc.contracts.expression import formula_of
from qamc.contracts.features import Features, refuse_poles
from qamc.errors import InputError
from qamc.finance.accuracy import Integration
from qamc.finance.pieces import NODES, WEIGHTS, Pieces, of_formula, of_function
from qamc.finance.tables import Table, finite_payoffs, weighted_deviation
from qamc.fixed_point.passes import survey
from qamc.lineage import own_names
from qamc.models.laws import Marginal, NormalLaw, normal_density

REACH = 37
"""The normal density underflows beyond this many deviations."""
_STILL = 1e-100
"""A law with less deviation is one price."""
_CUT_OFF_WARNING = 1e-3


@dataclass(frozen=True)
class Integrand:
    """A contract under a law, times a function of the law's normal variable z."""

    law: Marginal
    contract: European
    weight: Callable[[np.ndarray], np.ndarray | float] = lambda z: 1.0

    def at(self, z: np.ndarray) -> np.ndarray:
        if self._features is not None:
            refuse_poles(self._features.poles)
        return finite_payoffs(self._paid(z))

    def extremes(self, low: np.ndarray, high: np.ndarray) -> np.ndarray:
        """The least and the most that it pays on each stretch of z, if it has no weight. They are
        at the ends, except where a formula may turn."""
        ends = np.sort([self.at(low), self.at(high)], axis=0)
        if (expression := formula_of(self.contract)) is None:
            return ends
        found = enclose(expression, self.law.at(low), self.law.at(high))
        return np.where(found.is_monotone, ends, found[:2])

    @cached_property
    def kinks(self) -> np.ndarray:
        if self.law.deviation == 0:
            return np.empty(0)
        if self._features is None:
            z = self.law.z_of(self.contract.kinks(self.law.at(np.linspace(-12, 12, 2401))))
        else:
            z = self.law.z_of(self._features.kinks)
        return z[np.abs(z) < REACH]

    @property
    def rough(self) -> np.ndarray:
        """Where a quadrature must start a new piece: at kinks, the law's own, and about peaks."""
        return np.concatenate([self._bends, self.pieces.splits])

    @cached_property
    def pieces(self) -> Pieces:
        if self.law.deviation >= _STILL:
            breaks = _breaks(self._bends)
            if (expression := formula_of(self.contract)) is not None:
                assert self._features is not None
                refuse_poles(self._features.poles)
                return of_formula(expression, self._features, self.law, self.weight, breaks)
            if own_names(type(self.contract)) & {"payoff", "kinks"}:
                knots, meshes = survey(self.contract.payoff, self.law.at)
                found = of_function(self._paid, np.union1d(breaks, knots))
                return Pieces(
                    np.union1d(found.splits, knots), found.integration, (*map(str, meshes),)
                )
        return Pieces(np.empty(0), Integration())

    def _paid(self, z: np.ndarray) -> np.ndarray:
        return self.contract.payoff(self.law.at(z)) * self.weight(z)

    @cached_property
    def _features(self) -> Features | None:
        if (expression := formula_of(self.contract)) is None or self.law.deviation < _STILL:
            return None
        return Features.of(expression, self.law.at(_breaks(np.empty(0))))

    @property
    def _bends(self) -> np.ndarray:
        breaks = getattr(self.law, "breaks", np.empty(0))
        # A kink that all but meets a break would leave a piece with its nodes on the kink itself.
        kinks = self.kinks[np.abs(self.kinks - np.round(2 * self.kinks) / 2) > 1e-14]
        return np.concatenate([kinks, breaks[np.abs(breaks) < REACH]])


def point_grid(
    exposure: Integrand, qubits: int, bounds: tuple[float, float]
) -> tuple[Table, list[str]]:
    """The paper's rule: equally spaced prices, ends included, with their density normalised."""
    law, (low, high) = exposure.law, bounds
    positive = not isinstance(law, NormalLaw)
    checks.require(low >= 0 or not positive, "grid", "0 or more, as prices are", bounds)
    prices = np.linspace(low, high, 2**qubits)
    z, logs = law.z_of(prices), law.log_density(prices)
    weights = np.exp(logs - logs.max())
    payoffs = np.zeros(len(prices))
    live = weights > 0
    payoffs[live] = finite_payoffs(
        exposure.contract.payoff(prices[live]) * exposure.weight(z[live])
    )

    warnings = []
    outside = ndtr(z[0]) + ndtr(-z[-1])
    if outside > _CUT_OFF_WARNING:
        warnings.append(
            f"--grid {low:g} {high:g} cuts off {outside:.2%} of the probability: widen it, "
            "or leave it out for the automatic grid"
        )
    elif np.diff(ndtr(z)).max() > 0.5:
        warnings.append(
            f"--grid {low:g} {high:g} has over half the probability between two points: "
            "narrow it, raise --qubits, or leave it out for the automatic grid"
        )
    return (weights / weights.sum(), payoffs), warnings


def cell_grid(exposure: Integrand, qubits: int, spread: float = 1.0) -> Table:
    """Cells of z with their exact probabilities, and the payoff's conditional mean in each.

    The sum is then the model's price at any size. Equally likely cells keep the payoff's range,
    and with it the oracle calls, small; a `spread` over 1 resolves the tails instead.
    """
    edges = cell_edges(np.unique(exposure.kinks.round(12)), 2**qubits, spread)
    return cells_between(exposure, edges)


def cells_between(exposure: Integrand, edges: np.ndarray) -> Table:
    """The same for any edges, of which the first and last stand for the far tails."""
    edges = np.concatenate([[-REACH], edges[1:-1], [REACH]])
    below, above = np.diff(ndtr(edges)), -np.diff(ndtr(-edges))
    return np.where(edges[1:] <= 0, below, above), _cell_means(exposure, edges, exposure.rough)


def deviation(exposure: Integrand) -> float:
    """Of the payoff. A table of cells' means leaves out the spread within each cell."""
    z, masses = quadrature(exposure.rough)
    return weighted_deviation((masses.ravel(), exposure.at(z.ravel())))


def normal_points(qubits: int) -> Table:
    """(probabilities, values) that stand for a standard normal on one register.

    The cells are those that minimise squared error when there are many. Their conditional means
    are then scaled to variance 1, so three moments match and Euler-Maruyama keeps its weak order.
    """
    edges = cell_edges(np.empty(0), 2**qubits, spread=3**0.5)
    probabilities = np.diff(ndtr(edges))[: 2**qubits // 2]
    probabilities = np.concatenate([probabilities, probabilities[::-1]])
    means = -np.diff(normal_density(edges)) / probabilities
    return probabilities, means / np.sqrt(probabilities @ means**2)


def grouped(table: Table, qubits: int) -> Table:
    """At most 2^qubits entries: neighbours pooled into equally likely cells, at their mean."""
    probabilities, payoffs = table
    if len(payoffs) <= 2**qubits:
        return table
    midpoints = np.cumsum(probabilities) - probabilities / 2
    cells = np.minimum(midpoints * 2**qubits, 2**qubits - 1).astype(int)
    return pooled(table, cells)


def pooled(table: Table, cells: np.ndarray) -> Table:
    """One entry for each cell that has any probability, at its mean."""
    probabilities, payoffs = table
    masses, sums = np.bincount(cells, probabilities), np.bincount(cells, probabilities * payoffs)
    return masses[masses > 0], sums[masses > 0] / masses[masses > 0]


def cell_edges(kinks: np.ndarray, cells: int, spread: float = 1.0) -> np.ndarray:
    """Quantiles, of which the nearest to each kink is moved onto it, if there are enough."""
    inner = spread * ndtri(np.arange(1, cells) / cells)
    kinks = kinks[np.abs(kinks) < 8]
    if len(kinks) < cells:
        for kink in kinks:
            inner = np.delete(inner, np.argmin(np.abs(inner - kink)))
        inner = np.sort(np.concatenate([inner, kinks]))
    return np.concatenate([[-REACH], inner, [REACH]])


def _breaks(points: np.ndarray, step: float = 0.5) -> np.ndarray:
    return np.union1d(points, np.arange(-REACH, REACH + step, step))


def quadrature(points: np.ndarray, step: float = 0.5) -> tuple[np.ndarray, np.ndarray]:
    """Values of z and their weights, with a row for each piece between these and other points."""
    half = np.diff(breaks := _breaks(points, step))[:, None] / 2
    z = breaks[:-1, None] + half * (1 + NODES)
    return z, half * WEIGHTS * normal_density(z)


def _cell_means(exposure: Integrand, edges: np.ndarray, kinks: np.ndarray) -> np.ndarray:
    """The payoff's mean in each cell, by Gauss-Legendre quadrature on pieces where it is smooth."""
    # A kink that is already an edge, but for rounding, would leave a sliver of the wrong payoff.
    kinks = kinks[~np.isin(kinks.round(12), edges)]
    z, masses = quadrature(np.concatenate([edges, kinks]))
    parts = (masses * exposure.at(z.ravel()).reshape(z.shape)).sum(axis=1)
    if np.abs(parts[np.abs(z[:, 0]) > REACH - 0.5]).sum() > 1e-9 * np.abs(parts).sum() + 1e-100:
        raise InputError("--payoff grows too fast to have a price: bound it with min or max")
    cells = np.searchsorted(edges, _breaks(np.concatenate([edges, kinks]))[:-1], side="right") - 1
    return np.bincount(cells, parts) / np.bincount(cells, masses.sum(axis=1))
