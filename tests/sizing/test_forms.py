import cirq
import pytest

import qamc
from tests.shared import pricers
from tests.shared.trades import ASIAN
from tests.support import covers
from tests.support.markets import MONTHLY


@pytest.mark.parametrize(
    "limit",
    [
        {"noise": "depolarizing:1e-9"},
        {"device": "line"},
        {"backend": "qsim"},
        {"backend": cirq.Simulator(seed=1), "method": "monte-carlo"},
        {"loader_rank": 2},
        {"form": "compact"},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_what_cannot_take_a_wide_circuit_gets_a_table_and_a_wider_interval(limit):
    trade = MONTHLY | {"dates": 7, "barrier": 126}
    epsilon = 0.1
    result = qamc.price(epsilon=epsilon, max_k=3, seed=1, **trade, **limit)
    assert result.inputs["form"] == "compact"
    assert covers(result, pricers.barrier(knock="up-and-out", **trade))
    assert any("widened" in w and "needs a table" in w for w in result.warnings)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (ASIAN | {"dates": 10**9}, "at most 4,096 time steps.*lower --dates"),
        ({"steps": 10**6}, "lower --steps"),
        ({"spots": [1] * 65, "volatilities": [0.2] * 65}, "at most 64 assets"),
        (ASIAN | {"dates": 52, "noise": "depolarizing:1e-4"}, "--noise needs a table"),
        (ASIAN | {"dates": 52, "qubits": 17}, "lower --qubits"),
        (ASIAN | {"dates": 52, "qubits": 11, "backend": "marginal"}, "use --backend sampled"),
        (
            MONTHLY | {"form": "arithmetic", "backend": "qsim", "qubits": 3},
            "--backend sparse, or auto",
        ),
    ],
)
def test_past_a_limit_the_refusal_has_advice(options, words):
    with pytest.raises(qamc.LimitError, match=words):
        qamc.price(**options)
