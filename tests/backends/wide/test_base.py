import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import BackendError, get_backend
from qamc_backends.program import Program
from qamc_compile import Add
from tests.support import random_problem
from tests.support.wide import TURN, Q


@pytest.mark.parametrize(
    "change", [{"invert_mask": (True,)}, {"confusion_map": {(0,): np.full((2, 2), 0.5)}}]
)
def test_a_wide_backend_refuses_an_altered_measurement(change):
    circuit = qamc.circuit(random_problem(4)).logical
    (measurement,) = circuit[-1]
    circuit = circuit[:-1] + cirq.Circuit(cirq.measure(*measurement.qubits, **change))
    with pytest.raises(BackendError, match="good outcome"):
        get_backend("marginal").probabilities(circuit)


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        (
            [cirq.H(Q[0]), cirq.H(Q[3]), Add(1, 2)(*Q[:4]), TURN(Q[1], Q[4]), cirq.M(Q[4])],
            "scratch",
        ),
        ([cirq.H(Q[0]), cirq.SQRT_ISWAP(Q[0], Q[1]), cirq.M(Q[1])], "more than its last qubit"),
        ([cirq.H(Q[1]), TURN(*Q[:2]), cirq.M(Q[1])], "fresh qubit"),
        ([cirq.H(Q[0]), TURN(*Q[:2]), cirq.M(Q[0])], "good outcome"),
    ],
)
def test_what_is_no_oracle_is_summed_as_a_preparation_and_never_amplified(operations, words):
    backend, plain = get_backend("marginal"), cirq.Circuit.from_moments(*operations)
    expected = get_backend("statevector").probabilities(plain)
    assert backend.probabilities(plain) == pytest.approx(expected)
    with pytest.raises(BackendError, match=words):
        backend._amplified(Program.of(plain))
