"""Lookbacks, autocallables, TARFs, several assets, schedules, curves, and a user's own contract."""

import math
from dataclasses import dataclass

import numpy as np
import pytest
from scipy.special import ndtr

import qamc
from benchmarks import pricers, references
from benchmarks.trades import ASIAN, AUTOCALLABLE, BARRIER, LITERATURE, TARF, M
from qamc import contracts as c
from qamc.finance.walks import Walk
from qamc.models import Basket, BlackScholes
from tests.support import assert_right


@pytest.mark.parametrize("name", LITERATURE)
def test_the_literatures_prices_are_inside_their_intervals(name):
    """At five times the ε of benchmarks/contracts.py, which is 25 times quicker."""
    options, epsilon, price = LITERATURE[name]
    result = qamc.price(epsilon=5 * epsilon, seed=1, **options)
    assert_right(result, price, 5 * epsilon, rounding=epsilon / 10)


def paid(contract, *paths, rate=0.0, spot=100):
    return Walk.of(BlackScholes(spot, rate, 0.2), contract).payoffs_at(np.array(paths, float))


def test_an_autocallable_pays_as_its_terms_say():
    contract = c.Autocallable(4, call_dates=2, call_level=1.1, barrier=0.7, coupon=0.02)
    paths = [
        [120, 105, 90, 95],  # high only between call dates
        [60, 110, 50, 50],  # called first, at the level, though knocked
        [100, 100, 60, 115],  # called last
        [70, 90, 90, 95],  # knocked, at the barrier
        [70, 90, 90, 105],  # knocked, but ends above
    ]
    expected = [0, 0.02 * math.exp(0.05), 0.04, -0.05, 0]
    assert paid(contract, *paths, rate=0.1) == pytest.approx(expected)


def test_a_tarf_pays_as_its_terms_say():
    contract = c.Tarf(3, strike=20, target=5, barrier=30, loss_level=15, gearing=2, maturity=3)
    first, second = math.exp(0.2), math.exp(0.1)
    paths = {
        (22, 15, 14): 2 * first - 12,
        (22, 30, 14): 2 * first,
        (23, 24, 10): 3 * first + 2 * second,
        (25, 10, 10): 5 * first,
        (14, 29, 29): -12 * first + 9 * second + 8,
    }
    assert paid(contract, *paths, rate=0.1, spot=20) == pytest.approx(list(paths.values()))


@pytest.mark.parametrize(
    ("kind", "strike", "without", "with_today"),
    [
        (c.LookbackCall, 90, 8, 10),
        (c.LookbackPut, 99, 7, 7),
        (c.LookbackCall, None, 3, 3),
        (c.LookbackPut, None, 3, 5),
    ],
)
def test_a_lookback_pays_as_its_terms_say(kind, strike, without, with_today):
    found = [paid(kind(3, strike, today), [98, 92, 95])[0] for today in (False, True)]
    assert found == [without, with_today]


@pytest.mark.parametrize("payoff", ["lookback-call", "lookback-put"])
def test_a_floating_lookback_meets_spitzers_identity(payoff):
    """n · E[record_n] = Σ_k E[record of (1, R_k)] · E[record_(n-k)], for k dates' R_k."""
    side, n = 1 if payoff == "lookback-put" else -1, 14
    ends = [
        1 + side * pricers.black(math.exp(0.03 * k / n), 1, 0.2 * math.sqrt(k / n), side)
        for k in range(1, n + 1)
    ]
    records = [1.0]
    for m in range(1, n + 1):
        records.append(np.dot(ends[:m], records[::-1]) / m)
    result = qamc.price(payoff=payoff, dates=n, include_spot=True, epsilon=0.1, seed=1, **M)
    assert_right(result, side * 100 * (math.exp(-0.03) * records[-1] - 1), 0.1)
    assert "strike" not in result.inputs


def test_a_target_met_on_the_first_date_is_discounted_from_it():
    sure = TARF | {"strike": 5, "loss_level": 1, "barrier": 1000, "rate": 0.2}
    assert_right(qamc.price(epsilon=1e-3, seed=1, **sure), 5 * math.exp(-0.2 / 26), 1e-3)


@pytest.mark.parametrize("correlation", [1, -1, 0.3])
def test_the_best_of_two_meets_margrabes_formula(correlation):
    deviation = math.sqrt(0.04 + 0.09 - 0.12 * correlation)
    market = {"spots": [50, 200], "volatilities": [0.2, 0.3], "correlation": correlation}
    for combine, price in (("best", 2 * ndtr(deviation / 2)), ("worst", 2 * ndtr(-deviation / 2))):
        terms = {"payoff": "forward", "strike": 0, "combine": combine, "form": "arithmetic"}
        assert_right(qamc.price(seed=1, **market, **terms), price, 1e-3)


def test_assets_that_move_as_one_follow_one_path():
    twins = {"spots": [100, 50, 7], "volatilities": [0.2] * 3, "correlation": 1, "rate": 0.03}
    terms = {"payoff": "barrier-call", "strike": 1, "barrier": 1.26, "dates": 12, "combine": "best"}
    assert_right(qamc.price(epsilon=5e-4, seed=1, **twins, **terms), 0.031384, 5e-4, 1e-6)


def test_a_full_correlation_matrix_is_read_in_any_shape(cli_json):
    rows = [[1, 0.5, -0.2], [0.5, 1, 0.1], [-0.2, 0.1, 1]]
    market = {"spots": [1, 2, 3], "volatilities": [0.2, 0.3, 0.4], "qubits": 2, "strike": 2}
    prices = {
        qamc.price(correlation=shape, **market).grid_price
        for shape in (rows, np.array(rows), [0.5, -0.2, 0.1], "1,.5,-.2; .5,1,.1; -.2,.1,1")
    }
    assert len(prices) == 1
    model, contract = Basket([1, 2, 3], 0.01, [0.2, 0.3, 0.4], rows), c.AsianCall(8, 2)
    result = qamc.price(qamc.build_problem(model, contract), epsilon=2e-3, seed=1)
    assert result.price == pytest.approx(qamc.monte_carlo(model, contract, seed=1).price, abs=3e-3)


def test_an_autocallable_on_several_assets_is_on_the_worst_unless_told():
    asked = (
        AUTOCALLABLE | {"dates": 5, "qubits": 1, "epsilon": 0.1} | more
        for more in ({}, {"combine": "sum"})
    )
    assert [qamc.price(**each).inputs["combine"] for each in asked] == ["worst", "sum"]


def test_dates_at_given_times_meet_quantlib():
    days = [10, 20, 100, 300, 500]
    price = references.geometric_asian(100, [references.TODAY + d for d in days], **M).NPV()
    times = [day / 360 for day in days]
    result = qamc.price(average="geometric", times=times, epsilon=0.01, seed=1, **ASIAN)
    assert_right(result, price, 0.01)
    assert result.inputs["maturity"] == times[-1]
    assert c.AsianCall(times, 100) == c.AsianCall(5, 100, times=tuple(times), maturity=times[-1])


def test_curves_are_a_change_of_clock(cli_json):
    """With the rate in proportion to the variance, these uneven dates are 12 even ones."""
    times = ",".join(str(t) for t in [*(np.arange(1, 7) / 48), *(1 / 8 + np.arange(1, 7) / 3)])
    curves = "--volatility 0.125:40%,2:0.1 --rate 0.125:0.12,1:0.0075"
    terms = "--payoff barrier-call --spot 100 --strike 100 --barrier 126 --epsilon 0.01 --seed 1"
    low, high = cli_json(f"price {terms} --times {times} {curves}")["interval"]
    assert low <= 3.1384 <= high < low + 0.02


@pytest.mark.parametrize("greek", [None, "vega", "rho"])
def test_a_european_on_curves_has_their_means(greek):
    def black(rate=0.0, volatility=0.0):
        total = 0.05 * 0.5 + 0.01 * 1.5 + 2 * rate
        deviation = math.sqrt(0.5 * (0.1 + volatility) ** 2 + 1.5 * (0.3 + volatility) ** 2)
        return pricers.black(1, math.exp(-total), deviation)

    name = {"vega": "volatility", "rho": "rate"}.get(greek)
    value = (black(**{name: 1e-5}) - black(**{name: -1e-5})) / 2e-5 if greek else black()
    result = qamc.price(
        rate=[(0.5, 0.05), (1, 0.01)], volatility="0.5:0.1,9:0.3", maturity=2, greek=greek
    )
    assert (result.grid_price, result.closed_form_price) == pytest.approx((value, value))


@dataclass(frozen=True)
class Parisian(c.PathContract):
    """Pays 1 if at least so many dates are above the level."""

    level: float
    needed: int

    def observe(self, count, fixing):
        return count + (fixing.price > self.level)

    def pay(self, count, last):
        return count >= self.needed


def test_a_users_contract_gets_a_price_a_circuit_and_its_costs():
    """With no drift in the log, the dates above the start follow Sparre Andersen's arcsine law."""
    n, problem = 20, qamc.build_problem(BlackScholes(1, 0.02, 0.2), Parisian(20, 1.0, 15))
    law = [math.comb(2 * k, k) * math.comb(2 * (n - k), n - k) / 4**n for k in range(n + 1)]
    result = qamc.price(problem, epsilon=2e-3, seed=1)
    assert_right(result, math.exp(-0.02) * sum(law[15:]), 2e-3)
    assert result.inputs["payoff"] == "Parisian"
    assert qamc.resources(problem, epsilon=2e-3, k=0).rows[0].gates == result.rounds[0].gates
    assert "cz q[" in qamc.circuit(problem, epsilon=2e-3, k=0).to_text("qasm2")


def test_a_subclass_that_pays_otherwise_does_not_inherit_the_closed_form():
    class Capped(c.Cliquet):
        def pay(self, total, last):
            return np.minimum(total, 0.05)

    model, contract = BlackScholes(100, 0.03, 0.2), Capped(12, -0.1, 0.1)
    result = qamc.price(qamc.build_problem(model, contract), epsilon=2e-3, seed=1)
    assert result.closed_form_price is None
    assert_right(result, qamc.monte_carlo(model, contract, seed=1).price, 2e-3, rounding=4e-4)


def test_trades_that_print_alike_are_not_taken_for_each_other():
    with np.printoptions(precision=0):
        models = [Basket(np.array([spot, 1.0]), 0, [0.2, 0.3]) for spot in (1.1, 1.3)]
        prices = [qamc.price(qamc.build_problem(model, c.Forward(0))).price for model in models]
    assert prices == pytest.approx([1.05, 1.15], abs=1e-3)


@pytest.mark.parametrize(
    "options",
    [
        BARRIER | {"barrier": 95},
        BARRIER | {"barrier": 100, "knock": "down-and-in"},
        TARF | {"barrier": 19, "dates": 2},
        AUTOCALLABLE | {"barrier": 70, "dates": 5},
    ],
)
def test_a_barrier_that_the_spot_has_breached_draws_a_warning(options):
    result = qamc.price(qubits=1, epsilon=0.1, **options)
    assert any("already at or beyond --barrier" in warning for warning in result.warnings)


THREE = "--spots 1,1,1 --volatilities .2,.2,.2"
CALLABLE = "--payoff autocallable --call-level 1.1 --barrier 0.7 --coupon 0.02"
VASICEK = "--model vasicek --volatility 0.01 --long-run-mean 0.05"
HESTON = "--model heston --variance 0.04 --long-run-variance 0.04 --vol-of-vol 0.3"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{THREE} --correlation .9,.9,-.9", "positive semidefinite"),
        (f"{THREE} --correlation .5,.5", "one for each pair of the 3 assets"),
        (f"{THREE} --correlation 1,.5,0;.4,1,0;0,0,1", "symmetric"),
        (f"{THREE} --combine worst --weights 1,1,1", "--weights has no effect"),
        ("--combine worst", "--combine has no effect"),
        (f"{CALLABLE} --dates 20 --call-dates 3", "a divisor of the 20 --dates"),
        ("--payoff autocallable", "needs --call-dates"),
        (
            "--payoff tarf --target 0 --barrier 2 --loss-level 0.5",
            "--target must be greater than 0",
        ),
        ("--payoff tarf --target 1 --barrier 2 --loss-level 1.5", "at most --strike"),
        ("--payoff asian-call --times 0.5,0.25,1", "rising"),
        ("--payoff asian-call --times 0,1", "above 0"),
        ("--payoff asian-call --times 0.5,2 --maturity 1", "the last of --times"),
        ("--payoff asian-call --times 0.5,1 --dates 3", "the number of --times"),
        ("--times 0.5,1", "--times has no effect"),
        ("--payoff cliquet --include-spot", "--include-spot has no effect"),
        ("--rate 1:0.02,0.5:0.03", "rising"),
        ("--rate 1:0.02,0.03", "as in 0.5:0.02,1:0.03"),
        ("--volatility 1:0.2,2:-0.1", "--volatility must be 0 or more"),
        ("--model cev --rate 1:0.02,2:0.03", "only under black-scholes"),
        ("--payoff american-put", "early exercise is out of scope"),
        ("--payoff bermudan_call", "early exercise is out of scope"),
        ("--model heston", "needs --variance"),
        (f"{HESTON} --correlation 1.2", "from -1 to 1"),
        (f"{HESTON} --scheme euler", "use qe"),
        (f"{HESTON} --volatility 0.2", "--volatility has no effect"),
        ("--model vasicek --payoff bond", "needs --volatility"),
        (VASICEK, "go only together"),
        ("--payoff bond", "go only together"),
        (f"{VASICEK} --payoff bond --coupon 5", "such as 0.05"),
        (f"{VASICEK} --payoff bond-call --bond-maturity 1", "after the option's --maturity"),
        ("--payoff asian-call --greek theta", "delta, gamma, vega, rho"),
        ("--payoff asian-call --greek vega --volatility 0", "greater than 0"),
    ],
)
def test_bad_terms_get_one_clear_message(cli, line, words):
    status, out, err = cli(f"price {line}")
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_study_takes_the_new_options(tmp_path):
    base = {
        "payoff": "lookback-put",
        "times": [0.5, 2],
        "rate": [[1, 0.01], [2, 0.02]],
        "qubits": 2,
    }
    frame = qamc.studies.run({"base": base, "sweep": {"include_spot": [False, True]}}, workers=1)
    assert frame["rate"].tolist() == ["1.0:0.01,2.0:0.02"] * 2
    assert frame["price"][0] < frame["price"][1]
