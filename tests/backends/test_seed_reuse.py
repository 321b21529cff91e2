from itertools import permutations
from types import SimpleNamespace

import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import SamplerBackend, seed_reuse


class Hidden(cirq.Sampler):
    """Its seed is where nothing can find it."""

    def __init__(self, only_counts):
        self.only_counts = only_counts

    def run_sweep(self, program, params, repetitions=1):
        bits = cirq.Simulator(seed=8).run(program, repetitions=repetitions).measurements["m"]
        bits = bits[np.lexsort(bits.T)] if self.only_counts else bits
        return [cirq.ResultDict(measurements={"m": bits})]


@pytest.mark.parametrize(
    ("only_counts", "options"),
    [
        (False, {}),
        (False, {"method": "iqae", "batch": 10}),
        (True, {"method": "iqae", "batch": 10}),
    ],
)
def test_repeated_seed_reuse_voids_the_guarantee_and_the_journal_remembers(
    only_counts, options, tmp_path
):
    for _ in range(2):
        backend = SamplerBackend(Hidden(only_counts), is_noisy=False)
        options |= {"qubits": 1, "epsilon": 0.01, "confidence": 0.999, "seed": 1}
        result = qamc.price(backend=backend, journal=tmp_path / "j", **options)
        assert result.guarantee == "none" and "repeats its random numbers" in result.warnings[0]


def test_each_bet_is_fair_over_every_order_of_the_shots():
    earlier, later = np.array([0, 1, 0, 2, 1, 0]), (0, 0, 0, 1, 1, 3)
    returns = [seed_reuse._on_order(earlier, np.array(order)) for order in permutations(later)]
    assert np.exp(returns).mean() == pytest.approx(1) and max(returns) > 1
    splits = map(np.array, permutations((0, 0, 0, 0, 1, 1)))
    assert np.exp([seed_reuse._on_counts(s[:3], s[3:]) for s in splits]).mean() == pytest.approx(1)


def test_independent_shots_are_not_accused():
    rng, watch = np.random.default_rng(0), seed_reuse.SeedReuse()
    for _ in range(1000):
        watch.see([SimpleNamespace(runs=())] * 2, rng.choice(3, (2, 10), p=[0.8, 0.1, 0.1]))
    assert not watch.is_repeated
