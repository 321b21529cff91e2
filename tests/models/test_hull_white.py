"""Hull and White's short rate, and contracts on its paths."""

import math

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, Bond, PathContract
from qamc.models import HullWhite, Vasicek
from tests.shared import references
from tests.support import assert_right

CURVE = HullWhite([(0.5, 0.02), (2, 0.05), (3, 0.03)], 0.02, 0.2)


@pytest.mark.parametrize("seed", range(8))
def test_random_caps_floors_and_swaptions_hold_quantlibs_price(seed):
    options, epsilon, price = references.desk_trade("Hull-White", seed)
    result = qamc.price(epsilon=epsilon, seed=seed, **options)
    assert_right(result, price, epsilon, 1e-9)
    assert result.closed_form_price == pytest.approx(price, abs=1e-9)


def test_it_gives_back_its_curve():
    price = qamc.build_problem(CURVE, Bond(8, maturity=4)).grid_price
    assert price == pytest.approx(math.exp(-0.01 - 0.075 - 0.06), abs=1e-12)


class Ratchet(PathContract):
    """Pays the highest rate so far, on each date."""

    def start(self, today):
        return today.price, 0.0

    def observe(self, state, fixing):
        record = np.maximum(state[0], fixing.price)
        return record, state[1] + record * fixing.accrual

    def pay(self, state, last):
        return state[1]


@pytest.mark.parametrize("model", [HullWhite(0.04, 0.03, 0.1), Vasicek(0.04, 0.03, 0.1, 0.07)])
def test_payments_are_discounted_along_the_path(model):
    """Against the risk-neutral equation in small steps, with a bank account on each path."""
    rng, dt, (kappa, sigma) = np.random.default_rng(0), 0.02, (0.1, 0.03)
    rates, integral, seen, banks = np.full(100_000, 0.04), 0.0, [], []
    for step in range(500):
        fitted = 0.04 + sigma**2 * -math.expm1(-2 * kappa * (step + 0.5) * dt) / 2 / kappa**2
        noise = sigma * dt**0.5 * rng.normal(size=50_000)
        move = kappa * (getattr(model, "long_run_mean", fitted) - rates) * dt
        after = rates + (move + np.append(noise, -noise)) * (1 - kappa * dt / 2)
        rates, integral = after, integral + (rates + after) * dt / 2
        if step % 125 == 124:
            seen.append(rates)
            banks.append(np.exp(-integral))
    for contract, values in (
        (Ratchet(4, maturity=10), (np.maximum(np.maximum.accumulate(seen), 0.04) * banks).sum(0)),
        (AsianCall(4, 0.05, maturity=10), np.maximum(np.mean(seen, 0) - 0.05, 0) * banks[-1]),
    ):
        ours = qamc.monte_carlo(model, contract, seed=1, samples=400_000).price
        assert ours == pytest.approx(values.mean(), abs=4 * values.std() / len(values) ** 0.5)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"model": "hull-white", "reversion": 0.1}, "--model hull-white needs --volatility"),
        ({"payoff": "cap", "strike": 0.05}, "need --model vasicek or hull-white"),
        ({"model": CURVE, "payoff": "cap"}, "--payoff cap needs --strike"),
        ({"model": CURVE, "payoff": "cap", "strike": 5}, "a yearly rate, such as 0.05 or 5%"),
        ({"model": CURVE, "payoff": "cap", "strike": 0.05, "past_fixings": [0.1]}, "past fixing"),
    ],
)
def test_bad_terms_are_named(options, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(**options)


def test_a_strike_that_is_no_rate_draws_a_warning():
    assert "a rate of 100%" in qamc.price(model=CURVE).warnings[0]
    assert not qamc.price(model=CURVE, strike="4%").warnings


FLAT = {"model": "hull-white", "rate": 0.04, "reversion": 0.1, "volatility": 0.01, "seed": 1}


def test_a_caps_last_rate_runs_to_a_later_maturity():
    def cap(times, maturity):
        terms = {"payoff": "cap", "strike": 0.04, "times": times, "maturity": maturity}
        return qamc.price(epsilon=2e-4, **terms, **FLAT)

    assert_right(cap(3, 3.5), 0.00268009, 2e-4, 1e-8)
    assert "only 3.6 days" in cap(3, 3.01).warnings[0]
    # A rate that is fixed today is known.
    known = 1 - 1.12 * math.exp(-0.12)
    both = cap("0,3", 3.5).closed_form_price
    assert [cap(0, 3).price, both] == pytest.approx([known, known + 0.00268009], abs=1e-8)


def test_a_curve_of_volatilities_is_that_of_simulated_rates():
    """With r = f + x + shift, dx = -a x dt + σ(t) dW, and the shift fitted on the same paths."""
    rng, dt, x, logs = np.random.default_rng(0), 0.02, np.zeros(100_000), {}
    integral = np.zeros_like(x)
    for step in range(150):
        z = rng.normal(size=50_000)
        sigma = 0.005 if step < 25 else 0.03 if step < 75 else 0.01
        moved = x * math.exp(-0.1 * dt) + sigma * math.sqrt(dt) * (1 - 0.05 * dt) * np.hstack(
            [z, -z]
        )
        x, integral = moved, integral + (x + moved) * dt / 2
        logs[step + 1] = x, np.exp(-integral) / np.exp(-integral).mean()
    total = 0.0
    for year in 1, 2:
        x, weights = logs[50 * year]
        bond = np.exp(-x * (1 - math.exp(-0.1)) / 0.1)
        bond *= math.exp(-0.04) / (weights * bond).mean()
        total += math.exp(-0.04 * year) * (weights * np.maximum(1 - 1.04 * bond, 0)).mean()
    terms = FLAT | {"volatility": "0.5:0.5%,1.5:3%,3:1%", "payoff": "cap", "strike": 0.04}
    result = qamc.price(times="1,2", epsilon=3e-4, **terms)
    assert result.closed_form_price == pytest.approx(total, rel=0.01)
    assert_right(result, result.closed_form_price, 3e-4)
