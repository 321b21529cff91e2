import itertools
import math

import cirq
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import qamc
from qamc.circuits.grover import SHIFT, Encoding
from qamc.circuits.loading import load
from qamc.finance.grids import normal_points
from qamc_backends import get_backend
from qamc_compile import Loader, Multiplexor, PayoffRotation, Reflection
from tests.support import (
    BACKENDS,
    amplified,
    cirq_probabilities,
    covers,
    fraction_of_range,
    random_problem,
    signed_tables,
    unrolled,
)

RNG = np.random.default_rng(0)
STATE = tuple(np.array([1, -2, 0, 3, 0, 0, -1, 1]) / 4)


@pytest.mark.parametrize(
    "gate",
    [
        Multiplexor((0.3,)),
        Multiplexor(tuple(RNG.normal(size=8))),
        PayoffRotation(tuple(RNG.uniform(-0.5, 0.5, 4)), shift=0.2),
        PayoffRotation(tuple(RNG.random(8)), root=True, scale=0.7, shift=0.1) ** -1,
        Loader(STATE),
        Loader(STATE) ** -1,
        *(Reflection(tuple(RNG.integers(2, size=n).tolist())) for n in range(1, 8)),
    ],
    ids=repr,
)
def test_a_block_applies_itself_as_it_decomposes(gate):
    qubits = cirq.LineQubit.range(gate.num_qubits())
    parts = cirq.decompose(
        gate.on(*qubits),
        keep=lambda op: len(op.qubits) <= 2 and type(op.gate).__module__.startswith("cirq"),
    )
    np.testing.assert_allclose(
        cirq.Circuit(parts).unitary(qubit_order=qubits), cirq.unitary(gate), atol=1e-12
    )
    np.testing.assert_allclose(cirq.unitary(gate**-1), cirq.unitary(gate).conj().T, atol=1e-12)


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


@pytest.mark.parametrize(
    ("model", "drift", "diffusion"),
    [
        (qamc.models.BlackScholes(1, 0.05, 0.5), lambda s: 0.05 * s, lambda s: 0.5 * s),
        (qamc.models.CEV(1, 0.05, 0.5, 0.5), lambda s: 0.05 * s, lambda s: 0.5 * s**0.5),
        (qamc.models.OrnsteinUhlenbeck(1, 0.05, 0.4, 1, 1.3), lambda s: 1.3 - s, lambda s: 0.4),
    ],
)
def test_the_path_circuit_equals_an_enumeration_of_the_scheme(model, drift, diffusion):
    problem = qamc.build_problem(
        model, qamc.contracts.AsianCall(2, 1), form="registers", grid=(0.25, 2)
    )
    levels, expected = np.linspace(0.25, 2, 8), np.zeros((8, 8))
    for draws in itertools.product(zip(*normal_points(2), strict=True), repeat=2):
        price, seen = 1.0, []
        for _, z in draws:
            moved = price + drift(price) / 2 + diffusion(price) * z / math.sqrt(2)
            seen.append(np.argmin(np.abs(levels - moved)))
            price = levels[seen[-1]]
        expected[tuple(seen)] += draws[0][0] * draws[1][0]
    loading = load(problem)
    gates = cirq.decompose(
        loading.operations, keep=lambda op: type(op.gate).__module__.startswith("cirq")
    )
    assert max(len(op.qubits) for op in gates) == 2
    found = cirq_probabilities(cirq.Circuit(gates, cirq.measure(*loading.index)))
    np.testing.assert_allclose(found, expected.ravel(), atol=1e-10)
    np.testing.assert_allclose(problem.probabilities, expected.ravel(), atol=1e-10)


@pytest.mark.parametrize("encoding", ["direct", "square-root"])
def test_the_path_circuit_prices_and_compiles_in_both_encodings(encoding):
    options = {"form": "registers", "qubits": 1, "state_qubits": 2, "method": "miqae"}
    result = qamc.price(encoding=encoding, device="all-to-all", seed=1, **options)
    assert covers(result)
    assert result.qubits == 3 * 2 + 2 * 1 + 1
    assert result.grid_price > 0.1


def test_a_register_that_overflows_saturates_and_warns():
    model, forward = qamc.models.BlackScholes(1, 0, 0.5), qamc.contracts.Forward(0)
    problem = qamc.build_problem(model, forward, form="registers", steps=1, grid=(0.93, 1.07))
    assert problem.probabilities == pytest.approx([0.5, 0, 0, 0, 0, 0, 0, 0.5])
    assert "saturates" in problem.warnings[0]


@pytest.mark.parametrize("options", [{}, {"device": "line"}, {"method": "iqae", "backend": "qsim"}])
def test_a_users_loader_is_the_circuit_that_runs(options):
    a, b, c = cirq.NamedQubit.range(3, prefix="q")
    twist = cirq.MatrixGate(cirq.testing.random_unitary(8, random_state=1))
    loader = cirq.Circuit(
        cirq.H(a),
        cirq.T(a),
        cirq.ry(1)(b),
        cirq.CCX(a, b, c),
        cirq.SWAP(a, c),
        cirq.ISWAP(a, b),
        twist(a, b, c),
    )
    payoffs = np.arange(8) - 4.5
    problem = qamc.problem_from_circuit(loader, payoffs, qubits=[c, a, b])
    expected = (
        np.abs(loader.final_state_vector(qubit_order=[c, a, b], dtype=np.complex128)) ** 2 @ payoffs
    )
    assert covers(qamc.price(problem, epsilon=1e-4, seed=1, **options), expected)


@pytest.mark.parametrize(
    ("extra", "payoffs"),
    [
        (cirq.M, [0, 1]),
        (cirq.bit_flip(0.1), [0, 1]),
        (cirq.X ** sympy.Symbol("t"), [0, 1]),
        (cirq.X, [0, 1, 2]),
    ],
)
def test_an_unusable_loader_is_refused(extra, payoffs):
    with pytest.raises(qamc.InputError, match="loader"):
        qamc.problem_from_circuit(cirq.Circuit(extra(cirq.q(0))), payoffs)
