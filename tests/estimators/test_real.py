import math
from itertools import pairwise

import numpy as np
import pytest

import qamc
from qamc.estimators import METHODS, real
from qamc.estimators.protocol import Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared import FORWARD, GRID
from tests.support import covers
from tests.support.estimates import (
    DIRECT,
    GAMMA,
    SIGNED,
    angle_miss,
    assert_fewest,
    hoeffding_miss,
    recorded,
    spy,
)


def run(a, epsilon, rng, q=2.0, gamma=0.05, max_k=None, method="mrqae"):
    coin, goal = IdealCoin(a, SIGNED, rng), Goal(epsilon, gamma, SIGNED, max_k)
    return METHODS[method](q).estimate(coin, goal, rng), coin, METHODS[method](q).bounds(goal)


@pytest.mark.parametrize("method", ["mrqae", "rqae", "iqae", "miqae"])
@pytest.mark.parametrize("cap", [0, 7])
def test_the_last_round_at_a_cap_spends_half_of_gamma(method, cap):
    readout = SIGNED if METHODS[method]().abilities.needs_signed else DIRECT
    found, records = recorded(method, 0.02, Goal(1e-4, GAMMA, readout, cap))
    k, shift, shots, _ = records[-1]
    assert_fewest(angle_miss, shots, (2 * k + 1) * 1e-4, GAMMA / 2)
    assert np.ptp(readout.angle(np.array([found.low, found.high]), shift)) == pytest.approx(2e-4)


@pytest.mark.parametrize("cap", [None, 60])
@pytest.mark.parametrize("method", ["mrqae", "rqae"])
def test_the_real_methods_other_rounds_keep_to_the_rest(method, cap, monkeypatch):
    calls, goal, estimator = [], Goal(1e-4, GAMMA, SIGNED, cap), METHODS[method]()
    monkeypatch.setattr(real, "hoeffding", spy(real.hoeffding, calls))
    _, records = recorded(method, 0.21, goal)
    rounds = [k for k, *_ in records[2 : len(records) - (cap is not None)]]
    assert [gamma for *_, gamma in calls] == [estimator.round(goal, k)[1] for k in rounds]
    if method == "rqae":
        gain = math.asin(math.sin(math.pi / 16)) / math.asin(2e-4)
        spent = estimator.round(goal, 0)[1] * math.log2(8 * gain)
        assert spent == pytest.approx(GAMMA if cap is None else GAMMA / 2)
    else:
        # The shares grow with the multiplier, which doubles: their sum is twice the last.
        deepest = goal.capped(estimator.k_max(goal))
        assert 2 * estimator.round(goal, deepest)[1] == pytest.approx(GAMMA / 2)


@pytest.mark.parametrize("method", ["mrqae", "rqae"])
def test_the_first_round_allows_for_both_of_its_coins(method):
    goal = Goal(0.3, GAMMA, SIGNED)
    found, ((_, shift, shots, _), _) = recorded(method, 0.0, goal)
    radius = shift * (found.high - found.low)
    assert hoeffding_miss(shots, radius) == pytest.approx(METHODS[method]().round(goal, 0)[1])


@pytest.mark.parametrize(
    ("epsilon_a", "k_max", "first_shots", "calls"),
    [(1e-2, 39, 258, 3.6e4), (1e-3, 393, 322, 3.2e5), (1e-4, 3927, 384, 3.2e6)],
)
def test_bounds_shots_and_calls_match_the_reference(epsilon_a, k_max, first_shots, calls):
    largest = 3.5 * math.exp(-0.01)
    result = qamc.price(shift="hadamard", epsilon=epsilon_a * largest, seed=1, **FORWARD)
    assert result.k_bound == k_max
    # The first round runs N_1 shots for each sign.
    assert [(r.k, r.shots, r.shift) for r in result.rounds[:2]] == [
        (0, first_shots / 2, 0.5),
        (0, first_shots / 2, -0.5),
    ]
    rng = np.random.default_rng(0)
    runs = [
        run(result.grid_price / largest / 2, epsilon_a / 2, rng)[1].oracle_calls for _ in range(400)
    ]
    assert np.median(runs) == pytest.approx(calls, rel=0.15)


@pytest.mark.parametrize("a", [-0.5, -0.2, 0, 0.37, 0.5])
@pytest.mark.parametrize(
    ("q", "epsilon", "gamma"), [(2, 1e-3, 0.05), (1.2, 1e-2, 0.3), (5, 1e-6, 0.01)]
)
def test_the_theorems_six_properties(a, q, epsilon, gamma):
    finest = math.asin(math.sin(math.pi / (4 * q))) / math.asin(2 * epsilon)
    k_max, most_rounds = math.ceil(finest - 0.5), math.log(2 * q**2 * finest, q)
    radius_0 = math.sin(math.pi / (4 * (q + 2))) ** 2 / 2
    c1, c2 = (
        math.pi / (4 * radius_0**2) * q / (q - 1),
        4 * math.sqrt(math.e) * q ** (q / (q - 1)) / (q - 1),
    )
    rng, misses = np.random.default_rng(1), 0
    for _ in range(200):
        found, coin, bounds = run(a, epsilon, rng, q, gamma)
        rounds = coin.asked[1:]
        for k, shots in rounds:
            share = gamma / 2 * (q - 1) / q * (2 * k + 1) / (2 * k_max + 1)
            asked = (
                math.sin(math.pi / (4 * (q + 2 / (2 * k + 1)))) ** 2
                if k
                else math.sin(math.pi / (2 * (q + 2)))
            )
            assert shots == math.ceil(math.log(2 / share) / (2 * (asked / 2) ** 2))  # i
        for (before, _), (after, _) in pairwise(rounds):
            assert (2 * after + 1) / (2 * before + 1) >= q or after == k_max  # ii
        assert rounds[-1][0] <= k_max == bounds.k  # iii
        assert len(rounds) <= bounds.rounds < most_rounds  # iv
        assert found.high - found.low <= 2 * epsilon  # v
        misses += not found.low - 1e-15 <= a <= found.high + 1e-15
        calls = sum(k * shots for k, shots in rounds)
        assert calls <= bounds.grover_calls < c1 / epsilon * math.log(c2 / gamma)  # vi
        assert coin.shots <= bounds.shots
    assert misses <= 200 * gamma


@pytest.mark.parametrize("method", ["mrqae", "rqae"])
@pytest.mark.parametrize("a", [-0.5, 0, 0.21, 0.5])
@pytest.mark.parametrize("cap", [0, 1, 7, 60])
def test_a_cap_is_kept_and_epsilon_is_still_reached(method, a, cap):
    rng, misses = np.random.default_rng(2), 0
    for _ in range(200):
        found, coin, bounds = run(a, 1e-4, rng, max_k=cap, method=method)
        assert max(k for k, _ in coin.asked) == cap
        assert found.high - found.low <= 2e-4 + 1e-15
        assert coin.shots <= bounds.shots
        assert sum(k * shots for k, shots in coin.asked) <= bounds.grover_calls
        misses += not found.low - 1e-15 <= a <= found.high + 1e-15
    assert misses <= 10


def test_the_bounds_are_known_before_running():
    (bound, _), result = qamc.resources(**FORWARD).totals, qamc.price(seed=1, **FORWARD)
    assert result.max_k <= bound.max_k == result.k_bound
    assert len(result.rounds) - 1 <= bound.rounds
    assert result.grover_calls <= bound.grover_calls


def test_folding_the_shift_halves_the_depth_for_a_call():
    folded, hadamard = (qamc.price(shift=shift, seed=1, **GRID) for shift in ("folded", "hadamard"))
    assert hadamard.k_bound == pytest.approx(2 * folded.k_bound, abs=2)
    assert (folded.qubits, hadamard.qubits) == (6, 7)
    assert covers(folded) and covers(hadamard)
