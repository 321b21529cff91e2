"""What every contract is: a state, what each date does to it, and what it then pays."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple

from qamc import checks
from qamc.arithmetic.values import Number
from qamc.models.processes import Process


class Fixing(NamedTuple):
    """What a contract sees on one date."""

    price: Number
    previous: Number
    """The price on the date before, or today's."""
    spot: float
    """Today's price."""
    number: int
    """1 on the first date, and 0 today."""
    time: float
    accrual: float
    """What 1 paid on this date grows to by maturity. It makes a payment count from its own date."""

    def then(self, price: Number, period: float, accrual: float) -> Fixing:
        return Fixing(price, self.price, self.spot, self.number + 1, self.time + period, accrual)


@dataclass(frozen=True)
class Contract:
    """The base of all contracts. The maturity is in years.

    It pays at maturity what `pay` makes of its state, which `start` begins and each date's
    `observe` updates. `European` and `PathContract` are the two to subclass.
    """

    maturity: float = field(default=1.0, kw_only=True)

    combine: ClassVar[str] = "sum"
    """What its price is of several assets, unless the basket says."""

    def __post_init__(self) -> None:
        checks.non_negative(maturity=self.maturity)

    def expectation(self, model: Process) -> float | None:
        """The undiscounted closed form, if there is one."""
        return None

    def warnings(self, spot: float) -> list[str]:
        """What looks like a slip in its terms, given today's price."""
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


class CreditLoss(Contract):
    """Pays minus the loss of a credit portfolio."""
