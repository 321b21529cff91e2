import math

import cirq
import numpy as np
import pytest
import qiskit.qasm2
from qiskit_aer import AerSimulator

import qamc
from qamc.circuits.phases import circuit_of
from qamc.probes import Probe, Textbook
from qamc_backends import SamplerBackend, get_backend
from qamc_backends.feedback import deferred
from qamc_compile import compile_circuit, get_target
from tests.support import cirq_probabilities, fraction_of_range, random_problem
from tests.support.probes import STEP, TAPERS, assert_drawn_from, encoded, expected_law


@pytest.mark.parametrize("device", ["all-to-all", "line"])
def test_phase_estimation_has_the_textbook_distribution(device):
    problem = random_problem(4)
    epsilon = 0.15 * 0.9 * np.ptp(problem.payoffs)
    circuit = qamc.circuit(problem, method="qpe", epsilon=epsilon, device=device)
    theta, y = math.asin(math.sqrt(fraction_of_range(problem))), np.arange(32)
    gaps = np.array([y / 32 - theta / math.pi, y / 32 + theta / math.pi])
    expected = ((np.sin(32 * math.pi * gaps) / (32 * np.sin(math.pi * gaps))) ** 2).mean(axis=0)
    np.testing.assert_allclose(cirq_probabilities(circuit.logical), expected, atol=1e-10)
    np.testing.assert_allclose(
        get_backend("statevector").probabilities(circuit.compiled), expected, atol=1e-10
    )


@pytest.mark.parametrize("taper", TAPERS)
@pytest.mark.parametrize(("root", "step"), [(True, None), (False, None), (True, STEP)])
def test_a_probe_has_its_windows_law_in_cirq_and_on_marginal(taper, root, step):
    probe = Probe(taper, 0.3, step)
    circuit, expected = circuit_of(encoded(root), probe), expected_law(probe, root)
    compiled = compile_circuit(circuit, get_target("all-to-all")).circuit()
    assert cirq_probabilities(compiled) == pytest.approx(expected, abs=1e-9)
    for name in ("statevector", "marginal"):
        assert get_backend(name).probabilities(circuit) == pytest.approx(expected, abs=1e-9)
    loops = [op for op in circuit.all_operations() if isinstance(op, cirq.CircuitOperation)]
    assert sum(loop.repetitions for loop in loops) == probe.steps


def test_iterative_estimation_has_the_textbook_law_on_one_counter():
    circuit = circuit_of(encoded(), Textbook(3, is_iterative=True))
    law = cirq_probabilities(circuit_of(encoded(), Textbook(3)))
    assert len(circuit.all_qubits()) == 4
    for name in ("statevector", "marginal"):
        assert get_backend(name).probabilities(deferred(circuit)) == pytest.approx(law, abs=1e-9)

    compiled = compile_circuit(circuit, get_target("line"))
    sampler = SamplerBackend(cirq.Simulator(seed=1))
    assert_drawn_from(sampler.sample(compiled.circuit(), 60, np.random.default_rng(0)), law)
    loaded = qiskit.qasm2.loads(compiled.to_text("qasm2"))
    counts = AerSimulator(seed_simulator=1).run(loaded, shots=2000).result().get_counts()
    # Qiskit writes the registers m1, m0 and m, and m is the top bit.
    assert_drawn_from({int(key[-1] + key[0] + key[2], 2): n for key, n in counts.items()}, law)
