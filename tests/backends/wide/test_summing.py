import pytest

import qamc
from qamc_backends import get_backend
from qamc_backends.errors import TooLarge
from qamc_backends.wide import summing
from tests.support.wide import ASIAN


@pytest.fixture
def forgetful():
    summing._known.cache_clear()
    yield
    summing._known.cache_clear()


def test_dropped_probability_goes_into_the_interval(monkeypatch, forgetful):
    trade = ASIAN | {"dates": 20, "qubits": 3}
    problem = qamc.build_problem(
        qamc.models.BlackScholes(1, 0.01, 0.5),
        qamc.contracts.AsianCall(20, 1),
        qubits=3,
        epsilon=1e-4,
    )
    circuit = qamc.circuit(k=0, encoding="square-root", **trade)
    summing._known.cache_clear()
    monkeypatch.setattr(summing, "_NEGLIGIBLE", 1e-5)
    backend = get_backend("marginal")
    moved = abs(backend.probabilities(circuit.logical)[0] - circuit.probability)
    assert 1e-5 < moved <= backend.own_error(circuit.logical, 0, 0.05)
    result = qamc.price(problem, epsilon=1e-4, seed=1)
    assert result.interval[0] <= problem.grid_price <= result.interval[1]
    assert abs(result.price - problem.grid_price) > result.errors.sampling
    assert any("not the ±0.0001" in w or "out of reach" in w for w in result.warnings)


def test_marginal_refuses_too_many_states(monkeypatch, forgetful):
    circuit = qamc.circuit(**ASIAN | {"dates": 6, "qubits": 3}).logical
    summing._known.cache_clear()
    monkeypatch.setattr(summing, "MAX_LIVE_STATES", 100)
    with pytest.raises(TooLarge, match="live states"):
        get_backend("marginal").probabilities(circuit)
