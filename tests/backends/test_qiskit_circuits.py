import cirq
import pytest
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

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


@pytest.mark.parametrize("gate", [cirq.ISWAP, cirq.CZ**0.5, cirq.SQRT_ISWAP, cirq.YY**0.25])
def test_aer_runs_an_entangler_that_it_has_no_name_for(gate):
    a, b = cirq.LineQubit.range(2)
    gates = cirq.Circuit(cirq.H(a), cirq.Y(b) ** 0.3, gate(a, b), cirq.H(a))
    program = Program.of(gates + cirq.Circuit(cirq.measure(a)))
    circuit = to_qiskit(program, program.wires, 2)
    circuit.save_statevector()
    found = AerSimulator().run(circuit).result().get_statevector().reverse_qargs()
    assert found.equiv(gates.final_state_vector(dtype=complex))
