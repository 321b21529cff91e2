import math
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import qamc
from benchmarks import accuracy, references
from qamc import contracts as c
from qamc.models import CEV, Basket, BlackScholes, Diffusion, Distribution, OrnsteinUhlenbeck
from tests.support import covers

PAPER = BlackScholes(1, 0.01, 0.5)
FIVE = [c.Call, c.Put, c.DigitalCall, c.DigitalPut, c.Forward]


@pytest.mark.parametrize(
    ("contract", "expectation", "discounted"),
    [
        (c.Call(1), 0.201880103159, 0.199871362570),
        (c.Put(1), 0.192903229589, 0.190983810384),
        (c.DigitalCall(1), 0.365762346698, 0.362122950540),
        (c.DigitalPut(1), 0.634237653302, 0.627926883209),
        (c.Forward(1.5), -0.491023126430, -0.486137364689),
    ],
)
def test_the_papers_grid_gives_the_authors_values(contract, expectation, discounted):
    problem = qamc.build_problem(PAPER, contract, grid=(0.01, 5))
    assert problem.probabilities @ problem.payoffs == pytest.approx(expectation, abs=1e-10)
    assert problem.grid_price == pytest.approx(discounted, abs=1e-10)
    assert not problem.warnings


@given(
    spot=st.sampled_from([0.01, 1, 4500]),
    moneyness=st.floats(0, 4),
    rate=st.floats(-0.05, 0.2),
    dividend=st.floats(0, 0.1),
    volatility=st.floats(0.01, 2.5),
    maturity=st.sampled_from([2 / 365, 0.5, 30]),
    qubits=st.sampled_from([1, 5, 9]),
)
@pytest.mark.parametrize("kind", FIVE)
def test_the_automatic_grid_is_exact(
    kind, spot, moneyness, rate, dividend, volatility, maturity, qubits
):
    model = BlackScholes(spot, rate, volatility, dividend)
    problem = qamc.build_problem(model, kind(spot * moneyness, maturity=maturity), qubits=qubits)
    assert problem.grid_price == pytest.approx(problem.closed_form_price, abs=1e-9 * max(spot, 1))


@pytest.mark.parametrize("strike", [0.3, 1, 1.7, 9])
def test_a_cell_edge_lies_on_the_strike(strike):
    assert set(qamc.build_problem(PAPER, c.DigitalCall(strike)).payoffs.round(9)) == {0, 1}


@pytest.mark.parametrize("payoff", ["call", "put", "digital-call", "digital-put"])
@pytest.mark.parametrize("greek", [None, "delta", "gamma", "vega"])
def test_prices_and_greeks_match_quantlib(payoff, greek):
    market = {"spot": 110, "rate": -0.01, "volatility": 0.3, "dividend": 0.02}
    expected = getattr(references.european(payoff, 100, **market), greek or "NPV")()
    result = qamc.price(payoff=payoff, strike=100, greek=greek, epsilon=1e-5, seed=1, **market)
    assert result.closed_form_price == pytest.approx(expected, abs=1e-10)
    assert result.grid_price == pytest.approx(expected, abs=1e-10)
    assert covers(result, expected)


def test_gaps_to_quantlib_shrink_as_qubits_are_added():
    for name, case in accuracy.cases(2**15).items():
        first, *_, last = np.abs(accuracy.gaps(*case))
        assert last < max(first / 8, 1e-12), name
        assert last < 2e-3, name


def test_the_grid_price_is_not_passed_off_as_black_scholes():
    options = {"spot": 2, "strike": 1.896, "rate": 0.05, "volatility": 0.4, "maturity": 40 / 365}
    coarse = qamc.price(qubits=3, grid=(1.209, 2.813), **options)
    assert (coarse.grid_price, coarse.closed_form_price) == pytest.approx(
        (0.1615, 0.1697), abs=1e-3
    )
    assert coarse.errors.grid == pytest.approx(coarse.grid_price - coarse.closed_form_price)
    assert qamc.price(qubits=3, **options).grid_price == pytest.approx(0.1697, abs=1e-4)


@pytest.mark.parametrize(
    ("grid", "words"), [((0.5, 1.5), "cuts off"), ((0, 900), "half the probability")]
)
def test_a_poor_grid_draws_a_warning(grid, words):
    (warning,) = qamc.build_problem(PAPER, c.Call(1), grid=grid).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("contract", "formula"),
    [
        (c.Straddle(1.1), "abs(S - 1.1)"),
        (c.CallSpread([0.9, 1.2]), "min(max(S - 0.9, 0), 0.3)"),
        (c.PutSpread([0.9, 1.2]), "min(max(1.2 - S, 0), 0.3)"),
        (c.Butterfly([0.8, 1, 1.2]), "max(0.2 - abs(S - 1), 0)"),
        (c.Collar([0.9, 1.2]), "max(0.9 - S, 0) - max(S - 1.2, 0)"),
        (c.DigitalPut(0.7), "(0 <= S < 0.7)"),
    ],
)
def test_strategies_and_formulas_agree(contract, formula):
    named, typed = (qamc.build_problem(PAPER, x) for x in (contract, c.Expression(formula)))
    assert typed.grid_price == pytest.approx(named.closed_form_price, abs=1e-11)
    assert named.grid_price == pytest.approx(named.closed_form_price, abs=1e-11)


@pytest.mark.parametrize(
    ("formula", "mean"),
    [
        ("S^2", math.exp(0.27)),
        ("log(S)", -0.115),
        ("sqrt(S)", math.exp(-0.02625)),
        ("2/S", 2 * math.exp(0.24)),
        ("+".join(["S"] * 99), 99 * math.exp(0.01)),
    ],
)
def test_curved_formulas_match_lognormal_moments(formula, mean):
    assert qamc.build_problem(PAPER, c.Expression(formula)).grid_price == pytest.approx(
        mean * math.exp(-0.01)
    )


@pytest.mark.parametrize(
    "formula",
    [
        "S.real",
        "S[0]",
        "lambda: S",
        "'text'",
        "K + S",
        "sin(S)",
        "max(S)",
        "max(S, 1, key=abs)",
        "S == 1",
        "S +",
        "1j*S",
        "9**9**9",
        "S**S",
        "S*exp(exp(exp(9)))",
        "S/0",
        "exp(S)",
        "log(S - 1)",
        "abs(" * 30 + "S" + ")" * 30,
        "S+" * 400 + "S",
    ],
)
def test_bad_formulas_are_refused(formula):
    with pytest.raises(qamc.InputError, match="--payoff"):
        qamc.price(payoff=formula)


def test_a_formula_is_never_run(tmp_path):
    with pytest.raises(qamc.InputError):
        qamc.price(payoff=f"open({str(tmp_path / 'made')!r}, 'w')")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("model", "contract", "qubits", "tolerance"),
    [
        (PAPER, c.AsianPut(3, 1.1), 5, 2e-4),
        (PAPER, c.Cliquet(2, -0.2, 0.1), 8, 1e-4),
        (PAPER, c.BarrierPut(2, 1, 0.7, "down-and-in"), 8, 2e-3),
        (OrnsteinUhlenbeck(1, 0.02, 0.3, 2, 1.2), c.Call(1.1), 5, 0),
        (CEV(1, 0.02, 0.4, 0.5), c.Put(1), 4, 3e-4),
        (
            Basket([1, 2, 1], 0.02, [0.2, 0.3, 0.4], [0.5, -0.2, 0.1], [1, 1, -2]),
            c.Call(1),
            5,
            3e-4,
        ),
        (Distribution([1, 2, 4], [0.5, 0.3, 0.2], 0.1), c.Forward(3), 5, 0),
    ],
)
def test_tables_agree_with_classical_monte_carlo(model, contract, qubits, tolerance):
    sampled = qamc.monte_carlo(model, contract, samples=400_000, seed=1)
    problem = qamc.build_problem(model, contract, qubits=qubits)
    for exact in {problem.grid_price, problem.closed_form_price} - {None}:
        assert exact == pytest.approx(sampled.price, abs=4 * sampled.standard_error + tolerance)


def test_knock_in_and_out_sum_to_the_vanilla():
    prices = [
        qamc.build_problem(PAPER, c.BarrierCall(4, 1, 1.4, f"up-and-{end}")).grid_price
        for end in ("in", "out")
    ]
    assert min(prices) > 0.01
    assert sum(prices) == pytest.approx(qamc.build_problem(PAPER, c.Call(1), steps=4).grid_price)


def test_perfectly_correlated_twins_are_one_asset():
    twins = qamc.build_problem(Basket([1, 1], 0.01, [0.5, 0.5], 1), c.Call(1), qubits=7)
    assert twins.grid_price == pytest.approx(references.european("call", 1).NPV(), abs=1e-4)


def test_euler_maruyamas_weak_error_falls_as_one_over_steps():
    steps, square = [2, 4, 8, 16], c.Expression("S^2")
    errors = [
        math.exp(0.26)
        - qamc.build_problem(PAPER, square, steps=m, scheme="euler", qubits=1).grid_price
        for m in steps
    ]
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.05)


def test_errors_are_separated_and_sum_to_the_gap():
    result = qamc.price(steps=2, scheme="euler", qubits=7, epsilon=1e-2)
    assert abs(result.errors.grid) < 1e-4 < 1e-3 < abs(result.errors.time_step)
    gap = result.grid_price - result.closed_form_price
    assert result.errors.grid + result.errors.time_step == pytest.approx(gap)


def test_a_users_diffusion_is_stepped_like_a_built_in_one():
    own = Diffusion(1, 0.01, lambda t, s: 0.01 * s, lambda t, s: 0.5 * s)
    expected = qamc.build_problem(PAPER, c.Call(1), scheme="euler").grid_price
    assert qamc.build_problem(own, c.Call(1)).grid_price == pytest.approx(expected)


def test_monte_carlo_runs_in_bounded_memory():
    tracemalloc.start()
    result = qamc.monte_carlo(PAPER, c.Call(1), samples=8_000_000, seed=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 8_000_000 / 2
    assert covers(result, references.european("call", 1).NPV())


def test_the_classical_sample_count_gives_the_same_half_width():
    needed = qamc.price(payoff="put", epsilon=2e-3).classical_samples
    low, high = qamc.monte_carlo(PAPER, c.Put(1), samples=needed, seed=0).interval
    assert (high - low) / 2 == pytest.approx(2e-3, rel=0.03)


@pytest.mark.parametrize("options", [{}, {"qubits": 1}, {"form": "arithmetic", "qubits": 9}])
def test_the_classical_sample_count_has_the_spread_within_cells(options):
    """A call at 3 has all its payoff in the last cell. Its variance is by Black's formulas."""
    d = (math.log(1 / 3) + 0.01 - 0.125) / 0.5
    moments = [math.exp(0.01 * n + 0.125 * n * (n - 1)) * ndtr(d + 0.5 * n) for n in range(3)]
    variance = moments[2] - 6 * moments[1] + 9 * moments[0] - (moments[1] - 3 * moments[0]) ** 2
    needed = 1.959964**2 * math.exp(-0.02) * variance / 1e-6
    assert qamc.price(strike=3, **options).classical_samples == pytest.approx(needed, rel=2e-3)


def test_cevs_euler_step_is_absorbed_at_zero():
    assert CEV(1, 0, 1, 0.5).euler_step(0, np.array([0.1]), 1, np.array([-3.0])) == 0
