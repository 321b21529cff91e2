import math
from itertools import product

import numpy as np
import pytest

import qamc
from qamc.contracts import CONTRACTS
from qamc.estimators import METHODS
from qamc_compile import TARGETS
from tests.shared import FORWARD, GRID, pricers, trades
from tests.support import BACKENDS, FORWARD_PRICE, assert_right, covers, half_width
from tests.support.markets import MONTHLY, MONTHLY_PRICE, TINY

DISCOUNT = math.exp(-0.01)
RATES = {"model": "vasicek", "volatility": 0.1, "long_run_mean": 0.07}


def assert_priced(result, epsilon):
    """Twice ε, so that a test of many runs does not fail on an honest 5% miss."""
    assert abs(result.price - result.grid_price) <= 2 * epsilon
    assert np.ptp(result.interval) <= 2 * epsilon * (1 + 1e-9)


@pytest.mark.parametrize(
    ("method", "encoding"),
    [(name, "direct") for name, method in METHODS.items() if not method().abilities.only_root]
    + [
        (name, "square-root")
        for name, method in METHODS.items()
        if not method().abilities.needs_signed
    ],
)
def test_every_method_prices_a_path(method, encoding):
    result = qamc.price(method=method, encoding=encoding, epsilon=0.2, seed=1, **MONTHLY)
    assert result.backend == "marginal"
    assert result.price == pytest.approx(MONTHLY_PRICE, abs=0.3)
    assert half_width(result) <= 0.2001


@pytest.mark.parametrize("backend", ["marginal", "sampled"])
@pytest.mark.parametrize("options", [{"shift": "hadamard"}, {"method": "miqae", "sign": "split"}])
def test_a_negative_price_keeps_its_sign(options, backend):
    cliquet = {"payoff": "cliquet", "dates": 24, "floor": -0.1, "cap": 0.01, **trades.M}
    result = qamc.price(epsilon=2e-3, backend=backend, seed=1, **cliquet, **options)
    assert_right(result, pricers.cliquet(**cliquet), 2e-3)
    assert result.price < -0.1
    assert result.guarantee == "empirical" or backend == "marginal"


@pytest.mark.parametrize("scheme", ["exact", "euler", "platen"])
@pytest.mark.parametrize("model", [{}, {"model": "ornstein-uhlenbeck", "long_run_mean": 1.2}])
def test_european_payoffs_have_arithmetic_circuits(model, scheme):
    result = qamc.price(
        payoff="put", form="arithmetic", scheme=scheme, epsilon=2e-3, seed=1, **model
    )
    assert_right(result, result.closed_form_price, 2e-3)


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("shift", ["folded", "hadamard"])
def test_the_main_job(backend, shift):
    result = qamc.price(backend=backend, shift=shift, seed=1, **FORWARD)
    assert abs(result.price - FORWARD_PRICE) < 1e-3
    assert (result.backend, result.guarantee) == (backend, "proved")
    # The paper's grid is itself just over ε from Black-Scholes.
    (warning,) = result.warnings
    assert "0.00106 below the model's" in warning
    assert covers(result)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_each_method_and_encoding_works_everywhere_or_says_why(method, encoding):
    base = {"method": method, "encoding": encoding, "epsilon": 0.15, "seed": 1}
    if METHODS[method]().abilities.needs_signed and encoding == "square-root":
        with pytest.raises(qamc.InputError, match="loses the sign"):
            qamc.price(TINY, **base)
        return
    if METHODS[method]().abilities.only_root and encoding == "direct":
        with pytest.raises(qamc.InputError, match="a signed step of its own"):
            qamc.price(TINY, **base)
        return
    variants = [{"backend": b} for b in BACKENDS] + [{"device": d} for d in TARGETS]
    variants += (
        [{"sign": "offset"}, {"sign": "split"}] if METHODS[method]().abilities.takes_sign else []
    )
    for variant in variants:
        # qpe's counting qubits are costly in a density matrix.
        coarse = method == "qpe" and variant.get("backend") in ("superoperator", "density-matrix")
        epsilon = 1 if coarse else 0.15
        assert_priced(qamc.price(TINY, **base | variant | {"epsilon": epsilon}), epsilon)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finishes_under_noise_and_is_honest(method):
    result = qamc.price(
        TINY,
        method=method,
        noise="depolarizing:3e-3",
        epsilon=1 if method == "qpe" else 0.02,
        seed=1,
    )
    assert result.guarantee == ("empirical" if method == "noise-aware" else "none")
    assert 0 <= result.fidelity < 1


@pytest.mark.parametrize(("payoff", "method"), list(product(CONTRACTS, ["mrqae", "iqae"])))
def test_each_contract_is_priced(payoff, method):
    needs = {
        "spread": {"strikes": [0.9, 1.2]},
        "collar": {"strikes": [0.7, 1.2]},
        "cliquet": {"floor": -0.3},
        "butterfly": {"strikes": [0.8, 1, 1.3]},
        "barrier": {"barrier": 1.8},
        "autocallable": {"call_dates": 2, "call_level": 1.1, "barrier": 0.7, "coupon": 0.02},
        "tarf": {"target": 0.5, "barrier": 2, "loss_level": 0.8},
        "bond-": {"bond_maturity": 5, "strike": 0.8, **RATES},
        "bond": RATES,
        "swaption": {"bond_maturity": 5, "strike": 0.045, **RATES},
    }
    extra = next((options for word, options in needs.items() if word in payoff), {})
    if payoff in ("cap", "floor"):
        extra = RATES | {"strike": 0.02 if payoff == "cap" else 0.07}
    result = qamc.price(payoff=payoff, method=method, qubits=2, seed=1, **extra)
    assert_priced(result, 1e-3)
    assert abs(result.grid_price) > 5e-3


@pytest.mark.parametrize("method", ["mrqae", "miqae", "bayesian"])
@pytest.mark.parametrize(
    ("problem", "options", "expected"),
    [
        (([1], [-7], 0.5), {}, -3.5),
        (([0.25] * 4, [2.5] * 4), {}, 2.5),
        (([0.5, 0.5], [0, 0]), {}, 0),
        (([1 / 7] * 7, range(-5, 2)), {}, -2),
        (([0, 0.5, 0, 0.5, 0], [1e9, 1, -1e9, 2, 0]), {}, 1.5),
        (([1 - 1e-12, 1e-12], [-1, 1]), {}, -1),
        (None, {"strike": 9, **GRID}, 0),
        (None, {"strike": 1e6}, 0),
        (None, {"strike": 0}, 1),
        (None, {"strike": 9, "payoff": "digital-put", **GRID}, DISCOUNT),
        (None, {"volatility": 0}, 1 - DISCOUNT),
        (None, {"volatility": 0, **GRID}, 1 - DISCOUNT),
        (None, {"volatility": 1e-12}, 1 - DISCOUNT),
        (None, {"maturity": 0, "strike": 0.4}, 0.6),
        (None, {"maturity": 0, "strike": 0.4, "payoff": "asian-call", "average": "geometric"}, 0.6),
        (None, {"rate": -0.05, "payoff": "forward"}, 1 - math.exp(0.05)),
    ],
)
def test_edge_input_gets_the_right_answer(method, problem, options, expected):
    # Among so many cases, some would miss honestly at 95%.
    table = problem and qamc.Problem.from_table(*problem)
    result = qamc.price(table, method=method, confidence=0.9999, seed=1, **options)
    assert result.grid_price == pytest.approx(expected, abs=1e-9)
    assert result.price == pytest.approx(expected, abs=1e-3)
    assert covers(result)


@pytest.mark.parametrize(
    "options", [{}, {"shift": "hadamard"}, {"method": "iqae", "sign": "split"}, {"method": "qpe"}]
)
@pytest.mark.parametrize("epsilon", [2.2, 2.25, 3, 1e300])
def test_an_epsilon_near_or_past_the_range_is_met(options, epsilon):
    result = qamc.price(TINY, epsilon=epsilon, seed=1, **options)
    assert covers(result)
    assert result.errors.sampling <= epsilon
    assert (result.shots == 0) == (epsilon >= 2.25)
