import math

import numpy as np
import pytest

from qamc.estimators import METHODS, robust
from qamc.estimators.protocol import AngleMap, Faults, Goal, Tally
from qamc.estimators.robust import Reach, believed
from tests.support.estimates import spy

SIGNED = AngleMap(signed=True)


def faults_of(hazard, constant=0.0, drift=0.0):
    return lambda k, shift: Faults(
        -math.expm1(-constant - hazard * (2 * k + 1)), drift * (2 * k + 1)
    )


class Adversary:
    """Each faulty shot that is not flagged pushes x one way, and so does all the drift."""

    def __init__(self, value, goal, way, flags, seed):
        self.value, self.goal, self.way, self.flags = value, goal, way, flags
        self.rng, self.ks = np.random.default_rng(seed), []

    def batch(self, asks):
        return [self._tally(*ask) for ask in asks]

    def _tally(self, shots, k, shift):
        angle, faults = self.goal.readout.angle(self.value, shift), self.goal.faults(k, shift)
        is_up = self.way * angle > 0
        chance = math.sin((2 * k + 1) * angle) ** 2 + (2 * is_up - 1) * faults.drift
        faulty = self.rng.binomial(shots, faults.chance)
        hits = self.rng.binomial(shots - faulty, np.clip(chance, 0, 1)) + faulty * is_up
        flagged = self.rng.binomial(faulty, self.flags)
        self.ks.append(k)
        return Tally(int(hits), 1, int(flagged), int(flagged * is_up))

    def narrowed(self, low, high):
        pass


def runs(method, goal, flags=0.0, count=200):
    for seed, value in enumerate(np.linspace(*goal.readout.limits, count)):
        oracle = Adversary(value, goal, (-1) ** seed, flags, seed)
        yield value, METHODS[method]().estimate(oracle, goal, None), max(oracle.ks, default=0)


@pytest.mark.parametrize(
    ("method", "readout", "epsilon", "faults", "flags", "is_reached"),
    [
        ("mrqae", SIGNED, 1e-3, faults_of(1e-3), 0.0, True),
        ("mrqae", SIGNED, 1e-5, faults_of(1e-9), 0.5, True),
        ("mrqae", SIGNED, 1e-3, faults_of(1e-5, constant=0.15), 0.0, True),
        ("mrqae", SIGNED, 1e-3, faults_of(0, drift=5e-4), 0.0, True),
        ("mrqae", SIGNED, 1e-3, faults_of(1e-2), 0.3, False),
        ("mrqae", SIGNED, 1e-2, faults_of(3.0), 0.0, False),
        ("rqae", SIGNED, 1e-2, faults_of(1e-2), 0.0, True),
        ("monte-carlo", AngleMap(root=True), 0.02, faults_of(0.02), 0.0, True),
    ],
)
def test_it_covers_under_faults_chosen_to_hurt(method, readout, epsilon, faults, flags, is_reached):
    goal = Goal(epsilon, 0.05, readout, faults=faults)
    found = list(runs(method, goal, flags))
    assert sum(e.low <= value <= e.high for value, e, _ in found) >= 190
    assert max(k for _, _, k in found) <= METHODS[method]().bounds(goal).k
    for _, estimate, _ in found:
        assert (estimate.shortfall is None) == (
            estimate.high - estimate.low <= 2 * epsilon * 1.000001
        )
    assert np.mean([e.shortfall is None for _, e, _ in found]) == pytest.approx(
        float(is_reached), abs=0.03
    )


def test_without_allowing_for_them_those_faults_do_hurt():
    goal = Goal(1e-3, 0.05, SIGNED, faults=faults_of(1e-2))
    oracle = Adversary(0.1, goal, 1, 0.0, 0)
    blind = Goal(1e-3, 0.05, SIGNED, faults=faults_of(1e-12))
    assert METHODS["mrqae"]().estimate(oracle, blind, None).low > 0.1


def test_flagged_shots_narrow_the_interval_and_can_bring_epsilon_within_reach():
    goal = Goal(3e-3, 0.05, SIGNED, faults=faults_of(1e-2))
    for flags, is_short in ((0.0, True), (1.0, False)):
        assert all(bool(e.shortfall) == is_short for _, e, _ in runs("mrqae", goal, flags, 10))


def test_with_endless_shots_the_interval_is_as_wide_as_the_unseen_faults():
    shots = 10**14
    tally = Tally(int(0.45 * shots), 1, int(0.06 * shots), 0)
    assert believed(tally, shots, 0.05, Faults(0.1)) == pytest.approx((0.41 / 0.9, 0.5), abs=1e-6)


def test_k_max_falls_as_the_noise_grows_and_no_other_k_is_much_narrower():
    reaches = [Reach.of(Goal(1e-9, 0.05, SIGNED, faults=faults_of(h))) for h in (1e-6, 1e-4, 1e-2)]
    (deep, fine), (middle, _), (shallow, _) = (reach.best(1e-9, 10**9) for reach in reaches)
    assert deep > 30 * middle > 900 * shallow and 5e-7 < fine < 8e-7
    assert fine < 1.25 * min(map(reaches[0].narrowest, range(0, 3 * deep, deep // 200)))


def test_the_rounds_chances_of_missing_sum_to_at_most_gamma(monkeypatch):
    calls, goal = [], Goal(1e-4, 0.05, SIGNED, faults=faults_of(1e-2))
    monkeypatch.setattr(robust, "believed", spy(believed, calls))
    METHODS["mrqae"]().estimate(Adversary(0.1, goal, 1, 0.0, 0), goal, None)
    shares = [gamma for _, _, gamma, _ in calls]
    last = shares.index(max(shares))
    assert sum(shares) <= 0.05 and shares[last] == pytest.approx(0.7 * (0.05 - sum(shares[:last])))
