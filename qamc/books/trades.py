"""A position in a book."""

from __future__ import annotations

from dataclasses import dataclass

from qamc import checks
from qamc.contracts.base import Contract
from qamc.contracts.european import is_sum_of_legs
from qamc.errors import InputError
from qamc.models import Model
from qamc.models.processes import is_lognormal


@dataclass(frozen=True)
class Trade:
    """A position in a book."""

    id: str
    """Its name in messages and results."""
    model: Model
    """How its underlying's price moves."""
    contract: Contract
    """What one unit pays."""
    quantity: float = 1.0
    """The units held; negative if short."""
    underlying: str = ""
    """The asset's name. Trades on one asset share its randomness in `qamc.risk`."""

    def __post_init__(self) -> None:
        checks.finite(quantity=self.quantity)
        if not isinstance(self.model, Model) or not isinstance(self.contract, Contract):
            raise InputError(f"trade {self.id} needs a model, and then a contract")

    @property
    def is_plain(self) -> bool:
        """Whether it is a sum of legs with closed forms, and so nets with others."""
        return is_lognormal(self.model) and is_sum_of_legs(self.contract)

    def error(self, problem: object) -> InputError:
        return InputError(f"trade {self.id}: {problem}")
