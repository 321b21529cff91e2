import math

import numpy as np
import pytest
from scipy.special import ndtri

import qamc
from tests.support.tails import assert_holds


def test_a_loss_that_is_not_monotone_or_has_an_atom():
    z = ndtri((np.arange(2**20) + 0.5) / 2**20)
    prices = np.exp(0.5 * z - 0.125)
    for formula, losses in (
        ("-abs(S - 1.5) * (S < 3)", abs(prices - 1.5) * (prices < 3)),
        ("max(S - 1, 0)", -np.maximum(prices - 1, 0)),
    ):
        worst = np.sort(losses)[-(2**17) :]
        result = qamc.risk(payoff=formula, rate=0, level=0.875, seed=1)
        assert_holds(result, worst[0], worst.mean(), 1e-3, rounding=1e-5)


@pytest.mark.parametrize("qubits", [None, 5])
@pytest.mark.parametrize("level", [0.90012, 0.99987])
def test_pooling_a_files_samples_keeps_the_tail(level, qubits, tmp_path):
    losses = np.sort(2 * np.random.default_rng(0).standard_t(3, 20_000))
    np.savetxt(tmp_path / "samples.csv", 100 - losses)
    var = losses[math.ceil(level * len(losses)) - 1]
    cvar = var + np.maximum(losses - var, 0).mean() / (1 - level)
    terms = {"payoff": "forward", "strike": 100, "rate": 0, "level": level, "epsilon": 0.01}
    result = qamc.risk(distribution=tmp_path / "samples.csv", qubits=qubits, seed=1, **terms)
    assert_holds(result, var, cvar, 0.01, rounding=0.01 if qubits else 1e-9)
