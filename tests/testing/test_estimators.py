"""Sound estimators pass, and each subtle fault fails with its own remedy."""

import math
from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np
import pytest

from qamc.estimators import METHODS, Bounds, Estimator
from qamc.estimators.monte_carlo import MonteCarlo
from qamc.testing import check_estimator
from tests.support.estimators import PARTS, Ladder, Shifting, estimator

VARIANTS = ["mrqae:variant=staged", "qpe:window=kaiser", "qpe:variant=iterative"]
VARIANTS += ["rqae:variant=srqae", "rqae:variant=erqae"]


@pytest.mark.parametrize("method", [*METHODS, *VARIANTS])
def test_the_built_in_methods_pass(method, monkeypatch):
    if method in ("bayesian", "variance-scaled", "noise-aware"):
        # These fit a likelihood after every circuit, and would take half a minute.
        monkeypatch.setattr("qamc.testing.estimators._MOST_CIRCUITS", 100)
    check_estimator(method)


@dataclass(frozen=True)
class Tight(Estimator):
    """Misses with just the chance γ, but near the ends; and more, if it is `shrunk`."""

    shrunk: float = 1.0

    def estimate(self, oracle, goal, rng):
        z = NormalDist().inv_cdf(1 - goal.gamma / 2)
        reading = oracle.read(math.ceil(100 * (z / goal.epsilon) ** 2), 0)
        angle = math.asin(math.sqrt(reading.chance))
        radius = self.shrunk * z / (2 * math.sqrt(reading.shots))
        return tuple(goal.value(np.clip([angle - radius, angle + radius], 0, math.pi / 2)))


@pytest.mark.parametrize("sound", [Ladder, Ladder(30), Shifting(), Tight, MonteCarlo()])
def test_sound_estimators_pass_at_any_seed(sound):
    for seed in range(2):
        check_estimator(sound, seed=seed)


def test_an_interval_a_tenth_too_narrow_fails():
    with pytest.raises(AssertionError, match=r"Tight:shrunk=0.9 missed .* 5% may.*widen each"):
        check_estimator(Tight(0.9))


RETURN = "return goal.value(low), goal.value(high)"
EDITS = {
    "2k": ("unfold(chances, k,", "unfold(chances, max(k - 0.5, 0),", r"2k \+ 1 and not 2k"),
    "the cap": ("goal.capped(", "(", r"parts.py, line \d+\) asked for k = \d+, past the cap of 0"),
    "gamma": ("self.shots, goal.gamma", "self.shots, 0.05", "whatever goal.gamma is"),
    "gamma unshared": ("gamma /= 2", "gamma = min(8 * goal.gamma, 0.9)", "sum to goal.gamma"),
    "a floor on gamma": ("shots, goal.gamma", "shots, max(goal.gamma, 0.04)", "from goal.gamma"),
    "a coarse ε": ("2 * goal.epsilon", "0.02", "at most 2 · goal.epsilon wide"),
    "a fine ε": ("2 * goal.epsilon", "1e-4", "whatever goal.epsilon is"),
    "the encoding": (RETURN, "return np.sin([low, high]) ** 2", "direct encoding"),
    "near 0": (RETURN, "return goal.value(max(low, 1e-3)), goal.value(high)", "range's ends"),
    "near 1": (RETURN, "return np.minimum(goal.value(np.array([low, high])), 0.999)", "'s ends"),
    "an edge": ("slope(j, high)", "slope(j, (low + high) / 2)", "on one slope|sum to goal.gamma"),
    "rng": ("self.shots,", "self.shots + np.random.default_rng().integers(999),", "from rng"),
    "state": (RETURN, f"vars(self)['shots'] = shots + 1; {RETURN}", "and not on self"),
}


@pytest.mark.parametrize(("old", "new", "remedy"), EDITS.values(), ids=EDITS)
def test_one_wrong_edit_of_the_example_fails(old, new, remedy):
    source, names = PARTS.read_text(), {"np": np, "__name__": __name__}
    assert source.count(old) == 1
    exec(compile(source.replace(old, new), "parts.py", "exec"), names)
    with pytest.raises(AssertionError, match=remedy):
        check_estimator(names["Ladder"])


def test_losing_the_sign_fails():
    def unsigned(oracle, goal, rng):
        return sorted(np.abs(Shifting().estimate(oracle, goal, rng)))

    with pytest.raises(AssertionError, match=r"the value -0\..*shows no sign"):
        check_estimator(estimator(unsigned, signed=True))


def test_a_false_bound_fails():
    with pytest.raises(AssertionError, match="past its own bound of 3"):
        check_estimator(estimator(Ladder().estimate, bounds=lambda self, goal: Bounds(k=3)))


def test_a_false_promise_to_heed_the_variance_fails():
    def by_shots(oracle, goal, rng):
        shots = math.ceil(math.log(2 / goal.gamma) / goal.epsilon**2)
        angle = math.asin(math.sqrt(np.clip(oracle.read(shots, 0).chance, 0, 1)))
        return goal.value(np.clip([angle - goal.epsilon, angle + goal.epsilon], 0, math.pi / 2))

    check_estimator(estimator(by_shots))
    with pytest.raises(AssertionError, match="set needs_hits = True"):
        check_estimator(estimator(by_shots, needs_hits=False))


def test_with_no_guarantee_it_need_only_come_near():
    def rough(oracle, goal, rng):
        return Tight(0.3).estimate(oracle, replace(goal, gamma=0.05), rng)

    check_estimator(estimator(rough, guarantee="none"))
    with pytest.raises(AssertionError, match="missed the value by over 2 epsilon"):
        check_estimator(estimator(lambda *given: np.multiply(rough(*given), 0.7), guarantee="none"))


@pytest.mark.parametrize("given", [None, 3, "mrqea", object, Estimator])
def test_what_is_no_estimator_fails(given):
    with pytest.raises(AssertionError, match=r"(?i)estimator|did you mean"):
        check_estimator(given)
