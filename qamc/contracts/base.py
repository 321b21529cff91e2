"""What every contract is: a state, what each date does to it, and what it then pays."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal, NamedTuple

from qamc import checks
from qamc.errors import InputError
from qamc.fixed_point.formulas import kept
from qamc.fixed_point.mistakes import Mistake, defined_at, located
from qamc.fixed_point.tracing import Number
from qamc.lineage import ADDED, declares, is_built_in, own_names
from qamc.models.base import Underlying
from qamc.models.processes import Process
from qamc.values import Unstated

STEPS = frozenset({"start", "observe", "pay"})
PAYING = STEPS | {"payoff"}
"""The methods that decide what a contract pays."""
Prices = float | Sequence[float]
"""One number, or one for each asset."""


class Market(NamedTuple):
    """What a date shows besides one price: see the `Fixing` members of the same names."""

    prices: tuple[Number, ...] | None = None
    spots: tuple[float, ...] | None = None
    bond: Callable[[float], Number] | None = None


class _Fixed(NamedTuple):
    price: Number
    """The price on this date. For several assets, their sum, worst or best."""
    previous: Number
    """The price on the date before. On the first date it is the initial level."""
    spot: float
    """The initial level, as a plain number: today's price, unless the trade has begun. Divide by it
    for a performance. It stays where it is under a Greek."""
    number: int
    """Which date it is: 1 on the trade's first, and 0 at its start."""
    time: float
    """The years since the trade's start."""
    accrual: Number
    """What 1 paid now is worth at maturity. Multiply a payment by it, so that it is discounted from
    its own date."""


class Fixing(_Fixed):
    """What the market shows a contract on one date."""

    _market: Market = Market()

    @property
    def prices(self) -> tuple[Number, ...]:
        """Each asset's own price."""
        if self._market.prices is None and len(self.spots) > 1:
            raise InputError(
                "this contract reads each asset's price, and --past-fixings has one number for a "
                "date: give a row for each date, as in '95,103;97,99'"
            )
        return self._market.prices or (self.price,)

    @property
    def spots(self) -> tuple[float, ...]:
        """Each asset's initial level."""
        return self._market.spots or (self.spot,)

    def bond(self, term: float) -> Number:
        """The price on this date of 1 that is due `term` years later."""
        if self._market.bond is None:
            raise InputError(
                "this contract reads a bond's price, which a past fixing does not give"
            )
        return self._market.bond(term)

    def then(self, price: Number, period: float, accrual: Number) -> Fixing:
        return Fixing(price, self.price, self.spot, self.number + 1, self.time + period, accrual)

    def seeing(self, market: Market) -> Fixing:
        fixing = Fixing(*self)
        fixing._market = market
        return fixing

    def _replace(self, **changes: Any) -> Fixing:  # type: ignore[override, misc]
        return super()._replace(**changes).seeing(self._market)


class History(NamedTuple):
    """What a trade that has begun has seen."""

    past_fixings: Sequence[Prices] = ()
    initial: tuple[float, ...] | None = None
    """Each asset's initial level, if it is given."""


@dataclass(frozen=True, kw_only=True)
class ContractTraits:
    """What is true of a kind of contract. The defaults assume nothing."""

    underlying: Underlying | None = None
    """What its model must give, if only a short rate or a credit loss will do."""
    units: Literal["underlying", "performance", "face"] = "underlying"
    """Of its `barrier`, if that is a fraction of the initial level; or of its `strike`, if that is
    a fraction of a bond's face."""
    is_one_table: bool = False
    """Whether, under its model, it is always a payoff on one date."""
    is_linear: bool = False
    """Whether it has no time value, so that its price needs no volatility."""
    reads_initial: bool = False
    """Whether it is known to count from the initial level. If not, a user's class is tried."""
    settles_on_last_price: bool = False
    """Whether its last date's price may be mistaken for that at a later maturity."""
    watches_today: bool = False
    """Whether its `include_spot` means today's price, and not the initial level."""
    unused: Mapping[str, str] = field(default_factory=dict)
    """The options that it has no use for, and words that say when."""
    fractions: Mapping[str, float] = field(default_factory=dict)
    """The terms that are fractions, and the most that each is likely to be."""


@dataclass(frozen=True)
class Contract:
    """The base of all contracts. The maturity is in years.

    It pays at maturity what `pay` makes of its state, which `start` begins and each date's
    `observe` updates. `European` and `PathContract` are the two to subclass.

    qamc asks it what it can do through the names that begin and end with an underscore, as Cirq's
    protocols do. A user's subclass may have a term or a method of any plain name.
    """

    maturity: float = field(default=Unstated(1.0), kw_only=True)
    """The years until it pays."""

    combine: ClassVar[str] = "sum"
    """What its price is of several assets, unless the basket says."""
    _traits_ = ContractTraits()

    def __post_init__(self) -> None:
        checks.non_negative(maturity=self.maturity)

    def expectation(self, model: Process) -> float | None:
        """The undiscounted closed form, if there is one."""
        return None

    def warnings(self, spot: float) -> list[str]:
        """What looks like a mistake in its terms, given today's price."""
        return []

    @property
    def periods(self) -> list[float]:
        """The time to each date from the one before."""
        return [self.maturity]

    def start(self, today: Fixing) -> Any:
        return None

    def observe(self, state: Any, fixing: Fixing) -> Any:
        return state

    def pay(self, state: Any, last: Fixing) -> Number:
        raise NotImplementedError

    @property
    def _dates_(self) -> int | None:
        """How many fixings are to come; or None, if it looks only at the final price."""
        return None

    @property
    def _history_(self) -> History:
        return History()

    def _warnings_(self, model: Any, history: History) -> Iterable[str]:
        """What looks like a mistake, given its model and its past. The model is a short rate if its
        traits ask for one, and otherwise has a spot."""
        return ()

    def _resumed_(self, levels: list[float], initial: tuple[float, ...]) -> Contract | None:
        """After past fixings at these levels, if it cannot just observe them. It is asked of what
        a contract is `under` its model."""
        return None


class Modelled(Contract):
    """The base of the contracts whose payoff, as a circuit computes it, may depend on the model."""

    def under(self, model: Any) -> Contract:
        raise NotImplementedError


class Bridged(Modelled):
    """The base of those that allow for every instant by a mean over what happens between dates.
    Such a payoff has the true one's mean, and not its tails."""

    def after(self, elapsed: float) -> Contract:
        """As it stands once so much of the time to its first date has passed."""
        raise NotImplementedError


def under(contract: Contract, model: Any) -> Contract:
    return contract.under(model) if isinstance(contract, Modelled) else contract


def unless_own(contract: Contract, name: str, default: Any) -> Any:
    """A built-in term; or its default, if a user's subclass has that name and a method of its own
    that may use it."""
    own = own_names(type(contract))
    return default if name in own and own & PAYING else getattr(contract, name, default)


def built_in_fields(kind: type) -> set[str]:
    """Those that it has from qamc's own classes."""
    bases = filter(is_built_in, kind.__mro__)
    return {
        name
        for base in bases
        for name, each in getattr(base, "__dataclass_fields__", {}).items()
        if each.metadata != ADDED or not declares(kind, name)
    }


def settled(contracts: Sequence[Contract], dates: Iterable[Sequence[Fixing]]) -> list[Number]:
    """What each contract pays on its own path, given today's fixings and then each date's."""
    latest = next(dates := iter(dates))
    like = latest[0].price
    states = kept([c.start(fixing) for c, fixing in zip(contracts, latest, strict=True)], like)
    for latest in dates:
        steps = zip(contracts, states, latest, strict=True)
        states = kept([c.observe(state, fixing) for c, state, fixing in steps], like)
    ends = zip(contracts, states, latest, strict=True)
    return kept([paid(*end) for end in ends], like)


def paid(contract: Contract, state: Any, last: Fixing) -> Number:
    payoff = contract.pay(state, last)
    if payoff is None or isinstance(payoff, tuple | list | dict):
        raise Mistake(_unpaid(type(contract), payoff))
    return payoff


def _unpaid(kind: type[Contract], payoff: object) -> str:
    """Why a contract's payoff is not a number. By default, `pay` gives the state as it is."""
    is_inherited = kind.pay.__qualname__ == "PathContract.pay"
    method = kind.observe if is_inherited else kind.pay
    if payoff is None:
        text = f"`{method.__name__}` returns nothing: end it with `return`"
    elif is_inherited:
        text = (
            f"{kind.__name__}'s state is a {type(payoff).__name__}, and it has no `pay` to say "
            "what is paid: define pay(self, state, last)"
        )
    else:
        text = f"`pay` must return one number, and not a {type(payoff).__name__}"
    return located(text, defined_at(method))


class CreditLoss(Contract):
    """Pays minus the loss of a credit portfolio."""

    _traits_ = ContractTraits(underlying="loss")
