"""The law of a book's loss, which unlike its price depends on how the trades move together.

Each underlying has one Brownian motion, which drives each of its trades at that trade's own
volatility.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from qamc import progress
from qamc.books.netting import Holding
from qamc.books.trades import Trade
from qamc.budget import FULL_WORK, REFERENCE
from qamc.contracts.european import European
from qamc.errors import InputError, LimitError
from qamc.finance import tails
from qamc.finance.grids import Integrand
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.stepping import MAX_STEPS, TimeStepper
from qamc.finance.tables import Table
from qamc.models import Basket, BlackScholes, Process, curves
from qamc.models.laws import NormalLaw
from qamc.sizing.fitting import OUT_OF_WORK
from qamc.sizing.steps import fine_stepper
from qamc.tail_risk.fitting import TailFit, losses_of
from qamc.tail_risk.references import TailMeasures, fresh_paths, from_replicates, planned_batches
from qamc_backends.wide import quasi

_MOST_PATHS, _MOST_EXACT_LEGS = 2**22, 5_000


def fit_book(
    trades: Sequence[Trade],
    correlation: Sequence[float] | None,
    level: float,
    epsilon: float,
    gamma: float,
    qubits: int,
    seed: int,
) -> TailFit:
    """A table of the book's loss, pooled about its VaR, with the model's VaR and CVaR."""
    scenarios = _Scenarios(trades, correlation)
    if (holding := scenarios.sole_holding) is not None:
        fine, error = tails.resolved(Integrand(NormalLaw(0, 1), _OfNormal(holding)), -1, level)
        model = TailMeasures.of(fine, level, error)
    else:
        fine, model = scenarios.sampled(level, REFERENCE * epsilon, gamma, seed)
    probabilities, losses = tails.pooled_around(fine, model.values[0], epsilon / 2, qubits)
    inputs = {"model": "book", "trades": len(trades), "qubits": qubits}
    problem = replace(Problem.from_table(probabilities, -losses), inputs=inputs)
    remedy = "raise --epsilon, as " + OUT_OF_WORK
    return TailFit(
        problem, TailMeasures.of(losses_of(problem), level), model, True, holding is None, remedy
    )


@dataclass(frozen=True)
class _OfNormal(European):
    holding: Holding

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        return self.holding.at(prices)

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        return self.holding.kinks


class _Scenarios:
    """A book's total payoff on joint paths: plain trades netted by date, and each other stepped."""

    def __init__(self, trades: Sequence[Trade], correlation: Sequence[float] | None) -> None:
        assets: dict[tuple[str, float], int] = {}
        plain: dict[tuple[int, float], list[Trade]] = defaultdict(list)
        self._steppers: list[tuple[int, float, TimeStepper]] = []
        for trade in trades:
            model = _checked(trade)
            asset = assets.setdefault((trade.underlying, model.spot), len(assets))
            # A volatility that changes with time weighs the motion unevenly, and so needs steps.
            is_flat = isinstance(model, BlackScholes) and curves.is_flat(model.volatility)
            if trade.is_plain and is_flat:
                plain[asset, trade.contract.maturity].append(trade)
            else:
                request = Request(trade.model, trade.contract)
                request.check_outcomes()
                self._steppers.append(
                    (asset, trade.quantity * request.discount_factor, fine_stepper(request))
                )
        self._holdings = {key: Holding.of(group) for key, group in plain.items()}
        times = [
            *(maturity for _, maturity in plain),
            *(t for *_, w in self._steppers for t in w.times),
        ]
        self._times = np.unique(np.round([0.0, *times], 12))
        self._mixing = _mixing(len(assets), correlation)
        self._draws = max(len(self._times) - 1, 1) * self._mixing.shape[1]
        if self._draws > MAX_STEPS:
            raise LimitError(
                f"risk takes a book of at most {MAX_STEPS:,} underlyings × dates, not "
                f"{self._draws:,}: round the maturities to fewer dates"
            )

    @property
    def sole_holding(self) -> Holding | None:
        """If the loss is a function of one normal, and so needs no sampling."""
        if len(self._holdings) != 1 or self._steppers:
            return None
        (holding,) = self._holdings.values()
        return holding if len(holding.table) <= _MOST_EXACT_LEGS else None

    def sampled(
        self, level: float, tolerance: float, gamma: float, seed: int
    ) -> tuple[Table, TailMeasures]:
        """By quasi-Monte Carlo, on as many paths as a pilot shows to reach the `tolerance`."""
        legs = sum(len(holding.table) for holding in self._holdings.values())
        cost = self._draws + legs + sum(stepper.draws for *_, stepper in self._steppers)
        most = min(FULL_WORK / 2 / cost, _MOST_PATHS) / quasi.BATCH
        walks = quasi.interleaved(self._draws, self._mixing.shape[1])

        def after(
            batches: Iterator[np.ndarray], found: list[np.ndarray], count: int
        ) -> TailMeasures:
            while len(found) < count:
                found.append(-self._payoffs(next(batches).astype(float)))
                progress.report(f"measuring the book's tail: {len(found) * quasi.BATCH:,} paths")
            losses, replicates = np.concatenate(found), np.tile(quasi.REPLICATE_OF, count)
            span = float(np.ptp(losses))
            return from_replicates(np.ones(len(losses)), losses, replicates, level, gamma, span)

        pilot = partial(after, quasi.normal_batches(self._draws, walks), [])
        fresh, found = (
            quasi.normal_batches(self._draws, walks, fresh_paths(seed)),
            list[np.ndarray](),
        )
        measures = after(fresh, found, planned_batches(pilot, lambda _: tolerance, most))
        losses = np.concatenate(found)
        return (np.full(len(losses), 1 / len(losses)), losses), measures

    def _payoffs(self, normals: np.ndarray) -> np.ndarray:
        """Each underlying's motion is built on all the book's dates. A trade reads its own."""
        spans = np.diff(self._times, prepend=0)[:, None, None]
        shocks = self._mixing @ normals.reshape(-1, self._mixing.shape[1], quasi.BATCH)
        shocks = np.concatenate([shocks[:1], shocks])[: len(spans)]
        motion = np.cumsum(np.sqrt(spans) * shocks, axis=0)

        def noise(asset: int, times: Sequence[float]) -> np.ndarray:
            """The normals of the steps between these times."""
            places = np.searchsorted(self._times, np.round([0, *times], 12))
            lengths = np.maximum(np.diff(self._times[places]), 1e-300)
            return np.diff(motion[places, asset], axis=0) / np.sqrt(lengths)[:, None]

        total = np.zeros(quasi.BATCH)
        for (asset, maturity), holding in self._holdings.items():
            total += holding.at(noise(asset, [maturity])[0])
        for asset, size, stepper in self._steppers:
            total += size * stepper.payoffs(noise(asset, stepper.times))
        return total


def _checked(trade: Trade) -> Process:
    """Its model, if one Brownian motion can drive that exactly."""
    model = trade.model
    if not isinstance(model, Process) or model.mixing(False).size > 1 or not model.is_solved:
        raise trade.error(
            "a book's risk needs each underlying to be black-scholes or ornstein-uhlenbeck. Give "
            "this trade to risk on its own"
        )
    is_still = isinstance(model, BlackScholes) and not model.volatility
    if is_still and trade.contract._traits_.is_linear:
        raise trade.error("a forward's risk needs a volatility, though its price does not")
    return model


def _mixing(assets: int, correlation: Sequence[float] | None) -> np.ndarray:
    if assets == 1:
        return np.ones((1, 1))
    if correlation is None:
        raise InputError(
            f"the book has {assets} underlyings, told apart by name and spot, and its risk "
            "depends on how they move together: give --correlation"
        )
    return Basket([1.0] * assets, 0.0, [1.0] * assets, correlation).mixing(sparse=False)
