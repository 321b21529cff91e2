import numpy as np
import pytest

from qamc_backends import get_backend
from tests.support import BACKENDS, cirq_probabilities
from tests.support.samplers import looped


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(("qubits", "repetitions"), [(2, 0), (3, 1), (4, 150), (7, 20)])
def test_a_backend_simulates_any_circuit_as_cirq_does(backend, qubits, repetitions):
    circuit = looped(qubits, repetitions, seed=qubits)
    found = get_backend(backend).probabilities(circuit)
    np.testing.assert_allclose(
        found, cirq_probabilities(circuit), atol=1e-5 if backend == "qsim" else 1e-10
    )
