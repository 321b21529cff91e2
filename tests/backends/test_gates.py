import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import BackendError, get_backend
from tests.support import cirq_probabilities, covers
from tests.support.loaders import A, B, Misleading


def test_a_matrix_too_wide_for_qsim_is_split_or_refused():
    qubits = cirq.LineQubit.range(7)
    wide = cirq.MatrixGate(np.diag(np.exp(1j * np.arange(128.0) ** 2)))
    loader = cirq.Circuit(cirq.H.on_each(qubits), wide(*qubits), cirq.H.on_each(qubits))
    problem = qamc.problem_from_circuit(loader, range(128))
    assert covers(qamc.price(problem, backend="qsim", epsilon=0.5, seed=1))
    with pytest.raises(BackendError, match="smaller gates"):
        get_backend("qsim").probabilities(loader + cirq.Circuit(cirq.measure(*qubits)))


def test_marginal_does_not_take_a_gates_word_for_its_inverse():
    gate = Misleading(cirq.unitary(cirq.ry(1)))
    steps = [gate(A), cirq.ry(1)(B).controlled_by(A), gate(A), cirq.measure(A, B)]
    circuit = cirq.Circuit.from_moments(*steps)
    assert get_backend("marginal").probabilities(circuit) == pytest.approx(
        cirq_probabilities(circuit)
    )
    circuit.insert(3, cirq.Moment(cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A)), 0)))
    with pytest.raises(BackendError, match="neither a preparation"):
        get_backend("marginal").probabilities(circuit)
