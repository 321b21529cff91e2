import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from qamc_backends.errors import TooLarge
from qamc_backends.wide import summing
from qamc_backends.wide.flow import Preparation
from qamc_compile import Add, Loader, Lookup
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


def test_values_that_are_few_but_far_apart_are_convolved_where_no_join_would_fit(
    monkeypatch, forgetful
):
    addend, total, rebate, scratch = (
        cirq.LineQubit.range(*ends) for ends in ((4,), (4, 8), (8, 18), (18, 21))
    )
    law = np.arange(1, 17) / 136
    loader = Loader(tuple(np.sqrt(law)))
    operations = [
        loader.on(*addend),
        loader.on(*total),
        Lookup((0, 1000), 10).on(total[0], *rebate),
        Add(4, 4).on(*addend, *total, *scratch),
    ]
    expected = np.zeros((16, 1024))
    for a, t in np.ndindex(16, 16):
        expected[(t + a - 8) % 16, 1000 * (t >= 8)] += law[a] * law[t]
    monkeypatch.setattr(summing, "MAX_LIVE_STATES", 100)
    found = summing.summed(Preparation(operations).flow([*total, *rebate]))
    assert found.probabilities == pytest.approx(expected.ravel(), abs=1e-14)


@pytest.mark.parametrize(
    "trade",
    [
        ASIAN | {"dates": 6, "qubits": 3},
        {"payoff": "lookback-call", "dates": 4, "qubits": 3, "form": "arithmetic"},
        {"payoff": "barrier-put", "barrier": 1.3, "rebate": 0.1, "qubits": 4, "form": "arithmetic"},
        {"model": "cev", "steps": 3, "qubits": 3, "form": "arithmetic"},
    ],
)
def test_tables_in_parts_and_in_short_integers_give_the_same_law(trade, monkeypatch, forgetful):
    circuit, found = qamc.circuit(k=0, encoding="square-root", **trade).logical, []
    for rows in (2**30, 37):
        summing._known.cache_clear()
        monkeypatch.setattr(summing, "_ROWS_AT_ONCE", rows)
        found.append(get_backend("marginal").probabilities(circuit)[0])
    assert 0 < found[0] == found[1] < 1
