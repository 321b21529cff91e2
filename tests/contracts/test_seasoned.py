"""Trades that have begun."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from qamc.finance.request import Request
from qamc.models import Basket, BlackScholes
from tests.shared import references
from tests.shared.pricers import black
from tests.shared.trades import NOTE
from tests.support import assert_right, covers
from tests.support.markets import paid

PATH = [104.0, 91, 68, 97, 99, 88, 112, 85]


@dataclass(frozen=True)
class Variance(c.PathContract):
    def observe(self, total, fixing):
        return total + np.log(fixing.price / fixing.previous) ** 2 * fixing.time

    def pay(self, total, last):
        return total / self.maturity + last.number / self.dates


@pytest.mark.parametrize("past", [1, 3, 6])
@pytest.mark.parametrize(
    "make",
    [
        lambda n: c.AsianCall(n, 80, include_spot=True, maturity=n),
        lambda n: c.AsianPut(n, 120, "geometric", maturity=n),
        lambda n: c.BarrierPut(n, 100, 70, "down-and-in", maturity=n),
        lambda n: c.LookbackPut(n, maturity=n),
        lambda n: c.Cliquet(n, -0.1, 0.1, global_floor=-0.5, maturity=n),
        lambda n: c.Autocallable(n, None, 1.1, 0.7, 0.02, call_every=2, maturity=n),
        lambda n: c.Autocallable(n, None, 0.8, 0.7, 0.02, call_every=8, maturity=n),
        lambda n: Variance(n, maturity=n),
    ],
)
def test_it_pays_what_the_whole_trade_would_on_the_same_path(make, past):
    begun = c.Seasoned(make(len(PATH) - past), PATH[:past], initial=100)
    assert paid(begun, PATH[past:], spot=55) == pytest.approx(paid(make(len(PATH)), PATH))


def test_what_was_paid_is_gone_and_still_counts_towards_the_target():
    tarf = c.Tarf(2, strike=100, target=10)
    assert paid(c.Seasoned(tarf, [107]), [102, 105], [90, 100]).tolist() == [3, -10]
    assert paid(c.Seasoned(tarf, [111]), [102, 105]).tolist() == [0]


@pytest.mark.parametrize("seed", range(4))
def test_random_asians_hold_quantlibs_price(seed):
    options, epsilon, price = references.desk_trade("seasoned Asian", seed)
    assert_right(qamc.price(epsilon=epsilon, seed=seed, **options), price, epsilon, 1e-5)


def test_the_initial_level_stays_where_it_is_under_a_greek():
    """A cliquet of one period is a call spread, and a worst-of on one asset a call, over 100."""
    market = {"rate": 0, "volatility": 0.2, "greek": "delta", "epsilon": 1e-4, "seed": 1}
    delta = {k: (black(100.01, k, 0.2) - black(99.99, k, 0.2)) / 2 for k in (90, 100, 110)}
    cliquet = qamc.price(payoff="cliquet", dates=1, spot=100, **market)
    assert covers(cliquet, delta[90] - delta[110]) and cliquet.closed_form_price is None
    market["volatilities"] = [market.pop("volatility")]
    assert covers(qamc.price(spots=[100], combine="worst", **market), delta[100])


def test_a_contract_that_carries_its_initial_level_along_is_told_so():
    class Return(c.PathContract):
        def start(self, today):
            return today.price

        def observe(self, first, fixing):
            return first

        def pay(self, first, last):
            return last.price / first

    result = qamc.price(payoff=Return(1), greek="delta", qubits=2)
    assert any("count them from `fixing.spot`" in warning for warning in result.warnings)


def test_levels_in_percent_are_of_the_initial_level():
    terms = {"spot": 100, "initial": "80%", "strike": "105%", "qubits": 2}
    assert qamc.resources(**terms).inputs["strike"] == 84
    inputs = qamc.resources(
        payoff="barrier-put", barrier="150%", past_fixings="110%,99", dates=2, **terms
    ).inputs
    assert (inputs["barrier"], inputs["past_fixings"], inputs["initial"]) == (120, [88, 99], [80])


def test_each_asset_has_its_own_initial_level_and_past():
    class Second(c.PathContract):
        def observe(self, total, fixing):
            return total + fixing.prices[1] / fixing.spots[1] + 100 * fixing.price

    basket = Basket([100, 50], 0, [0, 0], combine="worst")
    begun = c.Seasoned(Second(1), [(80, 20)], initial=(200, 25))
    payoff = Request(basket, begun).stepper().payoffs(np.zeros((2, 1)))
    assert payoff == pytest.approx((0.8 + 40) + (2 + 50))
    with pytest.raises(qamc.InputError, match="give a row for each date"):
        qamc.monte_carlo(basket, c.Seasoned(Second(1), [0.9]), samples=10)


def test_call_dates_are_those_that_remain_or_else_all():
    def note(**more):
        return qamc.price(qubits=2, seed=1, epsilon=0.1, **NOTE | {"initial": 100} | more)

    past = {"dates": 3, "past_fixings": [90, 95, 92, 96, 91]}
    every_other = note(call_dates=None, call_every=2, **past)
    assert note(call_dates=4, **past).grid_price == every_other.grid_price
    assert note(call_dates=3, **past).grid_price != every_other.grid_price
    assert "--call-every 2" in " ".join(
        note(dates=2, call_dates=2, past_fixings=[9e1] * 2).warnings
    )


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"past_fixings": [90, 95, 99, 91]}, "count from today's price: give --initial"),
        ({"past_fixings": [0.9] * 4, "initial": 100}, "--past-fixings 0.9 is far from today's 100"),
        ({"initial": 1}, "--initial 1 is far from today's 100"),
        ({"initial": 150}, "already at or beyond --barrier 0.7"),
    ],
)
def test_a_doubtful_past_draws_a_warning(more, words):
    assert words in " ".join(qamc.resources(qubits=1, **NOTE | more).warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"past_fixings": [1]}, "--past-fixings has no effect here: it is for path contracts"),
        ({"initial": 1.1}, "--initial has no effect"),
        ({"payoff": "cliquet", "past_fixings": "1,x"}, "--past-fixings must be a number"),
        ({"payoff": "cliquet", "past_fixings": "1,2;3,4"}, "in rows of 1"),
        ({"payoff": "cliquet", "initial": [1, 2]}, "--initial must be one for each spot, 1 in all"),
        ({"spots": [1, 1], "volatilities": [1, 1], "initial": 1}, "one for each spot, 2 in all"),
        ({"payoff": "cliquet", "initial": 0}, "--initial must be greater than 0"),
        ({"payoff": "cliquet", "past_fixings": [-1]}, "--past-fixings must be greater than 0"),
    ],
)
def test_bad_terms_are_named(options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(**options)


def test_a_fixing_is_still_six_numbers():
    fixing = c.Fixing(2.0, 1.0, 1.5, 3, 0.5, 1.0)
    assert tuple(fixing) == (2, 1, 1.5, 3, 0.5, 1) and fixing._replace(price=4).prices == (4,)
    assert (
        qamc.monte_carlo(BlackScholes(1, 0, 0), c.Seasoned(c.AsianCall(1, 0), [3]), samples=2).price
        == 2
    )


@pytest.mark.parametrize("is_cached", [False, True])
def test_what_a_contract_works_out_from_its_dates_is_for_them_all(is_cached):
    class Average(c.PathContract):
        def __post_init__(self):
            if not is_cached:
                self.__dict__.update(weight=1 / self.dates)

        weight = cached_property(lambda self: 1 / self.dates)

        def observe(self, total, fixing):
            return total + self.weight * fixing.price

    assert (average := Average(2)).weight == 0.5
    assert paid(c.Seasoned(average, (80, 90)), (110, 120)) == pytest.approx([100])


def test_an_average_that_counts_its_first_price_asks_for_it():
    terms = {"payoff": "asian-call", "include_spot": True, "past_fixings": [0.8], "qubits": 1}
    assert "give --initial" in qamc.resources(**terms).warnings[0]
    assert "--initial" not in str(qamc.resources(initial=0.8, **terms).warnings)


def test_a_contract_with_slots_sees_the_whole_trade():
    @dataclass(frozen=True, slots=True)
    class Average(c.AsianCall):
        pass

    @dataclass(frozen=True, slots=True)
    class Note(c.Autocallable):
        pass

    assert paid(c.Seasoned(Average(2, 0), (80, 90)), (110, 120)) == pytest.approx([100])
    begun = c.Seasoned(Note(4, 2, 1.1, 0.7, 0.02), [90.0] * 3, 100)
    assert paid(begun, [90, 120, 90, 90]) == pytest.approx([3 * 0.02])


def test_a_contract_with_its_own_init_can_have_begun():
    class Geared(c.AsianCall):
        def __init__(self, dates, gearing):
            super().__init__(dates, 0)
            object.__setattr__(self, "gearing", gearing)

        def pay(self, total, last):
            return self.gearing * super().pay(total, last)

    assert paid(c.Seasoned(terms := Geared(2, 3), (80, 90)), (110, 120)) == pytest.approx([300])
    assert terms.dates == 2
