"""Rebates, and barriers that are watched at every instant."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import qamc
from qamc.contracts import BarrierCall, BarrierPut
from qamc.finance.grids import quadrature
from qamc.finance.stepping import TimeStepper
from qamc.models import BlackScholes
from tests.shared import references
from tests.support import assert_right, covers
from tests.support.markets import paid

TERMS = {"payoff": "barrier-call", "strike": 100, "barrier": 95, "knock": "down-and-out"}
TERMS |= {"rebate": 3, "maturity": 0.5}
MARKET = {"spot": 100, "rate": 0.08, "dividend": 0.04, "volatility": 0.25}
CONTINUOUS = TERMS | MARKET | {"monitoring": "continuous"}


def test_a_knock_out_pays_its_rebate_at_the_first_hit_and_a_knock_in_at_maturity():
    paths = [125, 130, 110], [110, 125, 110], [110, 115, 110]
    out = paid(BarrierCall(3, 100, 120, rebate=2, maturity=3), *paths, rate=0.1)
    assert out == pytest.approx([2 * math.exp(0.2), 2 * math.exp(0.1), 10])
    assert paid(BarrierCall(3, 100, 120, "up-and-in", rebate=2), *paths).tolist() == [10, 10, 2]


@pytest.mark.parametrize("seed", range(8))
def test_random_continuous_barriers_hold_quantlibs_price(seed):
    options, epsilon, price = references.desk_trade("continuous barrier", seed)
    assert_right(qamc.price(epsilon=epsilon, seed=seed, **options), price, epsilon, 1e-6)


@pytest.mark.parametrize("rate", [0.06, 0, -0.02])
def test_curves_and_negative_rates_agree_with_fine_paths(rate):
    """Each small step is crossed with the bridge's chance, and the rebate paid at its middle."""
    model = BlackScholes(100, [(0.4, rate), (1, rate / 2)], [(0.4, 0.15), (1, 0.3)], rate)
    stepper = TimeStepper.of(model, BarrierPut(7, 100, 110, rebate=8, monitoring="continuous"))
    z, masses = (each.ravel() for each in quadrature(np.empty(0), step=0.25))
    z, masses = z[masses > 1e-12], masses[masses > 1e-12]
    noise = np.reshape(np.meshgrid(z, z), (2, -1))
    ours = stepper.discount_factor * np.outer(masses, masses).ravel() @ stepper.payoffs(noise)
    rng, logs, alive, value, dt = np.random.default_rng(0), np.zeros(100_000), 1.0, 0.0, 0.02
    for start in np.arange(0, 1, dt):
        carry, sigma = model.over(start + 1e-9, 0)
        after = logs + (carry - sigma**2 / 2) * dt + sigma * dt**0.5 * rng.normal(size=len(logs))
        a, b = (np.maximum(math.log(1.1) - x, 0) for x in (logs, after))
        hit = alive * np.exp(-2 * a * b / sigma**2 / dt)
        value, alive, logs = value + 8 * hit * model.discount(start + dt / 2), alive - hit, after
    value += alive * np.maximum(100 - 100 * np.exp(logs), 0) * model.discount(1)
    assert ours == pytest.approx(value.mean(), abs=3 * value.std() / len(value) ** 0.5)


@pytest.mark.parametrize(
    ("greek", "term", "bump"), [("delta", "spot", 0.01), ("vega", "volatility", 1e-4)]
)
def test_a_greek_moves_the_chance_of_crossing_too(greek, term, bump):
    up, down = (
        references.watched(**TERMS | MARKET | {term: MARKET[term] + by}) for by in (bump, -bump)
    )
    epsilon = 0.005 if greek == "delta" else 0.1
    result = qamc.price(greek=greek, epsilon=epsilon, seed=1, **CONTINUOUS)
    assert covers(result, (up - down) / 2 / bump) and not result.warnings


def test_a_breach_is_priced_as_one_on_request():
    def price(**more):
        return qamc.price(epsilon=0.02, seed=1, **TERMS | MARKET | {"spot": 94, "dates": 2} | more)

    assert "--past-fixings" in price().warnings[0] and price().price > 3.1
    for today in price(include_spot=True), price(include_spot=True, past_fixings=[99], initial=100):
        assert today.price == pytest.approx(3) and not today.warnings
    for watching in "dates", "continuous":
        before = price(past_fixings=[99, 93], monitoring=watching)
        assert before.interval == (0, 0) and not before.warnings
    at_once = price(monitoring="continuous")
    assert at_once.price == pytest.approx(3) and "priced as knocked" in at_once.warnings[0]
    vanilla = qamc.price(strike=100, maturity=0.5, **MARKET | {"spot": 94}).closed_form_price
    assert covers(price(past_fixings=[93], knock="down-and-in"), vanilla)


@pytest.mark.parametrize(
    ("call", "more", "words"),
    [
        (qamc.price, {"model": "cev"}, "needs --model black-scholes"),
        (qamc.price, {"volatility": 0}, "--volatility greater than 0"),
        (qamc.price, {"monitoring": "daily"}, "--monitoring 'daily' is unknown"),
        (qamc.risk, {}, "risk does not take --monitoring continuous"),
    ],
)
def test_what_cannot_be_watched_is_refused(call, more, words):
    with pytest.raises(qamc.InputError, match=words):
        call(**CONTINUOUS | more)


def test_a_subclass_with_a_rebate_of_its_own_is_not_paid_it_twice():
    @dataclass(frozen=True)
    class Rebated(BarrierCall):
        rebate: float = 0.0

        def pay(self, knocked, last):
            return super().pay(knocked, last) + knocked * self.rebate

    assert paid(Rebated(2, 100, 120, "up-and-out", 2), [125, 110], [110, 110]).tolist() == [2, 10]


def test_a_subclass_that_only_sets_a_default_keeps_the_term():
    @dataclass(frozen=True)
    class Rebated(BarrierCall):
        rebate: float = 5.0

    assert paid(Rebated(2, 100, 120), (125, 110), (105, 110)) == pytest.approx([5, 10])
