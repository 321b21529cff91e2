"""Models that change between the times at which even steps would look."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, Put
from qamc.models import BlackScholes, Diffusion, Process
from qamc.models.changes import changes
from tests.support import covers

WEEK = 0.3, 0.3 + 5 / 252
CURVE = [(WEEK[0], 0.2), (WEEK[1], 0.8), (1, 0.2)]


def volatility(time):
    return 0.8 if WEEK[0] <= time < WEEK[1] else 0.2


def diffusion(sigma, drift=lambda t: 0.03, **more):
    return Diffusion(100, 0.03, lambda t, s: drift(t) * s, lambda t, s: sigma(t) * s, **more)


def known(contract, sigma, dividend=0.0, **options):
    model = BlackScholes(100, 0.03, sigma, dividend)
    return qamc.build_problem(model, contract, **options).closed_form_price


@dataclass(frozen=True)
class Week(Process):
    def coefficients(self, time, prices):
        return self.rate * prices, volatility(time) * prices


@dataclass(frozen=True)
class Stepped(Process):
    def step(self, scheme, time, state, dt, shocks):
        sigma = volatility(time)
        return [state[0] * np.exp((0.03 - sigma**2 / 2) * dt + sigma * dt**0.5 * shocks[0])]


@pytest.mark.parametrize("kind", [Week, Stepped])
def test_a_week_of_high_volatility_is_found(kind):
    assert changes(kind(100, 0.03), 1) == pytest.approx(WEEK, abs=1e-9)
    result = qamc.price(model=kind(100, 0.03), payoff=Put(100), epsilon=0.1, seed=1)
    assert covers(result, 7.5346) and not result.warnings


def test_a_dividend_paid_over_a_week_is_found():
    model = diffusion(lambda t: 0.2, lambda t: 0.03 - 0.04 * 52 * (0.6 < t <= 0.6 + 1 / 52))
    result = qamc.price(model=model, payoff=Put(100), epsilon=0.1, seed=1)
    assert covers(result, known(Put(100), 0.2, 0.04))


def test_a_brief_change_that_is_smooth_is_found():
    model = diffusion(lambda t: math.sqrt(0.04 + math.exp(-(((t - 0.41) / 0.008) ** 2))))
    result = qamc.price(model=model, payoff=Put(100), epsilon=0.2, seed=1)
    assert covers(result, known(Put(100), math.sqrt(0.04 + 0.008 * math.sqrt(math.pi))))


def test_a_model_names_a_change_too_brief_to_find():
    minute = 0.5, 0.5 + 2e-6
    model = diffusion(lambda t: 100 if minute[0] < t < minute[1] else 0.2, change_times=minute)
    result = qamc.price(model=model, payoff=Put(100), epsilon=0.2, seed=1)
    assert covers(result, known(Put(100), math.sqrt(0.04 + 0.02)))


def test_steps_end_at_changes_between_a_contracts_dates():
    asian = AsianCall(4, 100, "geometric")
    result = qamc.monte_carlo(
        Week(100, 0.03), asian, steps=48, scheme="platen", seed=1, samples=200_000
    )
    assert result.price == pytest.approx(known(asian, CURVE), abs=0.07) and not result.warnings


def test_theta_sees_the_week_come_nearer():
    result = qamc.price(
        model=Stepped(100, 0.03), payoff=Put(100), greek="theta", epsilon=0.3, seed=1
    )
    assert covers(result, known(Put(100), CURVE, greek="theta"))


def test_too_few_steps_of_the_users_own_are_warned_of():
    def warnings(steps):
        return qamc.monte_carlo(Week(100, 0.03), Put(100), samples=9, steps=steps).warnings

    assert "give at least 3" in warnings(2)[0] and not warnings(3)
    assert "steps over" in qamc.build_problem(Week(100, 0.03), Put(100), steps=2).warnings[0]


@pytest.mark.parametrize(
    "sigma",
    [
        lambda t: 0.2,
        lambda t: 0.2 + int(365 * t) / 3650,
        lambda t: 0.2 + 0.1 * t,
        lambda t: 0.2 + 0.05 * math.sin(6 * t),
    ],
)
def test_a_model_that_changes_gently_keeps_even_steps(sigma):
    assert changes(diffusion(sigma), 1) == ()


def test_a_large_change_does_not_hide_a_small_one():
    model = diffusion(lambda t: 0.2 + 30 * (0.1 < t < 0.102) + 0.1 * (0.6 < t < 0.62))
    assert changes(model, 1) == pytest.approx([0.1, 0.102, 0.6, 0.62])


def test_a_model_that_refuses_far_prices_is_searched_at_todays():
    def bounded(time, prices):
        if np.any((prices > 2) & (prices < 50)):
            raise RuntimeError("off the table")
        return volatility(time) * prices

    assert changes(Diffusion(100, 0.03, lambda t, s: 0.03 * s, bounded), 1) == pytest.approx(WEEK)


def test_each_weekend_is_found():
    found = changes(diffusion(lambda t: 0.2 * (int(365 * t) % 7 < 5)), 1)
    assert found == pytest.approx([day / 365 for day in range(1, 365) if day % 7 in (0, 5)])


def test_times_that_are_not_numbers_are_refused():
    with pytest.raises(qamc.InputError, match="change-times"):
        qamc.price(model=diffusion(lambda t: 0.2, change_times=["March"]))
