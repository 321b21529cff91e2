"""A book of trades, priced to one ε and one confidence."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, fields, replace
from typing import Any, Unpack

import numpy as np

from qamc import progress
from qamc.books.netting import net
from qamc.books.trades import Trade
from qamc.commands.problems import drafted, sized
from qamc.commands.setups import read_setup, running
from qamc.commands.subjects import read_book
from qamc.contracts.seasoned import Seasoned
from qamc.errors import InputError
from qamc.estimators.protocol import Guarantee
from qamc.files.text import PathLike
from qamc.finance.plausibility import implausible_inputs
from qamc.finance.problem import Problem
from qamc.finance.request import Request
from qamc.finance.tables import check_table_size
from qamc.lineage import is_built_in
from qamc.options.declared import BookOptions
from qamc.options.settings import Settings
from qamc.pipeline.conclusion import Outcome
from qamc.pipeline.pricing import Pricing, advised
from qamc.pipeline.results import Errors, Result, weakest
from qamc.pipeline.scaling import share_epsilon
from qamc.pipeline.setup import Setup, child_seed
from qamc.pipeline.tally import OnRound
from qamc.reports import Report

_SIGNED_ERRORS = ("grid", "time_step", "clipping")


@dataclass(frozen=True, repr=False)
class BookResult(Report):
    """The price of a book."""

    price: float
    """The total; or the Greek, summed over the underlyings."""
    interval: tuple[float, float]
    """The total's interval."""
    trades: int
    """How many trades the book has."""
    guarantee: Guarantee
    """The weakest of its estimates' guarantees."""
    confidence: float
    """The chance that the interval holds the total."""
    grid_price: float
    """The circuits' exact mean payoffs, discounted and summed."""
    closed_form_price: float | None
    """The model's total, if every trade has a formula."""
    errors: Errors
    """The parts of the interval's half-width."""
    oracle_calls: int
    """The calls of all the estimates."""
    trade_by_trade_calls: int | None
    """The calls for the same total from one estimate a trade, extrapolated from this run."""
    seed: int
    """Give it again to repeat the run."""
    warnings: tuple[str, ...]
    """What you should know before relying on the total."""
    estimates: tuple[Result, ...]
    """A result for each netted payoff, and for each other contract."""
    greek: str | None = None
    """Which Greek `price` is, if it is one."""
    columns: Mapping[str, str] | None = None
    """How each of a file's columns was read, by its header."""
    noise_bias: float | None = None
    """The most that the noise can have moved the total, if the noise is known."""


@dataclass(frozen=True, eq=False)
class _Position:
    """So many of what one estimate prices."""

    subject: Problem | Request
    quantity: float
    range: float
    """Of the discounted payoff, quantity included."""
    separate_ranges: np.ndarray
    first: Trade | None = None
    """Of its trades, unless it is netted."""


def price_book(
    book: PathLike | Iterable[Trade],
    *,
    on_round: OnRound | None = None,
    on_progress: progress.OnProgress | None = None,
    **options: Unpack[BookOptions],
) -> BookResult:
    """Price a book of long and short trades. `epsilon` and `confidence` hold for the total.

    Args:
        book: A CSV file, a workbook, or a list of `Trade`.
        on_round: Called with each `Round` as it finishes.
        on_progress: Called with a line of text as long work goes on.
        **options: The flags of `qamc book`, with underscores.

    Returns:
        The total, its interval, and each estimate that went into it.

    Examples:
        >>> import qamc
        >>> from qamc.contracts import Call, Put
        >>> market = qamc.models.BlackScholes(spot=100, rate=0, volatility=0.2)
        >>> trades = [qamc.Trade("a", market, Call(90)), qamc.Trade("b", market, Put(90), -1)]
        >>> round(qamc.price_book(trades, epsilon=0.01, seed=1).price, 1)
        10.0
    """
    settings = Settings(BookOptions, options)
    with progress.listening(on_progress):
        trades, warnings, sheet = read_book(book, settings)
        qubits, greek = settings["qubits"], settings["greek"]
        with running(settings, read_setup(settings)) as (setup, seed):
            positions = [
                *_netted(trades, qubits or 5, greek),
                *_others(trades, qubits, greek, setup),
            ]
            ran = _priced(positions, setup, seed, on_round)
            results = [
                _held(done.result, each) for (_, done), each in zip(ran, positions, strict=True)
            ]
    if (
        greek in ("delta", "gamma")
        and len({(t.underlying, getattr(t.model, "spot", 0)) for t in trades}) > 1
    ):
        warnings.append(
            f"this {greek} is for all the underlyings moving by the same amount at once"
        )
    total = _total(positions, results, len(trades), setup, seed)
    warned = advised(dict.fromkeys([*warnings, *total.warnings]), ran, total.noise_bias)
    return replace(total, warnings=warned, greek=greek, columns=sheet.readings if sheet else None)


def _netted(trades: list[Trade], qubits: int, greek: str | None) -> Iterator[_Position]:
    check_table_size(qubits, "lower --qubits")
    progress.report("netting the trades")
    for problem, holding in net([trade for trade in trades if trade.is_plain], qubits, greek):
        yield _Position(problem, 1, np.ptp(problem.payoff_range), holding.separate_ranges(qubits))


def _others(
    trades: list[Trade], qubits: int | None, greek: str | None, setup: Setup
) -> Iterator[_Position]:
    """Each has a circuit of its own, which trades with the same terms share."""
    alike: dict[object, list[Trade]] = {}
    for trade in (trade for trade in trades if not trade.is_plain):
        alike.setdefault((_terms(trade.model), _terms(trade.contract)), []).append(trade)
    for first, *rest in progress.paced(list(alike.values()), "drafting the contracts"):
        with _naming(first):
            request = Request(first.model, first.contract, qubits, greek=greek)
            draft = drafted(request, setup.usage)
        quantities = np.array([trade.quantity for trade in (first, *rest)])
        span, quantity = draft.discount_factor * np.ptp(draft.payoff_range), math.fsum(quantities)
        # A draft's few points may all miss where the contract pays.
        span = span or setup.precision.epsilon
        if quantity:
            yield _Position(
                request, quantity, span * abs(quantity), span * np.abs(quantities), first
            )


def _terms(part: object) -> object:
    """A key that is equal only for a model or a contract with the same terms.

    A subclass that is not itself a dataclass inherits an `==` that overlooks its own attributes.
    """
    if isinstance(part, Seasoned):
        return _terms(part.contract), part.past_fixings, part.initial, part.spacing
    kind = type(part)
    is_comparable = is_built_in(kind) or "__dataclass_fields__" in vars(kind)
    try:
        hash(part)
    except TypeError:
        is_comparable = False
    return part if is_comparable else id(part)


@contextmanager
def _naming(trade: Trade | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if trade is None:
            raise
        raise trade.error(error) from None


def _priced(
    positions: list[_Position], setup: Setup, seed: int, on_round: OnRound | None
) -> list[tuple[Pricing, Outcome]]:
    """All are sized and checked before any is run."""
    shares = share_epsilon(setup.precision.epsilon, np.array([p.range for p in positions])).tolist()
    pricings = []
    for position, share in progress.paced(
        list(zip(positions, shares, strict=True)), "sizing the circuits"
    ):
        own = setup.share(share / abs(position.quantity), setup.precision.gamma / len(positions))
        with _naming(position.first):
            pricings.append(
                pricing := Pricing.of(
                    sized(position.subject, own.precision, own.usage_to_run, own.journal), own
                )
            )
            pricing.check()
    numbered = progress.paced(list(enumerate(pricings)), "pricing the book")
    return [(pricing, pricing.outcome(child_seed(seed, i), on_round)) for i, pricing in numbered]


def _held(result: Result, position: _Position) -> Result:
    """For the position's quantity, from the result for one."""
    if (trade := position.first) is None:
        return result
    size = position.quantity

    def times(amount: float | None, factor: float = size) -> Any:
        return None if amount is None else amount * factor

    errors = {
        n: times(e, size if n in _SIGNED_ERRORS else abs(size))
        for n, e in vars(result.errors).items()
    }

    def ends(interval: tuple[float, float]) -> tuple[float, float]:
        low, high = sorted(map(times, interval))
        return low, high

    # The book has warned of these, once for all its trades.
    said = {*implausible_inputs(trade.model, trade.contract)}
    own = {"id": trade.id, "underlying": trade.underlying, "quantity": size}
    return replace(
        result,
        price=times(result.price),
        interval=ends(result.interval),
        narrowing=tuple(replace(s, interval=ends(s.interval)) for s in result.narrowing),
        grid_price=times(result.grid_price),
        closed_form_price=times(result.closed_form_price),
        errors=Errors(**errors),
        noise_bias=times(result.noise_bias, abs(size)),
        inputs={**own, **result.inputs, "epsilon": result.inputs["epsilon"] * abs(size)},
        warnings=tuple(
            f"trade {trade.id}, for one unit: {warning}"
            for warning in result.warnings
            if warning not in said
        ),
    )


def _total(
    positions: list[_Position], results: list[Result], trades: int, setup: Setup, seed: int
) -> BookResult:
    """Intervals add, and by the union bound hold together, as each has an equal share of γ."""

    def total(values: Iterable[float | None]) -> Any:
        known = list(values)
        return None if None in known else math.fsum(value or 0.0 for value in known)

    calls, separately = sum(result.oracle_calls for result in results), None
    if calls:
        # With ε shared at best, calls go as (Σ √range)²/ε. This leaves out the thinner share of γ
        # that each trade would get, so it understates the saving.
        apart = sum(np.sqrt(position.separate_ranges).sum() for position in positions)
        separately = round(calls * (apart / sum(math.sqrt(p.range) for p in positions)) ** 2)
    ran = [result for result in results if result.rounds]
    errors = {f.name: total(getattr(r.errors, f.name) for r in results) for f in fields(Errors)}
    return BookResult(
        price=total(r.price for r in results),
        interval=(total(r.interval[0] for r in results), total(r.interval[1] for r in results)),
        trades=trades,
        guarantee=weakest(["proved", *(r.guarantee for r in results)]),
        confidence=round(1 - setup.precision.gamma, 15),
        grid_price=total(r.grid_price for r in results),
        closed_form_price=total(r.closed_form_price for r in results),
        errors=Errors(**errors),
        oracle_calls=calls,
        trade_by_trade_calls=separately,
        seed=seed,
        warnings=tuple(w for r in results for w in r.warnings),
        estimates=tuple(results),
        noise_bias=total(r.noise_bias for r in ran) if ran else None,
    )
