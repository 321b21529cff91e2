"""A book of trades, priced to one ε and one confidence."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np

from qamc.commands.reading import read_setup, running
from qamc.errors import InputError
from qamc.estimators.protocol import Guarantee
from qamc.files.text import PathLike
from qamc.finance.books import Trade, net, read_trades, separate_ranges
from qamc.finance.problem import check_table_size
from qamc.options.declared import BookOptions
from qamc.options.settings import Settings
from qamc.pipeline.pricing import Pricing, Setup, child_seed
from qamc.pipeline.results import Errors, Report, Result, weakest
from qamc.pipeline.scaling import share_epsilon
from qamc.pipeline.tally import OnRound


@dataclass(frozen=True, repr=False)
class BookResult(Report):
    """The book's total. `estimates` has one result for each underlying and maturity."""

    price: float
    interval: tuple[float, float]
    trades: int
    guarantee: Guarantee
    confidence: float
    """For the total."""
    grid_price: float
    closed_form_price: float
    errors: Errors
    oracle_calls: int
    trade_by_trade_calls: int | None
    """The calls for the same total from one estimate a trade, extrapolated from this run."""
    seed: int
    warnings: tuple[str, ...]
    estimates: tuple[Result, ...]


def price_book(
    book: PathLike | Iterable[Trade],
    *,
    on_round: OnRound | None = None,
    **options: Unpack[BookOptions],
) -> BookResult:
    """Price a CSV file or a list of trades. `epsilon` and `confidence` hold for the total."""
    settings = Settings(BookOptions, options)
    trades, warnings = (
        read_trades(book) if isinstance(book, str | os.PathLike) else (list(book), [])
    )
    if not trades or not all(isinstance(trade, Trade) for trade in trades):
        raise InputError("a book is a CSV file, or one or more qamc.Trade")
    qubits = settings["qubits"] or 5
    with running(settings, read_setup(settings)) as (setup, seed):
        result = _priced(trades, qubits, setup, seed, on_round)
    return replace(result, warnings=tuple(dict.fromkeys([*warnings, *result.warnings])))


def _priced(
    trades: list[Trade], qubits: int, setup: Setup, seed: int, on_round: OnRound | None
) -> BookResult:
    check_table_size(qubits, "lower --qubits")
    problems = net(trades, qubits)
    ranges = np.array([np.ptp(problem.payoff_range) for problem in problems])
    epsilon, gamma = setup.precision.epsilon, setup.precision.gamma / len(problems)
    pricings = [
        Pricing.of(problem, setup.share(share, gamma))
        for problem, share in zip(problems, share_epsilon(epsilon, ranges).tolist(), strict=True)
    ]
    for pricing in pricings:
        pricing.runner.check(pricing.plan)
    results = [pricing.run(child_seed(seed, i), on_round) for i, pricing in enumerate(pricings)]

    def total(values: Iterable[float | None]) -> float:
        return math.fsum(value or 0.0 for value in values)

    calls, separately = sum(result.oracle_calls for result in results), None
    if calls:
        # With ε shared at best, calls go as (Σ √range)²/ε. This leaves out the thinner share of γ
        # that each trade would get, so it understates the saving.
        ratio = np.sqrt(separate_ranges(trades, qubits)).sum() / np.sqrt(ranges).sum()
        separately = round(calls * ratio**2)
    return BookResult(
        price=total(r.price for r in results),
        interval=(total(r.interval[0] for r in results), total(r.interval[1] for r in results)),
        trades=len(trades),
        guarantee=weakest([r.guarantee for r in results]),
        confidence=round(1 - setup.precision.gamma, 15),
        grid_price=total(r.grid_price for r in results),
        closed_form_price=total(r.closed_form_price for r in results),
        errors=Errors(
            sampling=total(r.errors.sampling for r in results),
            loader=total(r.errors.loader for r in results),
            grid=total(r.errors.grid for r in results),
            time_step=0.0,
            rotations=total(r.errors.rotations for r in results),
        ),
        oracle_calls=calls,
        trade_by_trade_calls=separately,
        seed=seed,
        warnings=tuple(dict.fromkeys(w for r in results for w in r.warnings)),
        estimates=tuple(results),
    )
