"""Estimators on an ideal coin, and the chances of a miss, written out again.

The bounds are loose, so counting misses would not notice a share of γ spent twice. The tests work
out what a run spent, from these formulas.
"""

import math

import numpy as np
import scipy.stats
from qiskit.primitives import StatevectorSampler

from qamc.estimators import METHODS
from qamc.estimators.consistency import checked
from qamc.estimators.protocol import AngleMap, Goal
from qamc.pipeline.coin import IdealCoin
from tests.shared.coins import RecordingCoin

SQUARE_ROOT, DIRECT, SIGNED = AngleMap(root=True), AngleMap(), AngleMap(signed=True)
GAMMA = 0.05


def spy(function, calls):
    return lambda *arguments: calls.append(arguments) or function(*arguments)


def hoeffding_miss(shots, radius):
    return 2 * math.exp(-2 * shots * radius**2)


def angle_miss(shots, half_width):
    return 2 * math.exp(shots * math.log1p(-(math.sin(half_width) ** 2)))


def assert_fewest(miss, shots, width, gamma):
    assert miss(shots, width) <= gamma < miss(shots - 1, width)


def log_likelihoods(readout, values, records):
    return sum(
        scipy.stats.binom.logpmf(hits, n, np.sin((2 * k + 1) * readout.angle(values, shift)) ** 2)
        for k, shift, n, hits in records
    )


def recorded(method, value, goal, seed=0, **options):
    rng = np.random.default_rng(seed)
    coin = RecordingCoin(value, goal.readout, rng)
    return checked(METHODS[method](**options), coin, goal, rng), coin.records


def estimate(method, value, epsilon, rng, readout=SQUARE_ROOT, max_k=None, **options):
    coin = IdealCoin(value, readout, rng)
    return checked(METHODS[method](**options), coin, Goal(epsilon, 0.05, readout, max_k), rng), coin


def qiskit_sampler(shots):
    return StatevectorSampler(default_shots=shots, seed=np.random.default_rng(0))


def assert_alike(ours, qiskit):
    assert scipy.stats.ks_2samp(np.round(ours, 9), np.round(qiskit, 9)).pvalue > 0.005


def assert_covers(count, runs, confidence):
    """A sound method fails this once in 1,000; one that misses twice as often, 99 in 100."""
    least = scipy.stats.binom.ppf(1e-3, runs, confidence)
    assert scipy.stats.binom.cdf(least - 1, runs, 2 * confidence - 1) > 0.99, "too few runs to tell"
    assert count >= least
