"""Contracts with a date that needs no time step: one today, or none left at all."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from qamc.contracts.base import Contract, Fixing, Modelled, paid, under
from qamc.contracts.paths import PathContract, sees_whole_paths
from qamc.errors import InputError
from qamc.fixed_point.formulas import filled, kept
from qamc.fixed_point.tracing import Number


def after_today(contract: Contract, model: Any) -> Contract:
    """The contract under its model, with only the dates that are after today."""
    contract = under(contract, model)
    if not isinstance(contract, PathContract) or (contract.dates and not contract.fixes_today):
        return contract
    if sees_whole_paths(contract):
        raise InputError(
            f"{type(contract).__name__} can have --times 0 only if it defines `start`, `observe` "
            "and `pay`, in place of `payoff`"
        )
    if contract.dates <= 1:
        return Owed(contract, maturity=contract.maturity)
    assert contract.times is not None
    times = contract.times[1:]
    return FromToday(len(times), contract, times=times, maturity=contract.maturity)


@dataclass(frozen=True)
class Owed(Contract):
    """A contract whose every fixing is made, so that what it pays is known."""

    contract: PathContract

    def start(self, today: Fixing) -> Number:
        if not self.contract.dates:
            return paid(self.contract, self.contract.start(today), today)
        return paid(self.contract, _state_today(self.contract, today), _as_first(today))

    def pay(self, state: Any, last: Fixing) -> Number:
        return state


@dataclass(frozen=True)
class FromToday(PathContract, Modelled):
    """The dates after a first one that is today, whose price is the spot."""

    contract: PathContract

    def under(self, model: Any) -> Contract:
        return replace(self, contract=under(self.contract, model))  # type: ignore[arg-type]

    def start(self, today: Fixing) -> Any:
        return _state_today(self.contract, today), today.price

    def observe(self, state: Any, fixing: Fixing) -> Any:
        return self.contract.observe(state[0], _as_later(fixing, state[1])), state[1]

    def pay(self, state: Any, last: Fixing) -> Number:
        return paid(self.contract, state[0], _as_later(last, state[1]))


def _state_today(contract: PathContract, today: Fixing) -> Any:
    return contract.observe(kept(contract.start(today), today.price), _as_first(today))


def _as_first(today: Fixing) -> Fixing:
    return today._replace(previous=filled(today.price, today.spot), number=1)


def _as_later(fixing: Fixing, today: Number) -> Fixing:
    previous = today if fixing.number == 1 else fixing.previous
    return fixing._replace(previous=previous, number=fixing.number + 1)
