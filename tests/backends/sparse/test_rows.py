import cirq
import numpy as np

from qamc_backends.sparse.state import State
from qamc_compile.clifford_t import export, gates


def test_an_and_is_its_four_t_gates_on_any_target():
    steps = gates.unrolled([("and", (0, 1, 2))])
    wanted = cirq.Circuit(export.operation(*step) for step in steps).unitary()
    inputs = np.arange(8)[:, None] >> np.array([2, 1, 0]) & 1
    state = State.of(inputs, np.ones(8), 3, np.random.default_rng(0))
    state.run([("and", (0, 1, 2))])
    outputs = state.bits(range(3)) @ [4, 2, 1]
    np.testing.assert_allclose(state.settled()[:, 0], wanted[outputs, range(8)], atol=1e-12)
