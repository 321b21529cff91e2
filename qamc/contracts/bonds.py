"""A coupon bond with a face of 1, options on it, and swaptions, under a short rate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np
import scipy

from qamc import checks
from qamc.contracts.base import ContractTraits, History, Modelled
from qamc.contracts.european import European
from qamc.contracts.legs import Legs, call, put
from qamc.lineage import ADDED, added_term, initialise
from qamc.models.base import STEP_OPTIONS
from qamc.models.laws import Lognormal
from qamc.models.processes import decayed
from qamc.models.short_rates import ShortRate
from qamc.values import Unstated

MAX_PAYMENTS = 1200
DAY = 1.5 / 365
"""A maturity that was counted from a date may be so far from a round time."""
SETTLEMENT = 15 / 365
"""The longest usual wait from a last fixing to its payment."""
_FAR = 3
"""A strike that is so many times a bond's price, or so small a part of it, is in other units."""


class OnRates(Modelled):
    """The base of the contracts whose payoff depends on the model of the short rate."""

    _traits_ = ContractTraits(
        underlying="rate",
        is_one_table=True,
        unused=dict.fromkeys((*STEP_OPTIONS, "form"), "with a bond or a swaption"),
    )

    def under(self, model: ShortRate) -> OnBond:
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class OnBond(European):
    """A function of the short rate at `maturity`: the payments' value, or an option on that."""

    model: ShortRate
    times: np.ndarray
    amounts: np.ndarray
    side: int = 0
    strike: float = 0.0

    def value(self, rates: np.ndarray) -> np.ndarray:
        payments = zip(self.times - self.maturity, self.amounts, strict=True)
        return np.asarray(
            sum(
                amount * self.model.bond_at(self.maturity, term, rates) for term, amount in payments
            )
        )

    def payoff(self, prices: np.ndarray) -> np.ndarray:
        value = self.value(prices)
        return np.maximum(self.side * (value - self.strike), 0) if self.side else value

    def kinks(self, mesh: np.ndarray) -> np.ndarray:
        """The value falls as the rate rises, so it meets the strike at most once."""
        high, low = self.value(mesh[[0, -1]]) - self.strike
        if not self.side or not low < 0 < high:
            return np.empty(0)
        return np.array(
            [
                scipy.optimize.brentq(
                    lambda r: self.value(r) - self.strike, *mesh[[0, -1]], xtol=1e-16
                )
            ]
        )

    def expectation(self, model: Any) -> float:
        """Jamshidian's (1989): an option on the payments is one on each, struck at one rate."""
        law, today = self.model.law(self.maturity), self.model.discount(self.maturity)
        forwards = np.array([self.model.discount(time) for time in self.times]) / today
        gap = float(self.amounts @ forwards) - self.strike
        if not len(kinks := self.kinks(law.at(np.array([-12, 12])))):
            return max(self.side * gap, 0) if self.side else gap
        total = 0.0
        for term, amount, forward in zip(
            self.times - self.maturity, self.amounts, forwards, strict=True
        ):
            option = (call if self.side > 0 else put)(
                float(self.model.bond_at(self.maturity, term, kinks)[0])
            )
            deviation = law.deviation * decayed(self.model.reversion, term)
            total += amount * Legs([option]).expectation(Lognormal(forward, deviation))
        return total


def _check_term(maturity: float, end: float) -> None:
    checks.positive(bond_maturity=end)
    is_later = end > maturity and not math.isclose(end, maturity)
    checks.require(is_later, "bond_maturity", "after the option's --maturity", end)


def _payments(dates: int, coupon: float, maturity: float) -> tuple[np.ndarray, np.ndarray]:
    checks.counting(dates=dates)
    checks.require(dates <= MAX_PAYMENTS, "dates", f"at most {MAX_PAYMENTS:,} for a bond", dates)
    checks.non_negative(coupon=coupon)
    checks.require(
        coupon < 1, "coupon", "a yearly fraction of the face, such as 0.05 or 5%", coupon
    )
    amounts = np.full(dates, coupon * maturity / dates) + (np.arange(dates) == dates - 1)
    return maturity * np.arange(1, dates + 1) / dates, amounts


def coupon_periods(times: Sequence[float]) -> np.ndarray:
    """The first coupon is a whole one, for as long as the second, or for a year if it is alone."""
    gaps = np.diff(times)
    return np.array([max(times[0], gaps[0] if len(gaps) else 1.0), *gaps])


def _schedule(bond: Any, end: str) -> tuple[np.ndarray, np.ndarray]:
    """A bond's payments, equally spaced or at its `times`. `end` names the time of the last."""
    given, last = added_term(bond, "times", None), getattr(bond, end)
    times, amounts = _payments(bond.dates, bond.coupon, last)
    if given is None:
        return times, amounts
    for time in given:
        checks.finite(times=time)
    rising = all(a < b for a, b in pairwise([0, *given]))
    checks.require(rising, "times", "those of the coupons to come, rising and above 0", given)
    checks.require(bond.dates == len(given), "dates", "the number of --times", bond.dates)
    checks.require(abs(last - given[-1]) < DAY, end, "the last of --times", last)
    face = np.arange(bond.dates) == bond.dates - 1
    return np.array(given, dtype=float), bond.coupon * coupon_periods(given) + face


@dataclass(frozen=True)
class Bond(OnRates):
    """Pays the yearly coupon in equal parts on its dates, and 1 at maturity; for a short rate.

    With `times`, today may be between two coupons. The price is then dirty: it includes the
    interest earned since the last.
    """

    dates: int
    """How many coupons the bond has."""
    coupon: float = 0.0
    """The yearly coupon, on a face of 1."""
    times: Sequence[float] | None = field(default=None, kw_only=True, metadata=ADDED)
    """The times of the coupons to come, in place of equal spacing."""

    _traits_ = replace(OnRates._traits_, fractions={"coupon": 0.99})

    def __post_init__(self) -> None:
        super().__post_init__()
        times = added_term(self, "times", None)
        if times is not None and len(times) and isinstance(self.maturity, Unstated):
            initialise(self, maturity=Unstated(times[-1]))
        _schedule(self, "maturity")

    def under(self, model: ShortRate) -> OnBond:
        """As what it is worth on its first date, when the rate is no longer known."""
        times, amounts = _schedule(self, "maturity")
        return OnBond(model, times, amounts, maturity=float(times[0]))

    def _warnings_(self, model: ShortRate, history: History) -> Iterator[str]:
        if (times := added_term(self, "times", None)) is None:
            return
        period = float(coupon_periods(times)[0])
        if (accrued := self.coupon * (period - times[0])) > 1e-12:
            yield (
                f"the price is dirty: it includes {accrued:.6g} of accrued interest, as the next "
                f"coupon is taken to be a whole one, of {self.coupon * period:.6g}. Take that "
                "interest off for the clean price"
            )


@dataclass(frozen=True)
class _BondOption(OnRates):
    dates: int
    """How many coupons the bond has."""
    strike: float
    """The agreed price of the bond."""
    bond_maturity: float
    """The years to the last payment."""
    coupon: float = 0.0
    """The yearly coupon, on a face of 1."""
    times: Sequence[float] | None = field(default=None, kw_only=True, metadata=ADDED)
    """The times of the coupons to come, in place of equal spacing."""

    side: ClassVar[int]

    _traits_ = replace(Bond._traits_, units="face")

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.positive(strike=self.strike)
        _check_term(self.maturity, self.bond_maturity)
        _schedule(self, "bond_maturity")

    def under(self, model: ShortRate) -> OnBond:
        times, amounts = _schedule(self, "bond_maturity")
        later = times > self.maturity * (1 + 1e-10)
        return OnBond(
            model, times[later], amounts[later], self.side, self.strike, maturity=self.maturity
        )

    def _warnings_(self, model: ShortRate, history: History) -> Iterator[str]:
        bond = self.under(model)
        value = sum(a * model.discount(t) for a, t in zip(bond.amounts, bond.times, strict=True))
        forward = value / model.discount(self.maturity)
        if self.strike > 0 < forward and not 1 / _FAR <= self.strike / forward <= _FAR:
            yield (
                f"--strike {self.strike:g} is far from the bond's forward price, {forward:.4g}. "
                "Its face is 1: for a price of 98 per 100, write 98%"
            )


class BondCall(_BondOption):
    """A call on a bond's payments after the option's maturity; for a short rate."""

    side = 1


class BondPut(_BondOption):
    """A put on a bond's payments after the option's maturity; for a short rate."""

    side = -1


@dataclass(frozen=True)
class _Swaption(OnRates):
    """The swap runs from the option's maturity to `bond_maturity`, with `dates` fixed payments."""

    dates: int
    """How many payments the swap has."""
    strike: float
    """The fixed rate."""
    bond_maturity: float
    """The years to the last payment."""

    side: ClassVar[int]
    required: ClassVar[tuple[str, ...]] = ("strike",)

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rate(self.strike)
        _check_term(self.maturity, self.bond_maturity)
        _payments(self.dates, 0.0, self.bond_maturity)

    def under(self, model: ShortRate) -> OnBond:
        """The floating leg is worth 1, so this is an option at 1 on the fixed leg, as a bond."""
        term = self.bond_maturity - self.maturity
        times, face = _payments(self.dates, 0.0, term)
        amounts = face + self.strike * term / self.dates
        return OnBond(model, self.maturity + times, amounts, self.side, 1.0, maturity=self.maturity)


class PayerSwaption(_Swaption):
    """The right to enter a swap that pays the fixed rate; for a short rate."""

    side = -1


class ReceiverSwaption(_Swaption):
    """The right to enter a swap that receives the fixed rate; for a short rate."""

    side = 1


def check_rate(strike: float) -> None:
    checks.finite(strike=strike)
    checks.require(abs(strike) < 1, "strike", "a yearly rate, such as 0.05 or 5%", strike)
