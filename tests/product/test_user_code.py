"""What is said of a user's own code, on every route to a price."""

import numpy as np
import pytest

import qamc
from qamc.contracts import AsianCall, Call, Expression, PathContract, change
from qamc.contracts.european import European, PiecewiseLinear
from qamc.contracts.legs import call
from qamc.models import BlackScholes, Process

MODEL = BlackScholes(1, 0.01, 0.5)


class Noisy(Process):
    def step(self, scheme, time, state, dt, shocks):
        return [state[0] * np.exp(0.2 * dt**0.5 * shocks[0] + 0.3 * np.random.normal())]


class Lottery(European):
    def payoff(self, prices):
        return prices * np.random.random()


class Capped(Call):
    def payoff(self, prices):
        return np.minimum(super().payoff(prices), 0.3)


@pytest.mark.parametrize(
    "route",
    [
        lambda m, c: qamc.price(qamc.build_problem(m, c)),
        lambda m, c: qamc.build_problem(m, c, form="compact"),
        lambda m, c: qamc.build_problem(m, c, form="registers"),
        lambda m, c: qamc.build_problem(m, c, form="arithmetic", epsilon=0.1),
        lambda m, c: qamc.monte_carlo(m, c),
        lambda m, c: qamc.risk(model=m, payoff=c),
        lambda m, c: qamc.price_book([qamc.Trade("a", m, c)]),
    ],
)
@pytest.mark.parametrize(
    ("model", "contract", "name"),
    [(Noisy(1, 0.01), AsianCall(3, 1), "Noisy.step"), (MODEL, Lottery(), "Lottery.payoff")],
)
def test_code_that_is_not_repeatable_is_named(route, model, contract, name):
    with pytest.raises(qamc.InputError, match=f"{name} is not repeatable"):
        route(model, contract)


def test_a_payoff_that_was_only_tried_at_points_is_not_proved():
    own, typed = (
        qamc.price(qamc.build_problem(MODEL, each), epsilon=0.01, seed=1)
        for each in (Capped(1), Expression("min(max(S-1,0),0.3)"))
    )
    assert (own.guarantee, own.sizing) == ("empirical", "measured")
    assert (typed.guarantee, typed.sizing) == ("proved", "proved")
    assert qamc.risk(model=MODEL, payoff=Capped(1), epsilon=0.05, seed=1).guarantee == "empirical"
    book = qamc.price_book([qamc.Trade("a", MODEL, Capped(1))], epsilon=0.01, seed=1)
    assert book.guarantee == "empirical"


def test_what_cannot_be_integrated_widens_the_interval():
    """The window is worth 20 times the density, and is narrower than a float can tell."""
    result = qamc.price(payoff="S + 1e18*(abs(S-1)<1e-17)", seed=1)
    assert result.interval[1] > 1 + 15.3 and "too steep" in result.warnings[-1]


def test_a_contract_may_keep_on_itself_what_start_sets_afresh_but_not_for_a_greek():
    class Keeps(PathContract):
        def start(self, today):
            self.total = 0.0
            return 0.0

        def observe(self, state, fixing):
            self.total = self.total + fixing.price
            return state

        def pay(self, state, last):
            return np.maximum(self.total / self.dates - 1, 0)

    for options in ({"dates": 3, "qubits": 3}, {"dates": 8}):
        own, built_in = (
            qamc.price(payoff=payoff, epsilon=0.01, seed=1, **options).grid_price
            for payoff in (Keeps, "asian-call")
        )
        assert own == pytest.approx(built_in, abs=1e-4)
    with pytest.raises(qamc.InputError, match="is not repeatable"):
        qamc.price(payoff=Keeps, epsilon=0.01, greek="delta")


def test_a_users_return_that_is_clipped_to_one_value_is_a_constant():
    class Pinned(PathContract):
        def observe(self, paid, fixing):
            return paid + np.clip(change(fixing.price, fixing.previous), 0.02, 0.02)

        def pay(self, paid, last):
            return paid

    assert qamc.price(payoff=Pinned, dates=6, rate=0).price == pytest.approx(0.12, abs=1e-3)


def test_narrow_butterflies_among_many_legs_are_found_on_paths():
    class Comb(PiecewiseLinear):
        def legs(self):
            wings = (-0.004, 1e5), (0, -2e5), (0.004, 1e5)
            return [call(at + by).times(size) for at in (95, 103, 111) for by, size in wings]

    options = {"payoff": Comb, "spot": 100, "rate": 0.03, "volatility": 0.2, "epsilon": 0.05}
    result = qamc.price(form="arithmetic", seed=1, **options)
    assert 0 < result.interval[0] <= result.closed_form_price <= result.interval[1]
