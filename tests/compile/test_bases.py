import itertools
import math

import cirq
import numpy as np
import pytest
from qiskit.synthesis import OneQubitEulerDecomposer

from qamc_compile import bloch, natives
from qamc_compile.bases import RX, RY, RZ, FixedAxes, PlanarRotations, Rotation

IBM = FixedAxes((RZ,), (cirq.X**0.5, cirq.X))
BASES = [
    *natives.ONE_QUBIT_BASES,
    IBM,
    FixedAxes((RZ,), (cirq.H,)),
    FixedAxes((RX,), (cirq.S,)),
    FixedAxes((Rotation(2, lowest=0),), (cirq.rx(math.pi / 2), cirq.rx(-math.pi / 2))),
    FixedAxes((RX, RY, RZ)),
]
ANGLES = (0, math.pi / 2, math.pi, -math.pi / 2, 0.7, 1e-9)
UNITARIES = [
    1j * bloch.rotation(2, a) @ bloch.rotation(1, b) @ bloch.rotation(2, c)
    for a, b, c in itertools.product(ANGLES, repeat=3)
] + [cirq.testing.random_unitary(2, random_state=seed) for seed in range(10)]


def product(word):
    """Of the Cirq gates, and not of the matrices that they were made from."""
    total = np.eye(2)
    for native, matrix in word:
        total = cirq.unitary(native.of(matrix)) @ total
    return total


@pytest.mark.parametrize("basis", BASES)
def test_every_way_of_writing_a_gate_makes_it(basis):
    kinds = [native.name for native, _ in basis.uniform(np.eye(2))]
    for matrix in UNITARIES:
        for word in (basis.shortest(matrix), basis.uniform(matrix)):
            assert cirq.allclose_up_to_global_phase(product(word), matrix, atol=1e-12, rtol=0)
        assert [native.name for native, _ in basis.uniform(matrix)] == kinds
        for axis, either_way in itertools.product(range(3), (False, True)):
            word = basis.onto(matrix, axis, either_way)
            rest, pauli = matrix @ product(word).conj().T, bloch.PAULIS[axis]
            gaps = [np.abs(rest @ pauli - sign * pauli @ rest).max() for sign in (1, -1)]
            assert min(gaps[: 1 + either_way]) < 1e-12
            assert len(word) <= len(basis.shortest(matrix))
    assert basis.shortest(1j * np.eye(2)) == []


@pytest.mark.parametrize(
    ("basis", "name"),
    [
        (IBM, "ZSXX"),
        (FixedAxes((RZ, RY)), "ZYZ"),
        (FixedAxes((RZ, RX)), "ZXZ"),
        (FixedAxes((RX, RY)), "XYX"),
        (PlanarRotations(), "RR"),
    ],
)
def test_no_gate_takes_more_than_in_qiskit(basis, name):
    theirs = OneQubitEulerDecomposer(name)
    for matrix in UNITARIES:
        assert len(basis.shortest(matrix)) <= len(theirs(matrix, atol=1e-13))


def test_angles_keep_to_the_range_that_a_device_allows():
    basis = FixedAxes((Rotation(2, lowest=0),), (cirq.X**0.5,))
    gates = [native.of(part) for matrix in UNITARIES for native, part in basis.shortest(matrix)]
    assert all(0 <= gate.exponent <= 2 for gate in gates)


def test_gates_that_cannot_make_every_rotation_say_so():
    assert IBM.is_universal
    assert not FixedAxes((RZ,), (cirq.X,)).is_universal
    assert not FixedAxes((), (cirq.H, cirq.S)).is_universal
