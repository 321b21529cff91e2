import random
from dataclasses import dataclass, field

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, Call, PathContract, Seasoned
from qamc.contracts.european import European
from qamc.contracts.legs import call
from qamc.errors import LimitError
from qamc.finance.rehearsal import rehearse
from qamc.fixed_point import loops
from qamc.models import BlackScholes, Diffusion, Distribution, Process
from qamc.models.laws import Lognormal

MODEL, RNG = BlackScholes(1, 0.01, 0.2), np.random.default_rng(0)


def stepping(extra):
    class Own(Process):
        def step(self, scheme, time, state, dt, shocks):
            return [state[0] * np.exp(0.2 * dt**0.5 * shocks[0]) + extra(state[0])]

    return Own(1, 0.01)


@pytest.mark.parametrize(
    "extra",
    [
        lambda s: 0.3 * np.random.normal(),
        lambda s: 0.3 * RNG.normal(size=len(s)),
        lambda s: np.random.default_rng().normal(),
        lambda s: np.random.poisson(1e-9),
        lambda s: random.random() < 1e-9,
        lambda s: np.random.default_rng(0).normal(size=len(s)),
    ],
)
def test_a_step_that_draws_its_own_numbers_is_named(extra):
    with pytest.raises(qamc.InputError, match=r"test_rehearsal.py, line \d+: Own.step is not rep"):
        rehearse(stepping(extra), Call(1))


class Shaky(BlackScholes):
    def law(self, maturity):
        return Lognormal(1, 0.2 + RNG.random() / 10)


class Drifting(Process):
    def coefficients(self, time, prices):
        return 0 * prices, prices * (0.2 + (RNG.random() < 1e-9))

    def step(self, scheme, time, state, dt, shocks):
        return super().step(scheme, time, state, dt, shocks)


class Restless(BlackScholes):
    @property
    def today(self):
        return (RNG.random(),)


class Lottery(European):
    def payoff(self, prices):
        return prices * RNG.random()


class Wandering(Call):
    def legs(self):
        return [call(RNG.random())]


@dataclass(frozen=True)
class Hoarder(PathContract):
    seen: list = field(default_factory=list)

    def observe(self, state, fixing):
        self.seen.append(fixing.price)
        return sum(self.seen) / len(self.seen)


class Late(PathContract):
    def observe(self, state, fixing):
        return state + (RNG.normal() if fixing.number == 7 else fixing.price)


@pytest.mark.parametrize(
    ("model", "contract", "name"),
    [
        (Shaky(1, 0, 0.2), Call(1), "Shaky.law"),
        (Drifting(1, 0), AsianCall(3, 1), "Drifting.coefficients"),
        (Restless(1, 0, 0.2), AsianCall(3, 1), "Restless.today"),
        (
            Diffusion(1, 0, lambda t, s: s * RNG.random(), lambda t, s: s),
            Call(1),
            "Diffusion.drift",
        ),
        (MODEL, Lottery(), "Lottery.payoff"),
        (Distribution([1, 2, 3]), Lottery(), "Lottery.payoff"),
        (MODEL, Wandering(1), "Wandering.legs"),
        (MODEL, Hoarder(4), "Hoarder.observe"),
        (MODEL, Late(12), "Late.observe"),
        (MODEL, Seasoned(Late(3), [1.0] * 5), "Late.observe"),
    ],
)
def test_any_method_that_is_not_repeatable_is_named(model, contract, name):
    with pytest.raises(qamc.InputError, match=f"{name} is not repeatable"):
        rehearse(model, contract)


def test_a_netted_trade_is_checked_too():
    with pytest.raises(qamc.InputError, match=r"Wandering\.legs is not repeatable"):
        qamc.price_book([qamc.Trade("a", MODEL, Wandering(1))])


@dataclass(frozen=True)
class Tidy(PathContract):
    """It changes its own state in place, keeps a log, and seeds a constant."""

    log: list = field(default_factory=list)

    def start(self, today):
        return [np.random.default_rng(0).random()]

    def observe(self, state, fixing):
        self.log.append(fixing.number)
        state.append(fixing.price)
        return state

    def pay(self, state, last):
        return sum(state[1:]) / self.dates


def test_what_changes_no_result_is_allowed():
    rehearse(MODEL, contract := Tidy(3))
    low, high = qamc.monte_carlo(BlackScholes(1, 0, 0.2), contract, samples=999, seed=1).interval
    assert low < 1 < high


def test_a_loop_is_refused_before_anything_is_traced(monkeypatch):
    class Stuck(European):
        def payoff(self, prices):
            while (prices > 0).any():
                prices = prices + 1

    monkeypatch.setattr(loops, "MAX_LINES", 20_000)
    with pytest.raises(LimitError, match=r"Stuck\.payoff passed the limit"):
        rehearse(MODEL, Stuck())
