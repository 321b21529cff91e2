"""What qamc asks of every model, so that it need not ask for its class.

As in Cirq's protocols, each name begins and ends with an underscore. A user's subclass may have a
field or a method of any plain name.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

from qamc.fixed_point.tracing import Number
from qamc.models import curves

Underlying = Literal["spot", "table", "rate", "loss"]
STEP_OPTIONS = ("steps", "scheme", "state_qubits", "grid")
LIKELY_RATE, LIKELY_VOLATILITY = 0.35, 3
"""Above these, a number is more likely to be in percent."""
LIKELY_RATES = {"rate": LIKELY_RATE, "dividend": LIKELY_RATE}


@dataclass(frozen=True, kw_only=True)
class ModelTraits:
    """What is true of a model. The defaults assume nothing but one price that starts at a spot."""

    underlying: Underlying = "spot"
    """What a contract sees: a price that starts at today's, a table of final prices, the short
    rate, or a credit loss."""
    sign: Literal["any", "non-negative", "positive"] = "any"
    """Of each asset's price. Terms that contradict it are refused."""
    is_multi_asset: bool = False
    """Whether its state is the price of each of several assets, which a contract may read."""
    performance: str | None = None
    """"worst" or "best", if its price is that of the assets' performances, and so starts at 1."""
    is_spread: bool = False
    """Whether its price is a difference, whose size says nothing of its units."""
    may_be_rate: bool = False
    """Whether a small price may be an interest rate, so that 3% means 0.03."""
    needs_volatility: bool = False
    """Whether a volatility of 0 makes its price certain."""
    has_greeks: bool = True
    unused: Mapping[str, str] = field(default_factory=dict)
    """The options that it has no use for, and words that say when, such as "with a basket"."""
    fractions: Mapping[str, float] = field(default_factory=dict)
    """The fields that are fractions, and the most that each is likely to be."""
    levels: tuple[str, ...] = ()
    """The fields, besides the spot, that are in the units of the price."""


_PLAIN = ModelTraits()


class ModelBase:
    """The base of all models. `Process` is the one to subclass."""

    def discount(self, time: float) -> float:
        """Today's value of 1 that is paid then."""
        raise NotImplementedError

    @property
    def _traits_(self) -> ModelTraits:
        """A subclass may give a plain class attribute."""
        return _PLAIN

    def _warnings_(self) -> Iterable[str]:
        """What looks like a mistake in its fields."""
        return ()

    def _paths_(self, maturity: float) -> Any:
        """The model that is stepped, for a contract that pays at that time."""
        return self

    def _combined_(self, rule: str) -> Self:
        """With a contract's rule for making one price of several, unless it has its own."""
        return self

    def _struck_at_(self, levels: tuple[float, ...] | None) -> Self:
        """With a trade's initial levels, if its own price counts from them. None is today's."""
        return self


class SpotModel(ModelBase):
    """What one asset and several share: a state that is stepped from today's."""

    @property
    def today(self) -> tuple[float, ...]:
        raise NotImplementedError

    @property
    def _initial_(self) -> tuple[float, ...]:
        """The state from which performances count."""
        return self.today

    def _inputs_(self, name: str) -> Sequence[Any]:
        """Each asset's "spot", "volatility" or "dividend"; or nothing, if it has no such input."""
        return [getattr(self, name)] if hasattr(self, name) else []

    def _nudged_(self, name: str, by: float) -> Self:
        """For a Greek: with its "spot", "volatility" or "rate" greater by so much."""
        return replace(self, **{name: curves.shifted(getattr(self, name), by)})  # type: ignore[type-var]

    def _bond_(self, time: float, price: Number, term: float) -> Number:
        """The value, at a time and a price, of 1 that is due `term` years later."""
        return self.discount(time + term) / self.discount(time)

    def _accrual_(self, time: float, price: Number, maturity: float) -> Number:
        """What 1 that is paid at a time and a price grows to by maturity."""
        return self.discount(time) / self.discount(maturity)
