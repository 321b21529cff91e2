import cirq
import pytest

from qamc_compile.ops import euler_angles, ry


@pytest.mark.parametrize(
    "matrix",
    [
        cirq.testing.random_unitary(2, random_state=1),
        ry(1e-9),
        *map(cirq.unitary, [cirq.X, cirq.T]),
    ],
)
def test_euler_angles_rebuild_their_matrix(matrix):
    turns = zip((cirq.rz, cirq.ry, cirq.rz), euler_angles(matrix), strict=True)
    gates = cirq.Circuit(gate(angle)(cirq.q(0)) for gate, angle in turns)
    cirq.testing.assert_allclose_up_to_global_phase(gates.unitary(), matrix, atol=1e-14)
