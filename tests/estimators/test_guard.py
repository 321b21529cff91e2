"""A user's estimator in the pipeline: it prices, and each fault of its own is told as such."""

import math
import sys
from contextlib import suppress

import numpy as np
import pytest

import qamc
from qamc.estimators import Bounds
from qamc.estimators.guard import Guarded
from qamc.estimators.protocol import AngleMap, Goal, Tally
from qamc.pipeline.coin import IdealCoin
from qamc_backends.statevector import StatevectorBackend
from tests.shared import FORWARD
from tests.support import FORWARD_PRICE
from tests.support.estimators import Ladder, Shifting, estimator

SMALL = {"qubits": 2, "epsilon": 0.01, "seed": 1}


@pytest.mark.parametrize(
    ("method", "options"),
    [
        (Ladder, {}),
        (Ladder(40), {"encoding": "direct", "sign": "split"}),
        (Ladder, {"max_k": 1}),
        (Ladder, {"max_depth": 700}),
        (Shifting, {}),
        (Shifting, {"shift": "hadamard", "max_k": 3}),
    ],
)
def test_it_finds_a_negative_price_within_its_caps(method, options):
    result = qamc.price(**FORWARD, method=method, epsilon=0.005, seed=1, **options)
    low, high = result.interval
    assert low <= FORWARD_PRICE <= high <= low + 0.01 and not result.warnings
    assert result.guarantee == ("proved" if method is Shifting else "empirical")
    assert 0 < result.max_k <= options.get("max_k", math.inf)
    assert max(r.depth for r in result.rounds) <= options.get("max_depth", math.inf)


def test_under_noise_it_has_no_guarantee_and_the_advice_has_one(cli_json):
    noise = {"qubits": 2, "epsilon": 0.004, "seed": 1, "noise": "depolarizing:1e-4", "max_k": 4}
    result = qamc.price(method=Ladder, **noise)
    assert (result.guarantee, result.noise_bias) == ("none", None)
    assert result.price == pytest.approx(result.grid_price, abs=0.005)
    flags = result.warnings[0].split("this noise, use ")[1].split(" in place")[0]
    given = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in noise.items())
    advised = cli_json(f"price {given} {flags}")
    assert advised["guarantee"] != "none" and not advised["warnings"]
    with pytest.raises(qamc.InputError, match="--robust is not supported on Ladder"):
        qamc.price(method=Ladder, robust=True, **noise)


def returning(value):
    return lambda oracle, goal, rng: oracle.read(10, 0) and value


def deaf(oracle, goal, rng):
    while True:
        with suppress(Exception):
            oracle.read(10, -1)


def deepening(oracle, goal, rng):
    for power in range(99):
        oracle.read(10, 2**power)


def endless(oracle, goal, rng):
    while True:
        oracle.read(1, 0)


FAULTS = [
    (lambda oracle, *_: oracle.read(10, 4), {"max_k": 3}, "k = 4, past the cap of 3"),
    (lambda oracle, *_: oracle.read(10, 99), {"max_depth": 200}, "past the cap"),
    (lambda oracle, *_: oracle.read(10, 1.5), {}, "k = 1.5: make it a whole number"),
    (lambda oracle, *_: oracle.read(0, 0), {}, "shots = 0: make it a whole number"),
    (lambda oracle, *_: oracle.read(math.nan, 0), {}, "shots = nan"),
    (lambda oracle, *_: oracle.read(10**400, 0), {}, "shots, far more than ε needs"),
    (lambda oracle, *_: oracle.read(10, 0, 0.1), {}, "only an estimator with signed = True"),
    (lambda oracle, *_: oracle.read(10, 0).interval(0), {}, "gamma must be between 0 and 1"),
    (lambda oracle, *_: oracle.narrowed(0.2, 0.1), {}, r"narrowed\(0.2, 0.1\): the ends are"),
    (lambda *_: 1 / 0, {}, "raised ZeroDivisionError"),
    (lambda *_: sys.exit(3), {}, "raised SystemExit: 3"),
    (lambda *_: (0.1, 0.1), {}, "without reading the oracle"),
    (deaf, {}, "k = -1"),
    (deepening, {}, "far deeper than ε needs"),
    (endless, {}, "has not finished after 100,000 circuits"),
    (returning(None), {}, "returned None: return the numbers"),
    (returning((math.nan, 0.5)), {}, "an end is NaN"),
    (returning((0.5, 0.4)), {}, "reversed"),
    (returning((1.3, 1.31)), {}, r"the value is in \[0, 1\]"),
    (returning((0.4, 0.41, 0.7)), {}, "the best guess"),
]


@pytest.mark.parametrize(("function", "options", "said"), FAULTS)
def test_a_fault_is_told_with_its_line_before_any_shot(function, options, said):
    rounds, method = [], estimator(function)
    with pytest.raises(
        qamc.InputError, match=rf"--method Mine \(test_guard.py, line \d+\) .*{said}"
    ):
        qamc.price(method=method, on_round=rounds.append, **SMALL, **options)
    assert not rounds


@pytest.mark.parametrize(
    ("attributes", "said"),
    [
        ({"guarantee": "proven"}, "guarantee = 'proven': make it 'proved' or"),
        ({"signed": "yes"}, "make it False or True"),
        ({"signed": True}, "shift = 0.6: make it a number from -1/2 to 1/2"),
        ({"bounds": lambda self, goal: 3}, "return a Bounds"),
        ({"bounds": lambda self, goal: Bounds(k=2.5)}, "the bound k = 2.5"),
        ({"estimate": lambda self, oracle: None}, r"estimate\(self, oracle, goal, rng\)"),
    ],
)
def test_a_faulty_class_is_refused(attributes, said):
    method = estimator(lambda oracle, *_: oracle.read(10, 0, 0.6), **attributes)
    with pytest.raises(qamc.InputError, match=said):
        qamc.price(method=method, **SMALL)


def test_a_wide_interval_is_a_warning_and_one_that_the_shots_refute_has_no_guarantee():
    wide = qamc.price(method=estimator(returning((-np.inf, 0.9, 0.25))), **SMALL)
    assert "not the ±0.01 asked for: Mine stopped at" in wide.warnings[0]
    assert wide.price == pytest.approx(wide.interval[1] * 0.25 / 0.9, rel=1e-3)
    wrong = estimator(lambda oracle, *_: oracle.read(1000, 0) and (0.9, 0.901), guarantee="proved")
    result = qamc.price(method=wrong, **SMALL)
    assert result.guarantee == "none" and "Mine is at fault" in result.warnings[0]


def test_a_backends_failure_is_not_the_estimators_and_cannot_be_swallowed():
    class Broken(StatevectorBackend):
        def probabilities(self, circuit):
            raise RuntimeError("the fridge is warm")

    def careless(oracle, goal, rng):
        with suppress(BaseException):
            oracle.read(10, 0)
        return 0, 1

    with pytest.raises(qamc.SamplerError, match="the fridge is warm"):
        qamc.price(method=estimator(careless), backend=Broken(), **SMALL)


def test_one_that_needs_a_cap_has_no_uncapped_figures():
    def needs_cap(oracle, goal, rng):
        oracle.read(1, goal.max_k)
        return Ladder().estimate(oracle, goal, rng)

    options = {"method": estimator(needs_cap), "max_k": 2, **SMALL}
    assert qamc.price(**options).uncapped_shots is None
    assert [row.kind for row in qamc.resources(**options).totals] == ["bound", "typical"]


def test_estimates_in_place_of_hits_go_only_to_one_that_says_that_it_can_take_them():
    class Mitigated(IdealCoin):
        def batch(self, asks):
            return [Tally(0, estimate=(-0.01, 1e-4))]

    def once(oracle, goal, rng):
        return oracle.read(10, 0).interval(0.05)

    goal, rng = Goal(0.01, 0.05, AngleMap(root=True)), np.random.default_rng(0)
    coin = Mitigated(0.0, goal.readout, rng)
    found = Guarded(estimator(once, needs_hits=False), "mine").estimate(coin, goal, rng)
    assert (found.low, found.high) == pytest.approx((0, 0.0196), abs=1e-5)
    with pytest.raises(qamc.InputError, match="needs whole hits"):
        Guarded(estimator(once), "mine").estimate(coin, goal, rng)


def test_the_line_is_the_users_innermost():
    def helper(oracle):
        np.linspace(0, 1, oracle.read(10, 0).variance)

    with pytest.raises(qamc.InputError, match=f"line {helper.__code__.co_firstlineno + 1}. raised"):
        qamc.price(method=estimator(lambda oracle, *_: helper(oracle)), **SMALL)
