"""Prices on paths hold the model's, within ε, or say why not."""

import math
import pickle
from dataclasses import replace

import cirq
import numpy as np
import pytest

import qamc
from benchmarks import pricers, references, trades
from benchmarks.trades import ASIAN, BARRIER, KNOWN
from qamc import contracts as c
from qamc.estimators import METHODS
from qamc.models import BlackScholes, Diffusion
from qamc.sizing import references as sizing
from qamc.sizing import search
from tests.support import assert_right, covers, half_width

MARKET = BlackScholes(100, 0.03, 0.2)
MONTHLY, MONTHLY_PRICE = BARRIER | {"barrier": 126, "dates": 12}, 3.1384


@pytest.mark.parametrize("name", KNOWN)
def test_known_prices_are_inside_their_intervals(name):
    options, epsilon, price = KNOWN[name]
    result = qamc.price(epsilon=epsilon, seed=1, **options)
    assert_right(result, price, epsilon, rounding=5e-5)
    assert result.guarantee == ("empirical" if result.closed_form_price is None else "proved")
    assert result.backend == ("sampled" if name == "Asian call, 252 dates" else "marginal")
    assert result.qubits > 1000 or options.get("dates") != 252
    assert result.rounds[-1].depth > result.rounds[0].depth > 100


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("kind", trades.KINDS)
def test_random_trades_agree_with_independent_pricers(kind, seed):
    options, price = trades.random_trade(kind, seed, most_dates=26)
    assert_right(qamc.price(epsilon=0.03, seed=seed, **options), price, 0.03, rounding=1e-4)


def test_the_independent_pricers_give_the_known_prices():
    assert pricers.asian(**ASIAN, dates=52) == pytest.approx(5.3639, abs=5e-5)
    assert pricers.barrier(**trades.DOWN, barrier=99) == pytest.approx(2.3364, abs=5e-5)
    assert references.cev("call", 100, 130, 0.03, 2, 0.5) == pytest.approx(1.0814, abs=5e-5)


def test_a_very_long_tail_does_not_spoil_the_reference():
    terms = BARRIER | {"volatility": 1.2, "maturity": 3, "dates": 24}
    terms |= {"barrier": 70, "knock": "down-and-out"}
    assert_right(qamc.price(epsilon=0.05, seed=1, **terms), pricers.barrier(**terms), 0.05, 1e-3)


def test_a_jump_that_every_replicate_misplaces_is_in_the_reference_error():
    terms = {"payoff": "barrier-put", "strike": 105.233, "barrier": 72.929, "knock": "down-and-out"}
    terms |= {"spot": 100, "rate": 0.001, "dividend": 0.033, "volatility": 0.284}
    terms |= {"maturity": 0.454, "dates": 1}
    result = qamc.price(epsilon=0.01, seed=1, **terms)
    gap = result.grid_price - pricers.barrier(**terms)
    assert result.errors.grid == pytest.approx(gap, abs=result.errors.reference)


def test_the_price_moves_with_every_barrier():
    prices = [qamc.price(**MONTHLY | {"barrier": b}, epsilon=0.02).price for b in range(121, 127)]
    assert np.diff(prices).min() > 0.15


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_prices_a_path(method, encoding):
    if METHODS[method].needs_signed if encoding == "square-root" else METHODS[method].only_root:
        method = "bayesian"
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


@pytest.mark.parametrize(
    ("options", "price"),
    [
        (ASIAN | {"volatility": 0, "rate": 0, "strike": 90}, 10),
        (ASIAN | {"maturity": 0, "strike": 90}, 10),
        (BARRIER | {"barrier": 1e6}, 9.413403),
        (BARRIER | {"barrier": 1e6, "knock": "up-and-in"}, 0),
        (BARRIER | {"barrier": 105, "strike": 110}, 0),
    ],
)
def test_edge_terms_get_the_right_price(options, price):
    assert_right(qamc.price(dates=20, epsilon=0.02, seed=1, **options), price, 0.02, 1e-6)


@pytest.mark.parametrize(("qubits", "form"), [(1, "compact"), (3, "arithmetic")])
def test_the_users_sizes_keep_the_grids_interval_and_warn(qubits, form):
    result = qamc.price(qubits=qubits, epsilon=0.01, seed=1, **MONTHLY)
    assert (result.inputs["form"], result.guarantee) == (form, "proved")
    assert covers(result) and not covers(result, MONTHLY_PRICE)
    assert result.errors.grid == pytest.approx(result.grid_price - MONTHLY_PRICE, rel=0.05)
    (warning,) = result.warnings
    assert "below the model's, more than ε: leave out --qubits" in warning
    assert not qamc.price(qubits=6, epsilon=0.01, **MONTHLY).warnings


def test_the_users_steps_are_kept_and_their_error_is_reported():
    result = qamc.price(scheme="euler", steps=1, seed=1)
    euler = math.exp(-0.01) * 0.5 * (0.02 * 0.50798 + 0.39886)
    assert covers(result, euler)
    assert result.errors.time_step == pytest.approx(euler - result.closed_form_price, abs=2e-4)
    assert "leave out --steps" in result.warnings[0]


def test_a_formula_on_the_papers_grid_has_a_grid_error():
    typed, named = (qamc.price(payoff=payoff, grid=(0.01, 3)) for payoff in ("max(S-1,0)", "call"))
    assert typed.errors.grid == pytest.approx(named.errors.grid)


@pytest.mark.parametrize(
    "limit",
    [
        {"noise": "depolarizing:1e-9"},
        {"device": "line"},
        {"backend": "qsim"},
        {"backend": cirq.Simulator(seed=1), "method": "monte-carlo"},
        {"loader_rank": 2},
        {"form": "compact"},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_what_cannot_take_a_wide_circuit_gets_a_table_and_a_wider_interval(limit):
    trade = MONTHLY | {"dates": 7, "barrier": 126}
    epsilon = 0.1
    result = qamc.price(epsilon=epsilon, max_k=3, seed=1, **trade, **limit)
    assert result.inputs["form"] == "compact"
    assert covers(result, pricers.barrier(knock="up-and-out", **trade))
    assert any("widened" in w and "needs a table" in w for w in result.warnings)


def test_an_epsilon_out_of_reach_widens_the_interval_and_says_why(monkeypatch):
    for module in (sizing, search):
        monkeypatch.setattr(module, "QUICK_WORK", 1e5)
        monkeypatch.setattr(module, "FULL_WORK", 1e6)
    result = qamc.price(epsilon=1.1e-5, seed=1, **MONTHLY)
    assert covers(result, MONTHLY_PRICE)
    assert "out of reach" in result.warnings[0] and "limits on work" in result.warnings[0]


def test_build_problem_gives_a_table_and_can_be_told_epsilon():
    contract = c.BarrierCall(12, 100, 126)
    rough, fine = (qamc.build_problem(MARKET, contract, epsilon=e) for e in (None, 0.01))
    for problem in (rough, fine):
        total = problem.discount_factor * problem.probabilities @ problem.payoffs
        assert total == pytest.approx(problem.grid_price)
        assert_right(qamc.price(problem, epsilon=0.01, seed=1), MONTHLY_PRICE, 0.01, 5e-5)
    assert "sized for no ε" in rough.warnings[0]
    assert fine.grid_price == pytest.approx(MONTHLY_PRICE, abs=5e-3)
    assert qamc.price(fine, epsilon=0.1).grid_price == fine.grid_price
    assert qamc.price(fine, epsilon=0.1, backend="statevector").inputs["form"] == "compact"
    finer = qamc.price(fine, epsilon=1e-3, seed=1)
    assert_right(finer, MONTHLY_PRICE, 1e-3, 5e-5)


def test_a_problem_that_was_changed_is_priced_as_it_stands():
    problem = qamc.build_problem(MARKET, c.BarrierCall(3, 100, 126))
    doubled = replace(problem, payoffs=2 * problem.payoffs)
    assert qamc.price(doubled, epsilon=0.01).grid_price == pytest.approx(2 * problem.grid_price)


def test_a_problem_on_lambdas_still_pickles():
    problem = qamc.build_problem(
        Diffusion(1, 0, lambda t, s: 0, lambda t, s: s), c.Put(1), qubits=2
    )
    copy = pickle.loads(pickle.dumps(problem))
    assert copy.grid_price == problem.grid_price
    assert "without its model" in copy.warnings[0]


def test_resources_and_export_count_the_circuit_that_is_priced():
    asked = MONTHLY | {"epsilon": 0.01}
    result = qamc.price(seed=1, **asked)
    last = result.rounds[-1]
    counted, exported = qamc.resources(k=last.k, **asked), qamc.circuit(k=last.k, **asked)
    assert (counted.k_bound, counted.qubits) == (result.k_bound, result.qubits)
    for row in (counted.rows[0], exported):
        assert (row.depth, row.gates) == (last.depth, last.gates)
    assert {"adder", "comparator", "loader"} < counted.rows[0].gates_by_block.keys()


def test_a_wide_circuit_is_summed_up_and_not_drawn():
    shown = repr(qamc.circuit(**MONTHLY | {"dates": 60, "qubits": 3}))
    assert "118 Add" in shown and "too many to draw" in shown


def test_compare_takes_the_backends_that_can_run_the_circuit():
    compared = qamc.compare(dates=20, epsilon=0.05, seed=1, **ASIAN)
    assert [(row.backend, row.exact) for row in compared.rows] == [
        ("marginal", True),
        ("sampled", False),
    ]
    assert compared.rows[1].price == pytest.approx(compared.rows[0].price, abs=0.1)


def test_long_work_reports_its_dates():
    lines = []
    qamc.price(on_progress=lines.append, epsilon=0.007, **MONTHLY | {"barrier": 127.3})
    assert any(line.startswith("writing") and line.endswith("date 7 of 12") for line in lines)
    assert any(line.startswith("summing") and line.endswith("date 12 of 12") for line in lines)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (ASIAN | {"dates": 10**9}, "at most 4,096 time steps.*lower --dates"),
        ({"steps": 10**6}, "lower --steps"),
        ({"spots": [1] * 65, "volatilities": [0.2] * 65}, "at most 64 assets"),
        (ASIAN | {"dates": 52, "noise": "depolarizing:1e-4"}, "--noise needs a table"),
        (ASIAN | {"dates": 52, "qubits": 17}, "lower --qubits"),
        (ASIAN | {"dates": 52, "qubits": 11, "backend": "marginal"}, "use --backend sampled"),
        (MONTHLY | {"form": "arithmetic", "backend": "qsim", "qubits": 3}, "--backend auto"),
    ],
)
def test_past_a_limit_the_refusal_has_advice(options, words):
    with pytest.raises(qamc.LimitError, match=words):
        qamc.price(**options)
