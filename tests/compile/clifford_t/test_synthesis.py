import cirq
import numpy as np
import pytest

from qamc_compile import Reflection
from qamc_compile.clifford_t import synthesis
from qamc_compile.clifford_t.gates import LogicalCounts
from tests.support.tolerant import RNG, assert_same_state, stirred, table


@pytest.mark.parametrize("address", range(1, 10))
def test_a_look_up_is_undone_by_measurement_with_no_phase_left(address):
    gate = table(address, 3 if address < 6 else 1)
    qubits = cirq.LineQubit.range(gate.num_qubits())
    op, kick = gate.on(*qubits), cirq.S(qubits[address])
    counts = assert_same_state([*stirred(qubits[:address]), op, kick, op**-1], 4, address).counts()
    low = min(address // 2, 4)
    assert counts.toffolis <= 2**address + 2**low + 2 ** (address - low) - 5 - low + (address == 1)


@pytest.mark.parametrize(("size", "scratch"), [(1, 0), (2, 0), (3, 0), (7, 2), (7, 4)])
def test_reflections(size, scratch):
    qubits = cirq.LineQubit.range(size + scratch)
    op = Reflection(tuple(RNG.integers(2, size=size).tolist()), scratch).on(*qubits)
    counts = assert_same_state([*stirred(qubits[:size]), op], 4).counts()
    assert counts.toffolis == max(size - 2, 0)


@pytest.mark.parametrize("size", [18, 19, 20, 40, 137, 138, 139, 140, 500, 3000])
def test_a_reflection_with_little_scratch_marks_one_state_at_under_twice_the_cost(size):
    spare = synthesis.reflect_scratch(size)
    gates = synthesis.reflect([1] * size, range(size), range(size, size + spare))
    # All ones, and then each state that differs from it in one bit.
    bits = np.vstack([1 - np.eye(size, size + 1, 1, dtype=int), np.zeros((spare, size + 1), int)])
    start, signs = bits.copy(), 0
    for kind, wires in gates:
        if kind == "cz":
            signs = signs + bits[wires[0]] * bits[wires[1]]
            continue
        assert kind != "and" or not bits[wires[2]].any()
        bits[wires[2]] ^= bits[wires[0]] & bits[wires[1]]
        assert kind != "unand" or not bits[wires[2]].any()
    assert signs.tolist() == [1] + [0] * size
    assert (bits == start).all()
    assert LogicalCounts.of(gates).toffolis < 2 * size
