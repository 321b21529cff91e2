import numpy as np
import pytest

from qamc.circuits.phases import circuit_of
from qamc.estimators.protocol import AngleMap
from qamc.pipeline.coin import IdealCoin
from qamc.probes import Probe, Taper
from qamc_backends import get_backend
from tests.support.probes import STEP, VALUES, P, assert_drawn_from, encoded, expected_law


@pytest.mark.parametrize("step", [None, STEP])
def test_shots_drawn_qubit_by_qubit_have_that_law(step, monkeypatch):
    monkeypatch.setattr("qamc_backends.wide.counting._FEW_COUNTERS", 0)
    monkeypatch.setattr("qamc_backends.wide.counting.MOST_COUNTERS", 0)
    probe, rng = Probe(Taper(3, 2, 2.0), 0.6, step), np.random.default_rng(0)
    counts = get_backend("marginal").sample(circuit_of(encoded(), probe), 500, rng)
    assert_drawn_from(counts, expected_law(probe))
    coin = IdealCoin(P @ VALUES, AngleMap(root=True), rng, law=(P, VALUES))
    assert_drawn_from(coin.probe(20_000, probe), expected_law(probe))
