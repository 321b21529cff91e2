import cirq
import numpy as np
import pytest

from qamc_compile import Reflection
from tests.support import unrolled
from tests.support.compiling import compiled


@pytest.mark.parametrize("ancillas", [1, 2, 4])
@pytest.mark.parametrize("n", range(4, 12))
def test_a_reflection_with_ancillas_is_right_linear_and_leaves_them_clean(n, ancillas):
    result = compiled(Reflection((0, 1, 1) + (0,) * (n - 3)), ancillas=ancillas)
    assert result.counts().two_qubit_gates == 6 * n - 12
    state, clean = (
        cirq.testing.random_superposition(2**n, random_state=n),
        np.eye(2 ** len(result.ancillas))[0],
    )
    found = cirq.Circuit(unrolled(result.circuit())[0]).final_state_vector(
        initial_state=np.kron(state, clean), qubit_order=result.qubits, dtype=np.complex128
    )
    state[3 << n - 3] *= -1
    cirq.testing.assert_allclose_up_to_global_phase(found, np.kron(state, clean), atol=1e-12)


def test_more_ancillas_lower_a_reflections_depth():
    one, many = (compiled(Reflection((0,) * 10), ancillas=a).depth() for a in (1, 7))
    assert many < 0.7 * one
