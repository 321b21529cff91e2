"""A user's own model can say all that a built-in one can."""

import math
from dataclasses import dataclass, make_dataclass, replace

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from qamc.finance.plausibility import implausible_inputs
from qamc.finance.request import Request
from qamc.models import Basket, BlackScholes, Process
from qamc.models.base import ModelBase, ModelTraits, SpotModel
from tests.shared.pricers import black


@dataclass(frozen=True)
class Pair(Process):
    other: float
    variance: float

    is_solved = True
    _traits_ = ModelTraits(is_multi_asset=True, sign="positive", fractions={"variance": 2})

    @property
    def today(self):
        return self.spot, self.other

    def mixing(self, sparse):
        return np.eye(2)

    def step(self, scheme, time, state, dt, shocks):
        drift, spread = (self.rate - self.variance / 2) * dt, math.sqrt(self.variance * dt)
        return [price * np.exp(drift + spread * z) for price, z in zip(state, shocks, strict=True)]

    def price(self, state):
        return state[0] + state[1]

    def _inputs_(self, name):
        return [math.sqrt(self.variance)] * 2 if name == "volatility" else super()._inputs_(name)

    def _nudged_(self, name, by):
        if name == "volatility":
            return replace(self, variance=(math.sqrt(self.variance) + by) ** 2)
        return super()._nudged_(name, by)


class Second(c.PathContract):
    def observe(self, total, fixing):
        return total + fixing.prices[1] / fixing.spots[1] + fixing.price / fixing.spot


@pytest.mark.parametrize("greek", [None, "vega", "rho", "theta"])
def test_a_model_of_several_assets_pays_what_a_basket_does(greek):
    trade = c.Seasoned(Second(2), [(80, 20)], initial=(200, 25))
    noise = np.random.default_rng(0).standard_normal((4, 9))
    own, basket = (
        Request(model, trade, greek=greek).stepper().payoffs(noise)
        for model in (Pair(100, 0.03, 50, 0.04), Basket([100, 50], 0.03, [0.2, 0.2], 0, [1, 1]))
    )
    assert own == pytest.approx(basket) and np.ptp(own) > 0


def test_its_traits_bring_a_built_in_models_checks():
    model = Pair(100, 0.03, 50, 4)
    found = " ".join(implausible_inputs(model, c.Call(1.5)))
    assert "--variance 4 is 400%" in found and "--strike 1.5 is far from today's price 150" in found
    with pytest.raises(qamc.InputError, match="--past-fixings must be greater than 0"):
        qamc.monte_carlo(model, c.Seasoned(Second(1), [(80, -20)]))


def test_it_can_refuse_an_option_and_give_a_warning():
    class Wary(BlackScholes):
        _traits_ = ModelTraits(unused={"steps": "with a wary model"})

        def _warnings_(self):
            return ["is it calibrated?"]

    assert "is it calibrated?" in qamc.resources(model=Wary(1, 0, 0.2), qubits=2).warnings
    with pytest.raises(qamc.InputError, match="with a wary model"):
        Request(Wary(1, 0, 0.2), c.Call(1), steps=2)


def test_a_subclass_keeps_every_plain_name():
    asked = {*vars(ModelBase), *vars(SpotModel)} - {"discount", "today"}
    assert all(name.startswith("_") and name.endswith("_") for name in asked)
    names = {name.strip("_") for name in asked if "__" not in name} | {"spots", "assets"}
    fields = [(name, float, 7.0) for name in sorted(names)]
    own = make_dataclass("Own", fields, bases=(BlackScholes,), frozen=True)(100, 0, 0.2)
    assert Request(own, c.Call(90)).closed_form_price == pytest.approx(black(100, 90, 0.2))
    trade, noise = c.Seasoned(c.AsianCall(1, 90), [95], 80), np.ones((1, 1))
    found, expected = (
        Request(model, trade, greek="delta").stepper().payoffs(noise)
        for model in (own, BlackScholes(100, 0, 0.2))
    )
    assert found == expected
