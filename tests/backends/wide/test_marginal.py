import cirq
import numpy as np
import pytest
import qiskit.qasm2
from qiskit_aer import AerSimulator

import qamc
from qamc_backends import get_backend
from tests.support import cirq_probabilities, random_problem, unrolled
from tests.support.wide import ASIAN, BARRIER, ENCODINGS, rare_sum


def decomposed(circuit):
    def is_plain(op):
        return type(op.gate).__module__.startswith("cirq")

    gates, measurement = unrolled(circuit)
    return cirq.Circuit.from_moments(*cirq.decompose(gates, keep=is_plain), measurement)


def test_marginal_keeps_a_rare_state():
    assert get_backend("marginal").probabilities(rare_sum(1e-11))[0] / 1e-11 == pytest.approx(2)


def test_marginals_error_is_all_that_its_dropped_states_could_pay():
    backend, circuit = get_backend("marginal"), rare_sum(3e-15)
    assert backend.probabilities(circuit)[0] < 1e-20
    assert backend.own_error(circuit, 0, 0.05) / 3e-15 == pytest.approx(2)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("trade", [BARRIER, ASIAN], ids=["barrier", "asian"])
def test_marginal_equals_cirq_on_the_decomposed_gates(trade, encoding):
    backend = get_backend("marginal")
    for k in (0, 1, 3):
        circuit = qamc.circuit(k=k, **trade, **encoding).logical
        expected = cirq_probabilities(decomposed(circuit))[0]
        assert 1e-3 < expected < 1 - 1e-6
        assert backend.probabilities(circuit) == pytest.approx([expected, 1 - expected], abs=1e-9)


@pytest.mark.parametrize("encoding", ENCODINGS, ids=str)
@pytest.mark.parametrize("trade", [BARRIER, ASIAN], ids=["barrier", "asian"])
def test_aer_agrees_on_the_export(trade, encoding):
    exported = qamc.circuit(k=2, **trade, **encoding)
    circuit = qiskit.qasm2.loads(exported.to_text("qasm2"))
    measured = [step.qubits[0] for step in circuit.data if step.name == "measure"]
    circuit.remove_final_measurements()
    assert (circuit.size(), circuit.depth()) == (exported.gates, exported.depth)
    assert circuit.count_ops()["cz"] == exported.two_qubit_gates
    circuit.save_probabilities(measured)
    found = AerSimulator().run(circuit).result().data()["probabilities"][0]
    assert found == pytest.approx(exported.probability, abs=1e-9)


@pytest.mark.parametrize("name", ["marginal", "sampled"])
@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_phase_estimation_has_the_state_vectors_outcomes(name, encoding):
    circuit = qamc.circuit(method="qpe", encoding=encoding, epsilon=0.1, **ASIAN).logical
    expected = get_backend("statevector").probabilities(circuit)
    assert len(expected) > 4
    tolerance = 1e-10 if name == "marginal" else 1e-2
    np.testing.assert_allclose(get_backend(name).probabilities(circuit), expected, atol=tolerance)


@pytest.mark.parametrize("name", ["marginal", "sampled"])
def test_tables_and_a_users_loader_run_too(name):
    a, b = cirq.LineQubit.range(2)
    loader = cirq.Circuit(cirq.ry(1)(a), cirq.CNOT(a, b), cirq.rx(2)(b), cirq.CNOT(b, a))
    for problem in (random_problem(7), qamc.problem_from_circuit(loader, [-1, 0, 3, 2])):
        exported = qamc.circuit(problem, k=5)
        found = get_backend(name).probabilities(exported.logical)[0]
        assert found == pytest.approx(
            exported.probability, abs=1e-4 if name == "sampled" else 1e-10
        )
