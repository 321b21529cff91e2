import cirq
import numpy as np
import pytest

import qamc
from tests.support import FORWARD, sparse_state


def own_loader():
    a, b, c = cirq.LineQubit.range(3)
    gates = [cirq.ry(0.8)(a), cirq.H(b), cirq.ISWAP(a, b) ** 0.3, cirq.TOFFOLI(a, b, c)]
    return qamc.problem_from_circuit(cirq.Circuit(gates), np.arange(8.0) - 3)


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (None, {**FORWARD, "qubits": 3, "epsilon": 0.5, "k": 2, "shift_value": 0.2}),
        (None, {"qubits": 3, "epsilon": 0.2, "k": 2, "method": "bayesian"}),
        (None, {"qubits": 2, "epsilon": 0.3, "k": 1, "shift": "hadamard", "shift_value": -0.1}),
        (None, {"qubits": 1, "epsilon": 0.1, "method": "qpe"}),
        (own_loader, {"epsilon": 6, "k": 1, "method": "miqae"}),
        (
            None,
            {"payoff": "barrier-call", "barrier": 1.8, "dates": 2, "form": "arithmetic"}
            | {"qubits": 2, "epsilon": 0.3, "k": 1, "method": "bayesian"},
        ),
    ],
)
def test_the_exported_gates_give_the_probability_that_is_reported(problem, options):
    exported = qamc.circuit(problem and problem(), fault_tolerant=True, **options)
    indices, amplitudes = sparse_state(exported.compiled)
    (measurement,) = exported.compiled[-1]
    good = indices & sum(1 << qubit.x for qubit in measurement.qubits) == 0
    assert np.abs(amplitudes) ** 2 @ good == pytest.approx(exported.probability, abs=1e-9)
    assert 1e-4 < exported.probability < 1 - 1e-4


def test_subroutines_are_warned_of_and_unrolled_for_qiskit(cli, monkeypatch):
    from qiskit import qasm3

    monkeypatch.setattr("qamc_compile.clifford_t.export.MAX_UNROLLED_GATES", 100)
    command = "export --fault-tolerant --qubits 1 --epsilon 0.1 --k 0 --format qasm3"
    _, text, warned = cli(command)
    assert "def block_0" in text and "Qiskit cannot import" in warned and "--unroll" in warned
    _, text, warned = cli(command, "--unroll")
    assert qasm3.loads(text).size() > 100 and not warned
    assert "--unroll has no effect" in cli("export --unroll")[2]
