"""A model taken to a contract's maturity: the one definition behind every form of a problem."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice

import numpy as np

from qamc import checks, progress
from qamc.arithmetic.program import Program
from qamc.arithmetic.tracer import Tracer
from qamc.arithmetic.values import Number, Untraceable, apply, filled
from qamc.contracts.european import Contract, European
from qamc.contracts.paths import PathContract
from qamc.errors import InputError, LimitError
from qamc.finance.problem import finite_payoffs
from qamc.models import Basket, Process

SCHEMES = ("exact", "euler", "platen")
MAX_STEPS, MAX_ASSETS = 4096, 64
"""For a circuit. Classical Monte Carlo has no such limit."""


@dataclass(frozen=True, eq=False)
class Walk:
    """Equal steps by one scheme. It runs on arrays of normal draws, or on a tracer's."""

    model: Process | Basket
    contract: Contract
    steps: int
    scheme: str
    sparse: bool = False
    """Whether correlated shocks are mixed with few additions, at the cost of a further draw."""

    @classmethod
    def of(
        cls,
        model: Process | Basket,
        contract: Contract,
        steps: int | None = None,
        scheme: str | None = None,
        *,
        european_steps: int = 4,
        sparse: bool = False,
    ) -> Walk:
        """By default the scheme is exact if it can be, with a step for each date."""
        dates = contract.dates if isinstance(contract, PathContract) else None
        scheme = scheme or ("exact" if model.is_solved else "euler")
        steps = (dates or european_steps) if steps is None else steps
        checks.counting(steps=steps)
        checks.one_of("scheme", scheme, SCHEMES)
        checks.require(
            steps % (dates or 1) == 0, "steps", f"a multiple of the {dates} dates", steps
        )
        if scheme == "exact" and not model.is_solved:
            raise InputError(
                f"--scheme exact is not known for {type(model).__name__}: use euler or platen"
            )
        return cls(model, contract, steps, scheme, sparse)

    @property
    def dates(self) -> int:
        return self.contract.dates if isinstance(self.contract, PathContract) else 1

    @property
    def read(self) -> range:
        """The steps after which the contract looks at the price."""
        return range(self.steps // self.dates, self.steps + 1, self.steps // self.dates)

    @cached_property
    def mixing(self) -> np.ndarray:
        return self.model.mixing(self.sparse)

    @property
    def draws(self) -> int:
        """The independent normals on a path."""
        return self.steps * self.mixing.shape[1]

    def advance(self, step: int, state: Sequence[Number], draws: Sequence[Number]) -> list[Number]:
        dt = self.contract.maturity / self.steps
        shocks = [
            sum(weight * z for weight, z in zip(row, draws, strict=True) if weight)
            for row in self.mixing.tolist()
        ]
        with np.errstate(all="ignore"):
            state = self.model.step(self.scheme, step * dt, state, dt, shocks)
        if not all(np.isfinite(part).all() for part in state if isinstance(part, np.ndarray)):
            raise InputError("the model gives an infinite or undefined price: check its parameters")
        return state

    def states(self, noise: Iterable[Number]) -> Iterator[list[Number]]:
        """Today's state, and that after each step."""
        first = next(noise := iter(noise))
        noise, state = chain([first], noise), [filled(first, x) for x in self.model.today]
        yield state
        for step in range(self.steps):
            state = self.advance(step, state, list(islice(noise, self.mixing.shape[1])))
            yield state

    def payoffs(self, noise: Iterable[np.ndarray]) -> np.ndarray:
        """In floating point, for tables and Monte Carlo."""
        return self.payoffs_at(np.array(list(self._prices(noise))[1:]).T)

    def payoffs_at(self, paths: np.ndarray) -> np.ndarray:
        """From the price on each path (rows) and date (columns)."""
        if isinstance(self.contract, PathContract):
            spot = float(self.model.price(self.model.today))
            return finite_payoffs(self.contract.payoff(paths, spot))
        assert isinstance(self.contract, European)
        return finite_payoffs(self.contract.payoff(paths[:, -1]))

    def program(self, qubits: int) -> tuple[Program, np.ndarray]:
        """In fixed point, on noise registers of this size: a program, and its table of payoffs."""
        self.check_size()
        tracer, contract = Tracer(qubits), self.contract
        spot = next(prices := self._prices(tracer.noise()))
        if isinstance(contract, European):
            return tracer.finish(apply(contract.payoff, next(prices)))
        assert isinstance(contract, PathContract)
        if type(contract).payoff is not PathContract.payoff:
            raise Untraceable(
                f"{type(contract).__name__} gives its payoff for whole paths, so it has only a "
                "table: define `start`, `observe` and `pay` in place of `payoff`"
            )
        on_date = progress.by_date(f"writing a circuit of {qubits} qubits a step", self.dates)

        def announced() -> Iterator[Number]:
            for date, price in enumerate(prices, 1):
                on_date(date / self.dates)
                yield price

        return tracer.finish(contract.settle(announced(), spot))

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

    def _prices(self, noise: Iterable[Number]) -> Iterator[Number]:
        """Today's price, and that on each date."""
        return map(self.model.price, islice(self.states(noise), None, None, self.read.step))
