"""A model taken to a contract's maturity: the one definition behind every form of a problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, chain, islice, tee
from typing import Any

import numpy as np

from qamc import checks
from qamc.contracts.base import Bridged, Contract, Fixing, Market, settled, under
from qamc.contracts.paths import PathContract, sees_whole_paths
from qamc.contracts.today import after_today
from qamc.errors import InputError, LimitError
from qamc.finance import clocks
from qamc.finance.greeks import Nudge, Stencil
from qamc.finance.levels import InitialLevels, origin_of
from qamc.finance.tables import finite_payoffs
from qamc.fixed_point.formulas import Formula, carried, filled
from qamc.fixed_point.graph import Graph
from qamc.fixed_point.mistakes import Mistake, Untraceable
from qamc.fixed_point.passes import Analysis
from qamc.fixed_point.tracing import Number
from qamc.models import Basket, Process, dividends
from qamc.models.changes import INSTANT, reads_coefficients
from qamc.models.short_rates import ShortRate

SCHEMES = ("exact", "euler", "platen", "qe")
MAX_STEPS, MAX_ASSETS = 4096, 64
"""For a circuit. Classical Monte Carlo has no such limit."""
Date = tuple[Number, Sequence[Number]]
"""The price that a contract sees, and the model's state."""
_Dates = Callable[[Any, Iterator[Number]], Iterator[Date]]


@dataclass(frozen=True, eq=False)
class TimeStepper:
    """Equally many steps to each date, by one scheme, on arrays of draws or on a tracer's."""

    model: Process | Basket
    contract: Contract
    steps: int
    scheme: str
    sparse: bool = False
    """Whether correlated shocks are mixed with few additions, at the cost of a further draw."""
    stencil: Stencil = ()
    """For a Greek: the models whose payoffs, on the same noise, are combined for its own."""
    changes: tuple[float, ...] = ()
    """When the model changes abruptly. A step ends at each, if there are steps enough."""
    elapsed: float = 0.0
    """For theta: the time from which it starts."""

    @classmethod
    def of(
        cls,
        model: Process | Basket | ShortRate,
        contract: Contract,
        steps: int | None = None,
        scheme: str | None = None,
        *,
        european_steps: int = 4,
        sparse: bool = False,
        changes: tuple[float, ...] = (),
    ) -> TimeStepper:
        """By default the scheme is exact if it can be, with a step for each date."""
        contract = after_today(contract, model)
        paths, dates = model._paths_(contract.maturity), contract._dates_
        known = ["exact"] * paths.is_solved + list(paths.schemes)
        if steps is None:
            fewest = clocks.fewest_per_date(contract.periods, changes) if changes else 1
            steps = dates * fewest if dates else max(european_steps, fewest)
        scheme = scheme or known[0]
        checks.counting(steps=steps)
        checks.one_of("scheme", scheme, SCHEMES)
        checks.require(
            steps % (dates or 1) == 0, "steps", f"a multiple of the {dates} dates", steps
        )
        if scheme not in known:
            raise InputError(
                f"--scheme {scheme} is not known for {type(paths).__name__}: use "
                + " or ".join(known)
            )
        return cls(paths, contract, steps, scheme, sparse, changes=changes)

    @property
    def dates(self) -> int:
        return 1 if (dates := self.contract._dates_) is None else dates

    @property
    def discount_factor(self) -> float:
        return self.model.discount(self.contract.maturity)

    @property
    def read(self) -> range:
        """The steps after which the contract looks at the price."""
        return range(self.steps // self.dates, self.steps + 1, self.steps // self.dates)

    @property
    def times(self) -> list[float]:
        """When each step ends."""
        return [start + span for start, span in self._clock]

    @property
    def steps_over_changes(self) -> bool:
        """Whether it has too few steps to end one at each."""
        return self.read.step < clocks.fewest_per_date(self.contract.periods, self.changes)

    @cached_property
    def first_event(self) -> float:
        """The time of its first date, or of the model's first change."""
        return min([self.contract.periods[0], *(t for t in self.changes if t > 4 * INSTANT)])

    @property
    def factors(self) -> int:
        """The independent normals in a step."""
        return self._mixing.shape[1]

    @property
    def draws(self) -> int:
        return self.steps * self.factors

    def advance(self, step: int, state: Sequence[Number], draws: Sequence[Number]) -> list[Number]:
        """The state after one step, whose independent draws are mixed into the model's shocks."""
        shocks = [
            sum(weight * z for weight, z in zip(row, draws, strict=True) if weight)
            for row in self._mixing.tolist()
        ]
        time, dt = self._clock[step]
        if self.elapsed:
            time, dt = self._hastened(time), self._hastened(time + dt) - self._hastened(time)
        with np.errstate(all="ignore"):
            state = self._risky.step(self.scheme, time, state, dt, shocks)
        if not isinstance(state, list | tuple | np.ndarray) or len(state) != len(self.model.today):
            raise Mistake(
                f"{type(self.model).__name__}.step must return a list with as many numbers as its "
                f"`today`, which has {len(self.model.today)}"
            )
        if not all(np.isfinite(part).all() for part in state if isinstance(part, np.ndarray)):
            raise InputError("the model gives an infinite or undefined price: check its parameters")
        return state

    def states(self, noise: Iterable[Number]) -> Iterator[list[Number]]:
        """Today's state, and that after each step. It leaves out the worth of cash dividends."""
        first = next(noise := iter(noise))
        noise, state = chain([first], noise), [filled(first, x) for x in self._risky.today]
        yield state
        for step in range(self.steps):
            state = carried(self.advance(step, state, list(islice(noise, self.factors))))
            yield state

    def payoffs(self, noise: Iterable[np.ndarray]) -> np.ndarray:
        """In floating point, for tables and Monte Carlo."""
        return finite_payoffs(self._formula.run(noise))

    def payoffs_at(self, paths: np.ndarray) -> np.ndarray:
        """From the price on each path (rows) and date (columns)."""

        def prices(stepper: TimeStepper, given: Iterator[Number]) -> Iterator[Date]:
            first, today = next(given), float(stepper.model.price(stepper.model.today))
            return ((price, [price]) for price in chain([filled(first, today), first], given))

        return finite_payoffs(Formula(partial(self._paid, prices)).run(paths.T))

    @property
    def graph(self) -> Graph:
        """The payoff as a function of the noise, traced. It is what a circuit is compiled from."""
        return self._formula.graph

    @cached_property
    def analysis(self) -> Analysis:
        self.check_size()
        return Analysis.of(self.graph)

    def check_size(self) -> None:
        if self.steps > MAX_STEPS:
            name = "--dates" if self.dates > MAX_STEPS else "--steps"
            raise LimitError(
                f"a circuit takes at most {MAX_STEPS:,} time steps, not {self.steps:,}: lower "
                f"{name}, or use qamc.monte_carlo for a classical price"
            )
        if len(self.model.today) > MAX_ASSETS:
            raise LimitError(
                f"a circuit takes at most {MAX_ASSETS} assets, not {len(self.model.today)}: give "
                "fewer --spots, or use qamc.monte_carlo for a classical price"
            )

    @cached_property
    def _mixing(self) -> np.ndarray:
        return self.model.mixing(self.sparse)

    @cached_property
    def _clock(self) -> clocks.Clock:
        periods, each = self.contract.periods, self.read.step
        if not self.changes or self.steps_over_changes:
            return clocks.even(periods, each)
        assert isinstance(self.model, Process)
        return clocks.stopping(periods, each, self.changes, reads_coefficients(self.model))

    def _hastened(self, time: float) -> float:
        """What has elapsed is taken evenly from the steps before the first event."""
        return time + self.elapsed * max(1 - time / self.first_event, 0)

    @cached_property
    def _risky(self) -> Process | Basket:
        return dividends.risky(self.model, sum(self.contract.periods), self.elapsed)

    def _with_cash(self, dates: Iterator[Date]) -> Iterator[Date]:
        """A price includes the worth of the dividends that are still to come."""
        if not dividends.cash_of(self.model):
            return dates
        times = [self.elapsed, *accumulate(self.contract.periods)]
        worths = (dividends.escrow(self.model, time, times[-1]) for time in times)
        return (
            (price + worth, state) for worth, (price, state) in zip(worths, dates, strict=False)
        )

    @cached_property
    def _legs(self) -> list[tuple[float, TimeStepper]]:
        """(weight, stepper) for each model whose payoff counts: one, or a Greek's two or three."""
        return [(each.weight, self._nudged(each)) for each in self.stencil] or [(1.0, self)]

    def _nudged(self, nudge: Nudge) -> TimeStepper:
        _, model, elapsed = nudge
        contract = under(self.contract, model)
        contract = contract.after(elapsed) if isinstance(contract, Bridged) else contract
        return replace(self, model=model, contract=contract, stencil=(), elapsed=elapsed)

    @cached_property
    def _formula(self) -> Formula:
        return Formula(self._from_noise)

    def _from_noise(self, noise: Iterator[Number]) -> Number:
        return self._paid(lambda stepper, draws: stepper._with_cash(stepper._dates(draws)), noise)

    def _paid(self, dates: _Dates, source: Iterator[Number]) -> Number:
        """The legs go through the dates together, so that no draw is kept for long.

        All count from this model's initial levels: a Greek moves the market, and not the terms.
        """
        (weights, steppers), origin = zip(*self._legs, strict=True), origin_of(self.model)
        copies = tee(source, len(steppers)) if self.stencil else [source]
        paths = [
            (stepper, dates(stepper, copy)) for stepper, copy in zip(steppers, copies, strict=True)
        ]
        if sees_whole_paths(self.contract):
            payoffs = [stepper._of_whole(path, origin) for stepper, path in paths]
        else:
            fixings = [stepper._fixings(path, origin) for stepper, path in paths]
            payoffs = settled(
                [stepper.contract for stepper in steppers], zip(*fixings, strict=True)
            )
        return sum(weight * payoff for weight, payoff in zip(weights, payoffs, strict=True))

    def _of_whole(self, dates: Iterator[Date], origin: InitialLevels) -> Number:
        assert isinstance(self.contract, PathContract)
        prices = (price for price, _ in dates)
        if not isinstance(next(prices), np.ndarray):
            raise Untraceable(
                f"{type(self.contract).__name__} gives its payoff for whole paths, so it has only "
                "a table: define `start`, `observe` and `pay` in place of `payoff`"
            )
        return self.contract.payoff(np.array(list(islice(prices, self.dates))).T, origin.spot)

    def _fixings(self, dates: Iterator[Date], origin: InitialLevels) -> Iterator[Fixing]:
        def market(time: float, price: Number, state: Sequence[Number]) -> Market:
            prices = tuple(state) if self.model._traits_.is_multi_asset else (price,)
            return Market(prices, origin.spots, partial(self.model._bond_, time, price))

        (price, state), final = next(dates), self.discount_factor
        initial = filled(price, origin.spot)
        now = self.model.discount(self.elapsed) if self.elapsed else 1
        fixing = Fixing(price, initial, origin.spot, 0, 0.0, now / final)
        yield fixing.seeing(market(self.elapsed, price, state))
        fixing = fixing._replace(price=initial)
        for period, (price, state) in zip(self.contract.periods, dates, strict=False):
            time = fixing.time + period
            accrual = self.model._accrual_(time, price, self.contract.maturity)
            fixing = fixing.then(price, period, accrual)
            yield fixing.seeing(market(time, price, state))

    def _dates(self, noise: Iterable[Number]) -> Iterator[Date]:
        """Today, and each of the contract's."""
        states = islice(self.states(noise), None, None, self.read.step)
        return ((self.model.price(state), state) for state in states)
