"""Merton's jumps, against his series."""

import math

import numpy as np
import pytest

import qamc
from qamc.contracts import Call, Forward
from qamc.models import Merton
from tests.shared.pricers import black
from tests.support import assert_right, covers

MODELS = [
    Merton(100, 0.05, 0.15, 0.1, -0.9, 0.45),
    Merton(100, 0.02, 0.2, 3, -0.05, 0.1, 0.03),
    Merton(100, 0.02, 0.02, 1, 0.4, 0),
    Merton(100, 0.02, 0, 2, -0.1, 0.05),
    Merton(100, 0.02, 0.2, 150, 0.001, 0.02),
    Merton(100, 0.02, 0.3, 0, 0.5, 0.5),
]


def series(model, strike=100, years=0.5, spot=100):
    count, jump = model.jump_rate * years, model.jump_mean + model.jump_deviation**2 / 2
    forward = spot * math.exp((model.rate - model.dividend) * years - count * math.expm1(jump))
    total, chance = 0.0, math.exp(-count)
    for n in range(250):
        deviation = math.sqrt(model.volatility**2 * years + n * model.jump_deviation**2) or 1e-12
        total += chance * black(forward * math.exp(n * jump), strike, deviation)
        chance *= count / (n + 1)
    return total * math.exp(-model.rate * years)


@pytest.mark.parametrize("model", MODELS)
def test_the_grid_and_the_closed_form_are_the_series(model):
    problem = qamc.build_problem(model, Call(100, maturity=0.5))
    assert problem.closed_form_price == pytest.approx(series(model), abs=1e-9)
    assert problem.grid_price == pytest.approx(series(model), abs=2e-6)


@pytest.mark.parametrize("model", MODELS)
def test_paths_lead_to_the_same_law(model):
    found = qamc.monte_carlo(model, Call(100, maturity=0.5), steps=3, samples=200_000, seed=2)
    assert found.price == pytest.approx(series(model), abs=3.5 * found.standard_error)


def test_its_circuit_on_paths_and_its_delta():
    model = MODELS[0]
    result = qamc.price(model=model, strike=100, maturity=0.5, steps=2, epsilon=0.05, seed=1)
    assert_right(result, series(model), 0.05)
    delta = (series(model, spot=100.01) - series(model, spot=99.99)) / 0.02
    result = qamc.price(model=model, strike=100, maturity=0.5, greek="delta", epsilon=0.01, seed=1)
    assert covers(result, delta) and result.closed_form_price == pytest.approx(delta, abs=1e-6)


def test_its_var_is_a_quantile_with_the_jumps_in_it():
    model, rng = MODELS[0], np.random.default_rng(0)
    jumps = rng.poisson(0.1, 2_000_000)
    logs = -0.9 * jumps + np.sqrt(0.15**2 + 0.45**2 * jumps) * rng.normal(size=len(jumps))
    losses = 100 * math.exp(-0.05) - 100 * np.exp(logs) / np.exp(logs).mean()
    found = qamc.risk(qamc.build_problem(model, Forward(100)), epsilon=0.1, seed=1)
    assert found.var == pytest.approx(np.quantile(losses, 0.95), abs=0.4)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"jump_rate": None}, "--model merton needs --jump-rate"),
        ({"jump_rate": -1}, "--jump-rate must be 0 or more"),
        ({"jump_mean": -10}, "--jump-mean must be of a logarithm"),
        ({"jump_rate": 1e6}, "too many jumps"),
        ({"form": "registers"}, "needs one factor"),
    ],
)
def test_bad_terms_are_named(terms, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(
            model="merton", **{"jump_rate": 1, "jump_mean": 0, "jump_deviation": 0.1} | terms
        )
