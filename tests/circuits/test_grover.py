import math
import pickle

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import qamc
from qamc.circuits.grover import SHIFT, Encoding
from qamc.circuits.loading import load
from qamc_backends import get_backend
from tests.support import (
    BACKENDS,
    amplified,
    cirq_probabilities,
    fraction_of_range,
    random_problem,
    signed_tables,
    unrolled,
)


@given(signed_tables(), st.floats(-0.5, 0.5), st.sampled_from(["folded", "hadamard"]))
def test_the_amplitude_is_the_signed_sum_plus_the_shift(problem, b, shift):
    gates, _ = unrolled(qamc.circuit(problem, k=0, shift=shift, shift_value=b).logical)
    largest = np.abs(problem.payoff_range).max()
    a = fraction_of_range(problem) - 0.5 if shift == "folded" else problem.grid_price / largest / 2
    assert cirq.Circuit(gates).final_state_vector(dtype=np.complex128)[0] == pytest.approx(
        a + b, abs=1e-12
    )


@pytest.mark.parametrize("backend", BACKENDS)
@given(
    signed_tables(),
    st.integers(0, 70),
    st.floats(-0.5, 0.5),
    st.sampled_from(["folded", "hadamard", "root"]),
)
def test_k_steps_give_the_sine_of_2k_plus_1_angles(backend, problem, k, b, kind):
    if kind == "root":
        options, amplitude = {"encoding": "square-root"}, math.sqrt(fraction_of_range(problem))
    elif kind == "folded":
        options, amplitude = {"shift_value": b}, fraction_of_range(problem) - 0.5 + b
    else:
        options = {"shift": kind, "shift_value": b}
        amplitude = problem.grid_price / np.abs(problem.payoff_range).max() / 2 + b
    found = get_backend(backend).probabilities(qamc.circuit(problem, k=k, **options).logical)[0]
    assert found == pytest.approx(amplified(amplitude, k), abs=1e-5 if backend == "qsim" else 1e-10)


@pytest.mark.parametrize("root", [False, True])
def test_the_grover_operator_has_the_papers_sign(root):
    encoding = Encoding(load(random_problem(4)), (0.1, 0.9, 0.4, 0.6), root)
    a = cirq.Circuit(encoding.oracle()).unitary()
    zero = np.diag([-1] + [1] * 7)
    expected = -a @ zero @ a.T @ (np.diag([-1, 1] * 4) if root else zero)
    np.testing.assert_allclose(
        encoding.grover_operator(encoding.oracle()).unitary(), expected, atol=1e-12
    )
    control = cirq.LineQubit(-1)
    controlled = encoding.grover_operator(encoding.oracle(), control).unitary()
    np.testing.assert_allclose(controlled, cirq.block_diag(np.eye(8), expected), atol=1e-12)


def test_the_hadamard_shift_is_one_sympy_symbol():
    encoding = Encoding(load(random_problem(2)), (-0.8, 0.3), hadamard=True)
    symbolic = encoding.amplified(2, shift=SHIFT)
    assert cirq.parameter_symbols(symbolic) == {sympy.Symbol("shift")}
    expected = cirq_probabilities(encoding.amplified(2, shift=0.2))
    for circuit in (symbolic, cirq.Circuit(cirq.decompose(symbolic))):
        resolved = cirq.resolve_parameters(circuit, {"shift": 0.2})
        np.testing.assert_allclose(cirq_probabilities(resolved), expected, atol=1e-9)
        np.testing.assert_allclose(
            get_backend("statevector").probabilities(resolved), expected, atol=1e-9
        )


def test_a_step_has_the_qubits_that_cirq_would_find_even_when_pickled():
    loading = load(qamc.Problem.from_table([0.25] * 4, [0, 1, 2, 3]))
    encoding = Encoding(loading, (0.0, 0.1, 0.2, 0.3), hadamard=True)
    step = encoding.grover_operator(encoding.oracle(), cirq.LineQubit(9))
    for each in (step, pickle.loads(pickle.dumps(step))):
        assert each.all_qubits() == cirq.Circuit(step.all_operations()).all_qubits()
