import math
import re

import numpy as np
import pytest

import qamc
from qamc import contracts as c
from qamc.contracts import Cliquet, Forward
from qamc.models import CEV, BlackScholes, Diffusion
from tests.shared import ROOT, pricers, references
from tests.support import assert_right, covers
from tests.support.markets import PAPER


def test_euler_maruyamas_weak_error_falls_as_one_over_steps():
    steps, square = [2, 4, 8, 16], c.Expression("S^2")
    errors = [
        math.exp(0.26)
        - qamc.build_problem(PAPER, square, steps=m, scheme="euler", qubits=1).grid_price
        for m in steps
    ]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.05)


def test_a_users_diffusion_is_stepped_like_a_built_in_one():
    own = Diffusion(1, 0.01, lambda t, s: 0.01 * s, lambda t, s: 0.5 * s)
    expected = qamc.build_problem(PAPER, c.Call(1), scheme="euler").grid_price
    assert qamc.build_problem(own, c.Call(1)).grid_price == pytest.approx(expected)


def test_cevs_euler_step_is_absorbed_at_zero():
    assert CEV(1, 0, 1, 0.5).euler_step(0, np.array([0.1]), 1, np.array([-3.0])) == 0


def test_a_users_diffusion_meets_its_closed_form():
    own = Diffusion(100, 0.03, lambda t, s: 0.03 * s, lambda t, s: (0.1 + 0.2 * t) * s)
    price = math.exp(-0.03) * pricers.black(100 * math.exp(0.03), 100, (0.03 + 0.04 / 3) ** 0.5)
    result = qamc.price(qamc.build_problem(own, c.Call(100)), epsilon=0.03, seed=1)
    assert_right(result, price, 0.03)
    assert result.guarantee == "empirical"
    assert result.inputs["steps"] > 1


@pytest.mark.parametrize("elasticity", [0.2, 0.5, 0.9])
@pytest.mark.parametrize("payoff", ["call", "put"])
def test_cevs_closed_form_is_quantlibs(payoff, elasticity):
    terms = {"spot": 1, "strike": 1.1, "rate": 0.05, "volatility": 0.6, "elasticity": elasticity}
    result = qamc.price(model="cev", payoff=payoff, maturity=2, qubits=1, **terms)
    assert result.closed_form_price == pytest.approx(references.cev(payoff, maturity=2, **terms))


class Driftless(BlackScholes):
    def coefficients(self, time, prices):
        return 0 * prices, self.volatility * prices


def test_a_subclass_with_its_own_equation_does_not_inherit_the_solution():
    model, forward = Driftless(1, 0.2, 0.1), Forward(0)
    assert covers(
        qamc.price(qamc.build_problem(model, forward), epsilon=0.01, seed=1), math.exp(-0.2)
    )
    assert covers(
        qamc.price_book([qamc.Trade("a", model, forward)], epsilon=0.01, seed=1), math.exp(-0.2)
    )
    assert qamc.build_problem(model, Cliquet(2, -0.1, 0.1)).closed_form_price is None


def test_the_guides_model_of_two_factors_meets_its_closed_form():
    page = (ROOT / "docs" / "how-to" / "own-model.md").read_text()
    code = "".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))
    exec(re.sub(r"(?m)^print.*", "", code), guide := {"__name__": __name__})
    short, cross = 0.3**2 * -math.expm1(-3) / 3, 0.3 * 0.3 * 0.15 * -math.expm1(-1.5) / 1.5
    variance = short + 2 * cross + 0.15**2
    price = math.exp(-0.03) * pricers.black(80 * math.exp(variance / 2), 80, math.sqrt(variance))
    result = qamc.price(model=guide["oil"], payoff="call", strike=80, epsilon=0.1, seed=1)
    assert_right(result, price, 0.1)


class Dearer(BlackScholes):
    def price(self, state):
        return 1.2 * state[0]


class Lifted(BlackScholes):
    def exact_step(self, time, prices, dt, z):
        return 1.2**dt * super().exact_step(time, prices, dt, z)


class Started(BlackScholes):
    today = property(lambda self: (1.2 * self.spot,))


class Stepped(BlackScholes):
    def step(self, scheme, time, state, dt, shocks):
        return [1.2**dt * self.exact_step(time, state[0], dt, shocks[0])]


@pytest.mark.parametrize("kind", [Dearer, Lifted, Started, Stepped])
def test_a_subclass_that_moves_otherwise_does_not_inherit_the_law(kind):
    model = kind(100, 0.03, 0.2)
    price = math.exp(-0.03) * pricers.black(120 * math.exp(0.03), 100, 0.2)
    result = qamc.price(model=model, payoff=c.Call(100), epsilon=0.3, seed=1)
    assert_right(result, price, 0.3)
    assert result.closed_form_price is None
    assert not qamc.Trade("a", model, c.Call(100)).is_plain


def test_coefficients_that_an_inherited_step_would_not_read_are_refused():
    with pytest.raises(qamc.InputError, match="define `step` too"):
        type("Ignored", (qamc.models.Merton,), {"coefficients": Driftless.coefficients})
