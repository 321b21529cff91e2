import math
from itertools import product

import numpy as np
import pytest

import qamc
from qamc.estimators import robust
from qamc.estimators.protocol import Goal
from qamc.estimators.staged import Staged
from qamc.pipeline.coin import FadingCoin
from tests.estimators.test_robust import faults_of
from tests.shared import FORWARD, ROOT
from tests.shared.coins import PROBABILITY, RecordingCoin, covered, hard_values
from tests.shared.cramer_rao import EPSILON, MOST_CALLS, STAGED, bound, typical
from tests.support import covers, half_width
from tests.support.estimates import SIGNED, SQUARE_ROOT, assert_covers, spy

READOUTS = pytest.mark.parametrize("readout", [SIGNED, SQUARE_ROOT], ids=["signed", "root"])


def run(value, goal, seed=0):
    rng = np.random.default_rng(seed)
    coin = RecordingCoin(value, goal.readout, rng)
    return Staged().estimate(coin, goal, rng), coin


@pytest.mark.parametrize(("cap", "most"), MOST_CALLS.items())
def test_its_calls_on_the_papers_call(cap, most):
    assert typical(STAGED, PROBABILITY, EPSILON, cap, "signed", 21)[0] <= most


@pytest.mark.parametrize("readout", ["signed", "square-root"])
@pytest.mark.parametrize("cap", [1, 3, 10, 100])
def test_it_is_near_the_cramer_rao_bound_in_the_middle_half(readout, cap):
    epsilon = (0.012 if cap >= 10 else 0.003) / (2 * cap + 1)
    for p in np.linspace(0.25, 0.75, 9):
        calls, circuits = typical(STAGED, p, epsilon, cap, readout, 3)
        assert 1 < calls / bound(p, epsilon, cap, readout) <= 1.25 and circuits <= 12


@READOUTS
def test_every_run_reaches_epsilon_within_the_bounds_that_were_known_before_it(readout):
    for epsilon, cap, gamma in product((0.3, 0.04, 3e-3, 1e-6), (None, 0, 1, 4, 50), (0.4, 1e-4)):
        goal = Goal(epsilon, gamma, readout, cap)
        bounds = Staged().bounds(goal)
        for seed, value in enumerate(hard_values(goal)[::2]):
            found, coin = run(value, goal, seed)
            assert 0 < found.high - found.low <= 2 * epsilon * (1 + 1e-9) and not found.shortfall
            assert max(k for k, _ in coin.asked) <= goal.capped(bounds.k)
            assert len(coin.asked) <= bounds.rounds and coin.shots <= bounds.shots
            assert sum(k * shots for k, shots in coin.asked) <= bounds.grover_calls
            assert coin.oracle_calls <= bounds.oracle_calls


@READOUTS
@pytest.mark.parametrize("faults", [None, faults_of(1e-3)])
def test_the_rounds_shares_sum_to_gamma_and_the_last_has_most(monkeypatch, readout, faults):
    calls = []
    monkeypatch.setattr(robust, "believed", spy(robust.believed, calls))
    _, coin = run(0.3, Goal(1e-3, 0.05, readout, 5, faults=faults))
    shares = [gamma for _, _, gamma, _ in calls]
    assert len(shares) == len(coin.asked) and shares[-1] > 0.7 * 0.05
    assert sum(shares) == pytest.approx(0.05, rel=1e-12)


@READOUTS
@pytest.mark.parametrize("cap", [None, 2])
def test_it_covers_at_the_ends_and_on_the_quadrants_edges(readout, cap):
    goal = Goal(0.01, 0.2, readout, cap)
    for seed, p in enumerate((0, 0.0202, 0.0955, 0.25, 0.5, 1)):
        assert_covers(covered(Staged(), goal, readout.limits[0] + p, 160, seed), 160, 0.8)


@READOUTS
@pytest.mark.parametrize(
    ("faults", "is_reached"),
    [(faults_of(5e-4), True), (faults_of(1e-5, constant=0.15), True), (faults_of(0.02), False)],
)
def test_widened_rounds_cover_whatever_the_faulty_shots_give(readout, faults, is_reached):
    goal, rng = Goal(1e-3, 0.05, readout, faults=faults), np.random.default_rng(0)
    first = -math.log(faults(0, 0).sound)
    hazards, found = (first, -math.log(faults(1, 0).sound) - first), []
    for value, floor in product(readout.limits[0] + np.linspace(0.02, 0.98, 15), (0, 1)):
        coin = FadingCoin(value, readout, rng, hazards=hazards, floor=floor)
        estimate = Staged().estimate(coin, goal, rng)
        found.append(estimate.low <= value <= estimate.high)
        assert (estimate.shortfall is None) == is_reached
        assert max(k for k, _ in coin.asked) <= Staged().bounds(goal).k
    assert sum(found) >= 27


@pytest.mark.parametrize(
    "options",
    [{}, {"shift": "hadamard"}, {"encoding": "square-root"}, {"max_k": 3}, {"max_depth": 3000}],
    ids=str,
)
def test_it_prices_the_papers_forward_with_its_sign(options):
    result = qamc.price(variant="staged", epsilon=2e-3, seed=1, **FORWARD, **options)
    assert result.price == pytest.approx(-0.486137, abs=2e-3) and half_width(result) <= 2e-3
    assert result.guarantee == "proved" and result.max_k <= result.k_bound
    assert all(r.depth and r.two_qubit_gates for r in result.rounds) and "q" not in result.inputs


def test_it_prices_a_barrier_and_a_book():
    barrier = {"payoff": "barrier-call", "barrier": 1.8, "dates": 4, "epsilon": 5e-3}
    assert covers(qamc.price(variant="staged", max_k=5, seed=1, **barrier))
    book = qamc.price_book(ROOT / "examples" / "book.csv", variant="staged", epsilon=1, seed=1)
    assert covers(book) and book.guarantee == "proved"


def test_resources_gives_the_most_that_a_run_can_cost():
    options = {"variant": "staged", "max_k": 10, **FORWARD}
    most = next(t for t in qamc.resources(**options).totals if t.kind == "bound").oracle_calls
    assert most / 5 < qamc.price(seed=1, **options).oracle_calls <= most


def test_algorithm_1_says_what_staged_would_have_cost(cli):
    said, staged = (qamc.price(seed=1, max_k=10, variant=v) for v in (None, "staged"))
    assert said.staged_calls == pytest.approx(staged.oracle_calls, rel=0.15)
    assert staged.staged_calls is None
    line = f"--variant staged would take about {said.staged_calls:,} oracle calls"
    assert line in cli("price --seed 1 --max-k 10")[1]


def test_it_has_no_q_and_is_no_variant_of_another_method():
    with pytest.raises(qamc.InputError, match="--q has no effect"):
        qamc.price(variant="staged", q=3)
    with pytest.raises(qamc.InputError, match="as staged on rqae"):
        qamc.price(variant="staged", method="rqae")
