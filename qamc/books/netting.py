"""Netting plain trades into few payoffs, in time that is linear in their number.

All are written as functions of one normal variable z, whatever their volatilities, maturities and
underlyings. An expectation is a sum, however its parts are coupled.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from qamc.books.trades import Trade
from qamc.contracts.european import PiecewiseLinear
from qamc.errors import InputError
from qamc.finance.greeks import score
from qamc.finance.grids import REACH, cell_edges
from qamc.finance.problem import Problem
from qamc.finance.rehearsal import rehearse
from qamc.finance.tables import finite_payoffs, weighted_deviation
from qamc.lineage import is_built_in
from qamc.models import BlackScholes
from qamc.models.laws import normal_density

MOST_NETS = 32
"""Past this, maturities are netted together, and then underlyings."""
_KEYS = ("underlying", "spot", "maturity")
_BLOCK = 2**18
"""Legs times points, in one array."""


@dataclass(frozen=True, eq=False)
class Holding:
    """Legs, a row each. Between z = `low` and `high`, one pays, in today's money,
    (cash + asset · exp(deviation · z - deviation²/2)) · (w₀ + w₁z + w₂z²). The w are a Greek's."""

    table: np.ndarray
    """The columns are low, high, cash, asset, deviation, the three w, and the trade's number."""

    @classmethod
    def of(cls, trades: Sequence[Trade], greek: str | None = None) -> Holding:
        rows = np.fromiter(_legs(trades, greek), np.dtype((float, 10)))
        side, strike, cash, slope, mean, deviation = rows.T[:6]
        with np.errstate(divide="ignore", invalid="ignore"):
            kink = np.log(np.maximum(strike, 0) / mean) / deviation + deviation / 2
        # With no deviation, a price that is at the strike is on neither side of it.
        kink = np.clip(np.where(np.isnan(kink), side * REACH, kink), -REACH, REACH)
        low, high = np.where(side > 0, kink, -REACH), np.where(side < 0, kink, REACH)
        return cls(np.column_stack([low, high, cash, slope * mean, rows[:, 5:]]))

    @property
    def kinks(self) -> np.ndarray:
        ends = np.unique(self.table[:, :2].round(12))
        return ends[np.abs(ends) < REACH]

    def at(self, z: np.ndarray) -> np.ndarray:
        return sum(
            (_paid(block, z).sum(axis=0) for block in self._blocks(len(z))), np.zeros(len(z))
        )

    def between(self, edges: np.ndarray) -> np.ndarray:
        """The payoff's integral over each cell, against the normal density.

        Since exp(σz - σ²/2) · φ(z) = φ(z - σ), the asset's term is the cash's with u = z - σ for z,
        and with the weight's polynomial rewritten in u.
        """
        total = np.zeros(len(edges) - 1)
        for low, high, cash, asset, deviation, w0, w1, w2, _ in self._blocks(len(edges)):
            cut = np.clip(edges, low, high)
            # The exponential only shifts the density, by the deviation.
            for size, shift in (cash, 0.0), (asset, deviation):
                weights = w0 + shift * (w1 + shift * w2), w1 + 2 * shift * w2, w2
                total += (size * _integrals(cut - shift, *weights)).sum(axis=0)
        return total

    def separate_ranges(self, qubits: int) -> np.ndarray:
        """About how wide each trade's own payoff table would be, were it priced alone."""
        end = normal_density(ndtri(0.5**qubits)) * 2**qubits
        owners = self.table[:, -1].astype(int)
        paid = (_paid(self.table.T, z) for z in np.linspace(-end, end, 17))
        return np.ptp([np.bincount(owners, each) for each in paid], axis=0)

    def _blocks(self, points: int) -> Iterator[np.ndarray]:
        size = max(_BLOCK // points, 1)
        return (self.table[i : i + size].T[..., None] for i in range(0, len(self.table), size))


def _legs(trades: Sequence[Trade], greek: str | None) -> Iterator[tuple[float, ...]]:
    """A row for each leg: its four numbers, its law's two, the three w, and its trade's number."""
    for number, trade in enumerate(trades):
        model, contract, weights = trade.model, trade.contract, (1.0, 0.0, 0.0)
        assert isinstance(model, BlackScholes) and isinstance(contract, PiecewiseLinear)
        legs, size = contract.legs(), trade.quantity * model.discount(contract.maturity)
        try:
            if not is_built_in(type(contract)) and contract.legs() != legs:
                rehearse(model, contract)
            if greek is not None:
                if not model.volatility and not any(leg.side for leg in legs):
                    # A forward's Greeks are the same at any volatility, but the score needs one.
                    model = replace(model, volatility=0.2)
                down, middle, up = score(model, contract.maturity, greek)(np.array([-1.0, 0, 1]))
                weights = middle, (up - down) / 2, (up + down) / 2 - middle
            law = model.law(contract.maturity)
        except InputError as error:
            raise trade.error(error) from None
        for leg in legs:
            yield (*leg.times(size), law.mean, law.deviation, *weights, number)


def _paid(columns: np.ndarray, z: Any) -> np.ndarray:
    low, high, cash, asset, deviation, w0, w1, w2, _ = columns
    amount = cash + asset * np.exp(deviation * (z - deviation / 2))
    return ((low < z) & (z < high)) * amount * (w0 + z * (w1 + z * w2))


def _integrals(edges: np.ndarray, w0: Any, w1: Any, w2: Any) -> np.ndarray:
    """∫(w₀ + w₁u + w₂u²)·φ(u) du between neighbouring edges.

    That is the change in (w₀ + w₂)·Φ(u) - (w₁ + w₂u)·φ(u). Φ is taken from its nearer tail, where
    it keeps its digits.
    """
    tails, is_high = ndtr(-np.abs(edges)), edges > 0
    masses = np.diff(np.where(is_high, -tails, tails)) + np.diff(is_high)
    if not (np.any(w1) or np.any(w2)):
        return w0 * masses
    return (w0 + w2) * masses - np.diff((w1 + w2 * edges) * normal_density(edges))


def net(trades: Sequence[Trade], qubits: int, greek: str | None) -> list[tuple[Problem, Holding]]:
    """One problem for each underlying and maturity, unless there would be too many."""
    keys = [(t.underlying, t.model.spot, t.contract.maturity) for t in trades]  # type: ignore[union-attr]
    depth = next(n for n in (3, 2, 0) if len({key[:n] for key in keys}) <= MOST_NETS)
    groups: dict[tuple[Any, ...], list[Trade]] = defaultdict(list)
    for key, trade in zip(keys, trades, strict=True):
        groups[key[:depth]].append(trade)
    found = []
    for key in sorted(groups):
        holding = Holding.of(groups[key], greek)
        inputs = dict.fromkeys(_KEYS) | dict(zip(_KEYS, key, strict=False))
        found.append(
            (replace(_problem(holding, qubits), inputs=inputs | {"greek": greek}), holding)
        )
    return found


def _problem(holding: Holding, qubits: int) -> Problem:
    edges, z = cell_edges(holding.kinks, 2**qubits), np.linspace(-8, 8, 161)
    masses, density = _integrals(edges, 1, 0, 0), normal_density(z)
    means = finite_payoffs(holding.between(edges) / np.maximum(masses, 1e-300))
    if not holding.table[:, 4].any() or np.ptp(means) < 1e-13 * np.abs(means).max():
        masses, means = np.ones(1), holding.at(np.zeros(1))
    return replace(
        Problem.from_table(masses, means),
        payoff_deviation=weighted_deviation((density / density.sum(), holding.at(z))),
        closed_form_price=float(holding.between(np.array([-REACH, REACH], float))[0]),
        time_step_error=0.0,
    )
