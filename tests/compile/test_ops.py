import cirq
import pytest

from qamc_compile.natives import ONE_QUBIT_BASES
from qamc_compile.ops import euler_angles, ry


@pytest.mark.parametrize("basis", ONE_QUBIT_BASES)
@pytest.mark.parametrize(
    "matrix",
    [
        cirq.testing.random_unitary(2, random_state=1),
        ry(1e-9),
        *map(cirq.unitary, [cirq.X, cirq.T]),
    ],
)
def test_euler_angles_rebuild_their_matrix_in_every_basis(basis, matrix):
    gates = cirq.Circuit(gate(cirq.q(0)) for gate in basis(*euler_angles(matrix)))
    cirq.testing.assert_allclose_up_to_global_phase(gates.unitary(), matrix, atol=1e-14)
