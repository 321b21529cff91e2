import math

import numpy as np
import pytest
import qiskit_algorithms as theirs

from qamc.estimators import METHODS, iterative
from qamc.estimators.protocol import Goal
from tests.shared import peers
from tests.support.estimates import (
    GAMMA,
    SQUARE_ROOT,
    assert_alike,
    estimate,
    qiskit_sampler,
    recorded,
    spy,
)


@pytest.mark.parametrize("cap", [None, 40])
@pytest.mark.parametrize("method", ["iqae", "miqae"])
def test_the_iterative_methods_take_their_published_shares(method, cap, monkeypatch):
    # Sizing a last batch tries the bound on hits that are only supposed.
    monkeypatch.setattr(iterative._Iterative, "_next_shots", lambda self, *_: self.batch)
    calls, bound = [], METHODS[method]().bound
    monkeypatch.setitem(iterative.BOUNDS, bound, spy(iterative.BOUNDS[bound], calls))
    _, records = recorded(method, 0.3, Goal(1e-4, GAMMA, SQUARE_ROOT, cap))
    whole, largest = GAMMA if cap is None else GAMMA / 2, math.pi / 4e-4
    multipliers = np.array([2 * k + 1 for k, *_ in records[: len(calls)]])
    # 13 doublings fit below the largest multiplier, and a tripling series sums to 3/2 of its last.
    shares = np.full(len(calls), 1 / 13) if method == "iqae" else multipliers / (1.5 * largest)
    assert [gamma for *_, gamma in calls] == pytest.approx(whole * shares)
    distinct = np.unique(multipliers)
    assert min(distinct[1:] / distinct[:-1]) >= METHODS[method].growth >= 2 + (method == "miqae")


@pytest.mark.parametrize("method", ["iqae", "miqae"])
def test_a_repeated_k_pools_hits_as_well_as_shots(method):
    class Alternating:
        batches = 0

        def hits(self, shots, k, shift=0.0):
            self.batches += 1
            return shots if self.batches % 2 else 0

        def narrowed(self, low, high):
            pass

    oracle = Alternating()
    found = METHODS[method](batch=2).estimate(oracle, Goal(0.3, 0.05, SQUARE_ROOT), None)
    assert oracle.batches > 3
    assert found.value == pytest.approx(0.5, abs=0.1)


def test_iqae_in_whole_batches_agrees_with_qiskit(monkeypatch):
    monkeypatch.setattr(iterative._Iterative, "_next_shots", lambda self, *_: self.batch)
    rng, p = np.random.default_rng(0), 0.45
    peer = theirs.IterativeAmplitudeEstimation(2e-3, 0.05, sampler=qiskit_sampler(100))
    results = [peer.estimate(peers.coin_problem(p)) for _ in range(80)]
    runs = [estimate("iqae", p, 2e-3, rng) for _ in range(400)]
    assert_alike([found.value for found, _ in runs], [r.estimation for r in results])
    assert_alike(
        [sum(k * n for k, n in coin.asked) for _, coin in runs],
        [r.num_oracle_queries for r in results],
    )
