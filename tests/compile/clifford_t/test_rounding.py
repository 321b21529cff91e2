import cirq
import numpy as np
import pytest

from qamc_compile import Loader, Multiplexor, compile_fault_tolerant
from qamc_compile.clifford_t.rounding import rounded
from tests.support.tolerant import RNG, assert_same_state, stirred, unit


@pytest.mark.parametrize("bits", [4, 5, 8])
@pytest.mark.parametrize(
    "gate",
    [
        *(Multiplexor(tuple(RNG.uniform(-7, 7, 2**n).tolist())) for n in range(4)),
        Multiplexor((0.0, np.pi, np.pi, 0.0)),
        Multiplexor((0.0, np.pi / 2)),
        Multiplexor((0.0, 2 * np.pi)),
        Multiplexor((0.0, 0.0)),
        cirq.ry(0.9),
        cirq.rz(-2.2),
        cirq.X**0.25,
        cirq.CZ**0.3,
        cirq.TOFFOLI,
        cirq.SWAP,
    ],
    ids=str,
)
def test_a_rounded_gate_is_compiled_exactly(gate, bits):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    operations, gap = rounded([gate.on(*qubits)], bits)
    assert_same_state([*stirred(qubits), *operations], bits)
    ours, exact = cirq.Circuit(cirq.I.on_each(qubits), operations).unitary(), cirq.unitary(gate)
    overlap = np.trace(exact.conj().T @ ours)
    assert np.linalg.norm(ours * abs(overlap) / overlap - exact, 2) <= gap + 1e-12


@pytest.mark.parametrize(
    "amplitudes",
    [
        unit(RNG.normal(size=8)),
        unit(np.exp(-(np.linspace(-2, 2, 16) ** 2))),
        unit(np.array([0.0, 1, 2, 0])),
        unit(np.array([1.0, 1])),
        unit(-np.array([1.0, 3, 3, 1])),
    ],
)
def test_a_rounded_loader_and_its_inverse_are_compiled_exactly(amplitudes):
    qubits = cirq.LineQubit.range(len(amplitudes).bit_length() - 1)
    (op,), gap = rounded([Loader(amplitudes).on(*qubits)], 7)
    assert np.linalg.norm(np.subtract(op.gate.amplitudes, amplitudes)) == pytest.approx(gap)
    assert gap < len(qubits) ** 0.5 * np.pi / 2**7
    assert_same_state([op], 7)
    assert_same_state([op, op**-1], 7)


def test_symmetry_spares_a_loader_its_widest_rotation():
    def toffolis(amplitudes):
        qubits = cirq.LineQubit.range(5)
        circuit = cirq.Circuit(Loader(unit(amplitudes)).on(*qubits), cirq.measure(qubits[0]))
        return compile_fault_tolerant(circuit, 16).counts().toffolis

    x = np.linspace(-2, 2, 32)
    assert toffolis(np.exp(-(x**2))) <= 4 * 13 + 11 < toffolis(np.exp(-((x - 0.1) ** 2))) - 20


def test_distances_add_in_squares_only_on_fresh_qubits():
    a, b = cirq.LineQubit.range(2)
    gate = Multiplexor((0.3,))
    one = rounded([gate(a)], 5)[1]
    assert rounded([gate(a), gate(b)], 5)[1] == pytest.approx(2**0.5 * one)
    assert rounded([gate(a), gate(a)], 5)[1] == pytest.approx(2 * one)
