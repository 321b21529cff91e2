import cirq
import numpy as np
import pytest

from qamc_compile import Loader, Multiplexor, PayoffRotation, Reflection
from tests.support.blocks import RNG

DRAWS = np.random.default_rng(0)
STATE = tuple(np.array([1, -2, 0, 3, 0, 0, -1, 1]) / 4)


@pytest.mark.parametrize(("size", "scratch"), [(4, 1), (5, 2), (8, 1), (9, 1), (7, 4)])
def test_a_reflection_with_scratch_decomposes_to_the_reflection(size, scratch):
    bits = tuple(RNG.integers(2, size=size).tolist())
    qubits = cirq.LineQubit.range(size + scratch)
    op = Reflection(bits, scratch).on(*qubits)
    expected = np.ones([2] * size) / 2 ** (size / 2)
    expected[bits] *= -1
    for gates in (op, cirq.decompose_once(op)):
        state = cirq.Circuit(cirq.H.on_each(qubits[:size]), gates).final_state_vector(
            qubit_order=qubits
        )
        np.testing.assert_allclose(state[:: 2**scratch], expected.ravel(), atol=1e-6)


@pytest.mark.parametrize(
    "gate",
    [
        Multiplexor((0.3,)),
        Multiplexor(tuple(DRAWS.normal(size=8))),
        PayoffRotation(tuple(DRAWS.uniform(-0.5, 0.5, 4)), shift=0.2),
        PayoffRotation(tuple(DRAWS.random(8)), root=True, scale=0.7, shift=0.1) ** -1,
        Loader(STATE),
        Loader(STATE) ** -1,
        *(Reflection(tuple(DRAWS.integers(2, size=n).tolist())) for n in range(1, 8)),
    ],
    ids=repr,
)
def test_a_block_applies_itself_as_it_decomposes(gate):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    parts = cirq.decompose(
        gate.on(*qubits),
        keep=lambda op: len(op.qubits) <= 2 and type(op.gate).__module__.startswith("cirq"),
    )
    np.testing.assert_allclose(
        cirq.Circuit(parts).unitary(qubit_order=qubits), cirq.unitary(gate), atol=1e-12
    )
    np.testing.assert_allclose(cirq.unitary(gate**-1), cirq.unitary(gate).conj().T, atol=1e-12)
