"""Books of trades: reading them, and netting them into one payoff for each underlying and date."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from qamc import checks
from qamc.contracts import CONTRACTS, EARLY_EXERCISE, has_early_exercise
from qamc.contracts.european import PiecewiseLinear, Position, Struck
from qamc.contracts.legs import Leg
from qamc.errors import InputError
from qamc.files.sheets import Column, Row, read_sheet
from qamc.files.text import PathLike
from qamc.finance.grids import Exposure, cell_grid, deviation
from qamc.finance.problem import Problem
from qamc.finance.request import SUSPICIOUS_VOLATILITY
from qamc.models import BlackScholes
from qamc.models.laws import Lognormal

_COLUMNS = {
    "id": Column(("trade id", "trade"), numeric=False),
    "payoff": Column(("type",), numeric=False),
    "strike": Column(),
    "spot": Column(),
    "rate": Column(),
    "volatility": Column(("vol",)),
    "maturity": Column(),
    "quantity": Column(("qty",)),
    "dividend": Column(("dividends", "dividend yield", "div"), required=False),
    "underlying": Column(required=False, numeric=False),
    "side": Column(("direction", "buy/sell", "long/short"), required=False, numeric=False),
}
_PAYOFFS = {name: kind for name, kind in CONTRACTS.items() if issubclass(kind, Struck)}
_SIDES = {"": 1, "long": 1, "buy": 1, "short": -1, "sell": -1}
_LONGEST_MATURITY = 100
_market = lru_cache(maxsize=256)(BlackScholes)
"""Most rows repeat a few markets, which need checking only once."""


@dataclass(frozen=True)
class Trade:
    """So many of a contract, negative if short."""

    id: str
    model: BlackScholes
    contract: PiecewiseLinear
    quantity: float = 1.0
    underlying: str = ""

    def __post_init__(self) -> None:
        checks.finite(quantity=self.quantity)
        if not isinstance(self.model, BlackScholes) or not isinstance(
            self.contract, PiecewiseLinear
        ):
            raise InputError(f"trade {self.id} must be piecewise linear, under Black-Scholes")

    @cached_property
    def legs(self) -> list[Leg]:
        """The legs held, in today's money."""
        size = self.quantity * self.model.discount(self.contract.maturity)
        return [leg.times(size) for leg in self.contract.legs()]


def read_trades(path: PathLike) -> tuple[list[Trade], list[str]]:
    """Every trade in a file, and warnings about it."""
    rows, warnings = read_sheet(path, _COLUMNS)
    trades = [_trade(row) for row in rows]
    repeated = [name for name, count in Counter(t.id for t in trades).items() if name and count > 1]
    if repeated:
        warnings.append(
            f"{path}: the id {repeated[0]!r} is used more than once; every row is priced"
        )
    return trades, warnings


def net(trades: Sequence[Trade], qubits: int) -> list[Problem]:
    """One problem for each underlying and maturity.

    Trades on a smile have different volatilities but share the cells of one normal variable, so
    they net all the same: an expectation is a sum, however the parts are coupled.
    """
    groups: dict[tuple[str, float, float], dict[BlackScholes, list[Leg]]] = defaultdict(dict)
    for trade in trades:
        key = trade.underlying, trade.model.spot, trade.contract.maturity
        groups[key].setdefault(trade.model, []).extend(trade.legs)
    problems = []
    for (underlying, spot, maturity), markets in sorted(groups.items()):
        positions = [(model.law(maturity), Position(legs)) for model, legs in markets.items()]
        exposures = [Exposure(*pair) for pair in positions]
        problems.append(
            replace(
                Problem.from_table(*cell_grid(exposures, qubits)),
                payoff_deviation=deviation(exposures),
                closed_form_price=sum(held.netted.expectation(law) for law, held in positions),
                time_step_error=0.0,
                inputs={"underlying": underlying, "spot": spot, "maturity": maturity},
            )
        )
    return problems


def separate_ranges(trades: Sequence[Trade], qubits: int) -> np.ndarray:
    """About how wide each trade's own payoff table would be, were it priced alone."""
    ranges, ends = [], {}
    for trade in trades:
        law: Lognormal = trade.model.law(trade.contract.maturity)
        if law not in ends:
            prices = cell_grid([Exposure(law, _PAYOFFS["forward"](0))], qubits)[1]
            ends[law] = float(prices[0]), float(prices[-1])
        legs, (low, high) = trade.legs, ends[law]
        payoffs = [
            sum(c + m * s for side, strike, c, m in legs if not side or side * (s - strike) > 0)
            for s in (low, high, *(min(max(leg.strike, low), high) for leg in legs))
        ]
        ranges.append(max(payoffs) - min(payoffs))
    return np.array(ranges)


def _trade(row: Row) -> Trade:
    payoff = re.sub(r"[\s_]+", "-", row.cells["payoff"].lower())
    if has_early_exercise(payoff):
        raise row.error("payoff", f"cannot be priced, as {EARLY_EXERCISE}")
    if payoff not in _PAYOFFS:
        raise row.error("payoff", f"is not a payoff for books: choose from {', '.join(_PAYOFFS)}")
    strike, spot, maturity = (row.number(name) for name in ("strike", "spot", "maturity"))
    volatility, rate = _yearly(row, "volatility", SUSPICIOUS_VOLATILITY), _yearly(row, "rate", 0.99)
    dividend = _yearly(row, "dividend", 0.99) if row.cells.get("dividend") else 0.0
    for name, value in (("strike", strike), ("volatility", volatility), ("maturity", maturity)):
        if value < 0:
            raise row.error(name, "cannot be negative")
    if spot <= 0:
        raise row.error("spot", "must be greater than 0")
    if maturity > _LONGEST_MATURITY:
        raise row.error("maturity", "is too long: write it in years, not days or a date")
    model = _market(spot, rate, volatility, dividend)
    contract = _PAYOFFS[payoff](strike, maturity=maturity)
    return Trade(row.cells["id"], model, contract, _quantity(row), row.cells.get("underlying", ""))


def _yearly(row: Row, column: str, largest: float) -> float:
    value = row.number(column, percent=True)
    if abs(value) > largest and "%" not in row.cells[column]:
        raise row.error(
            column,
            f"would be {value:.0%}: did you mean {value:g} percent? Write {value:g}% or "
            f"{value / 100:g}, or {value:.0%} if it is right",
        )
    return value


def _quantity(row: Row) -> float:
    quantity, side = row.number("quantity"), row.cells.get("side", "").lower()
    if side not in _SIDES:
        raise row.error("side", "must be long, short, buy or sell")
    if side and quantity < 0:
        raise row.error("quantity", "is negative beside a side: use the sign or the side, not both")
    return _SIDES[side] * quantity
