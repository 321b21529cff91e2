import cirq
import numpy as np
import pytest
from scipy.linalg import expm

from qamc_compile.simulation import distance, run
from qamc_compile.synthesis.unitaries import synthesise


@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("size", [0, 1e-9, 1e-6, 1])
def test_synthesis_keeps_its_digits_near_a_degenerate_matrix(width, size):
    rng = np.random.default_rng(width)
    noise = rng.normal(size=(2**width, 2 ** (width + 1))).view(complex)
    matrix = np.eye(2**width)[rng.permutation(2**width)] @ expm(size * (noise - noise.conj().T))
    assert distance(run(synthesise(matrix, range(width)), np.eye(2**width)), matrix) < 1e-10


def test_a_synthesis_of_cirqs_that_has_lost_digits_is_not_used(monkeypatch):
    exact = cirq.two_qubit_matrix_to_cz_operations
    monkeypatch.setattr(
        cirq,
        "two_qubit_matrix_to_cz_operations",
        lambda a, *rest: [*exact(a, *rest), cirq.rx(1e-8)(a)],
    )
    matrix = cirq.testing.random_unitary(4, random_state=0)
    assert distance(run(synthesise(matrix, range(2)), np.eye(4)), matrix) < 1e-12
