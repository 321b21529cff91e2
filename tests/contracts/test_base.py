"""A user's own contract can say all that a built-in one can."""

from dataclasses import dataclass, make_dataclass

import pytest

import qamc
from qamc import contracts as c
from qamc.contracts.base import ContractTraits
from qamc.finance.levels import absolute_terms
from qamc.finance.plausibility import implausible_inputs
from qamc.models import BlackScholes
from qamc.values import Percent
from tests.support.markets import paid

MARKET = BlackScholes(100, 0, 0.2)


@dataclass(frozen=True)
class Note(c.PathContract):
    barrier: float
    coupon: float

    _traits_ = ContractTraits(units="performance", fractions={"coupon": 0.99})

    def observe(self, total, fixing):
        return total + self.coupon * (fixing.price > self.barrier * fixing.spot)


def test_its_terms_are_read_as_an_autocallables_are():
    assert absolute_terms({"barrier": Percent(0.7)}, MARKET, Note) == ({"barrier": 0.7}, {})
    assert list(implausible_inputs(MARKET, Note(4, 0.7, 0.02))) == []
    assert "--coupon 2 is 200%" in " ".join(implausible_inputs(MARKET, Note(4, 0.7, 2)))


def test_it_can_ask_for_a_short_rate():
    class Floater(Note):
        _traits_ = ContractTraits(underlying="rate")

    with pytest.raises(qamc.InputError, match="need --model vasicek or hull-white"):
        qamc.monte_carlo(MARKET, Floater(2, 0.7, 0.02))


def test_it_can_observe_today_after_its_past_as_a_barrier_does():
    class Watchful(Note):
        _observes_today_ = True

    trades = (c.Seasoned(kind(1, 0.7, 1), [90], 100) for kind in (Note, Watchful))
    assert [paid(trade, [95], spot=80).item() for trade in trades] == [2, 3]


def test_a_subclass_keeps_every_plain_name():
    asked = [name for name in dir(c.BarrierPut) if name[0] == name[-1] == "_" and "__" not in name]
    assert "_whole_" in asked
    fields = [(name.strip("_"), float, 7.0) for name in asked if name != "_dates_"]
    own = make_dataclass("Own", fields, bases=(c.BarrierPut,), frozen=True)
    trade = c.Seasoned(own(2, 100, 70, "down-and-in", include_spot=True), [90], 100)
    assert [paid(trade, [95, 85], spot=spot).item() for spot in (65, 75)] == [15, 0]
