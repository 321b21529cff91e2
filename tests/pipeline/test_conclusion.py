import numpy as np
import pytest

import qamc
from qamc.estimators import METHODS
from tests.support import covers, random_problem
from tests.support.markets import TINY


@pytest.mark.parametrize("method", ["mrqae", "iqae", "bayesian"])
def test_the_interval_is_in_currency_whatever_the_scale(method):
    table = random_problem(7)
    unit = qamc.price(table, method=method, epsilon=0.01, seed=1)
    big = qamc.Problem.from_table(table.probabilities, table.payoffs * 1000 + 5e4, 0.9)
    scaled = qamc.price(big, method=method, epsilon=10, seed=1)
    assert scaled.interval == pytest.approx(np.array(unit.interval) * 1000 + 4.5e4)
    assert 0.1 < scaled.errors.sampling <= 10.000001


@pytest.mark.parametrize(("method", "loaders"), [("mrqae", 2), ("iqae", 1), ("qpe", 1)])
def test_call_counts_include_the_shots(method, loaders):
    seen = []
    result = qamc.price(TINY, method=method, epsilon=0.05, on_round=seen.append)
    assert tuple(seen) == result.rounds
    assert result.shots == sum(r.shots for r in seen) > len(seen)
    assert result.grover_calls == sum(r.shots * r.k for r in seen)
    assert (
        result.oracle_calls
        == 2 * result.grover_calls + result.shots
        == result.loader_calls / loaders
    )


@pytest.mark.parametrize(
    "options",
    [
        *({"method": method} for method in METHODS),
        {"method": "rqae", "variant": "srqae"},
        {"method": "rqae", "variant": "erqae"},
        {"method": "qpe", "window": "kaiser", "epsilon": 1e-4},
        {"method": "variance-scaled", "epsilon": 1e-4},
        {"method": "miqae", "sign": "split"},
        {"loader_rank": 1, "grid": (0.01, 5)},
    ],
    ids=str,
)
def test_the_narrowing_ends_on_the_results_interval_and_holds_the_price_on_the_way(options):
    usual = {"payoff": "forward", "qubits": 2, "epsilon": 0.02, "confidence": 0.999, "seed": 1}
    result = qamc.price(**usual | options)
    stages = result.narrowing
    assert (stages[-1].round, stages[-1].interval) == (len(result.rounds), result.interval)
    assert (np.diff([0, *(stage.round for stage in stages)]) > 0).all()
    for stage in stages:
        done = result.rounds[: stage.round]
        assert stage.oracle_calls == sum(r.shots * (2 * r.k + 1) for r in done)
    assert np.mean([covers(stage, result.grid_price) for stage in stages]) >= 0.9
    at_once = ("monte-carlo", "qoprime", "mlae-linear", "mlae-exponential", "mlae-jittered")
    assert len(stages) > 1 or result.method in (*at_once, "power-law", "qpe")


def test_mrqaes_first_stage_is_the_papers_first_interval():
    problem = qamc.Problem.from_table([0.25, 0.75], [-1, 1])
    result = qamc.price(problem, epsilon=0.01, seed=1)
    up, down = result.rounds[:2]
    gamma = 0.05 / 4 / (2 * result.k_bound + 1)
    radius = np.sqrt(np.log(2 / gamma) / (2 * up.shots))
    centre = (up.hits - down.hits) / (2 * up.shots)
    assert result.narrowing[0].interval == pytest.approx(2 * (centre + np.array([-radius, radius])))


def test_a_short_positions_stages_are_in_its_own_currency():
    trade = qamc.Trade("a", qamc.models.BlackScholes(1, 0, 0.5), qamc.contracts.Expression("S"), -3)
    (held,) = qamc.price_book([trade], epsilon=0.01, seed=1).estimates
    assert held.narrowing[-1].interval == held.interval
    assert all(covers(stage, -3) for stage in held.narrowing)


def test_a_measured_error_widens_the_interval_and_takes_away_its_proof():
    result = qamc.price(payoff="barrier-call", barrier=1.8, dates=6, epsilon=5e-3, seed=1)
    errors = result.to_dict()["errors"]
    assert (result.sizing, result.guarantee) == ("extrapolated", "empirical")
    assert np.ptp(result.interval) / 2 == pytest.approx(sum(map(abs, errors.values())))
    assert np.ptp(result.interval) / 2 > 1.01 * errors["sampling"]
