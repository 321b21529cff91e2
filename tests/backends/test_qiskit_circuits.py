import cirq
import pytest
from qiskit.quantum_info import Operator

from qamc_backends.program import Program
from qamc_backends.qiskit_circuits import to_qiskit
from qamc_compile import natives


@pytest.mark.parametrize("basis", natives.ONE_QUBIT_BASES)
@pytest.mark.parametrize("gate", [cirq.CZ, cirq.CNOT, natives.ECR.entangler, cirq.ISWAP**0.3])
def test_gates_keep_their_matrices(gate, basis):
    a, b = cirq.LineQubit.range(2)
    word = basis.uniform(cirq.testing.random_unitary(2, random_state=1))
    circuit = cirq.Circuit([native.of(part).on(a) for native, part in word], gate.on(b, a))
    program = Program.of(circuit + cirq.Circuit(cirq.measure(a)))
    theirs = Operator(to_qiskit(program, program.wires, 2)).reverse_qargs()
    assert theirs.equiv(circuit.unitary())
