"""marginal and sampled against Cirq and Aer, and the circuits that they must refuse."""

from dataclasses import replace

import cirq
import numpy as np
import pytest
import qiskit.qasm2
from qiskit_aer import AerSimulator

import qamc
from qamc_backends import BackendError, get_backend
from qamc_backends.errors import TooLarge
from qamc_backends.program import Program
from qamc_backends.wide import summing
from qamc_compile import Add, Compare, Loader, Lookup, PayoffRotation, Reflection
from tests.support import cirq_probabilities, random_problem, unrolled

BARRIER = {"payoff": "barrier-call", "barrier": 1.7, "dates": 2, "qubits": 2, "form": "arithmetic"}
ASIAN = {"payoff": "asian-call", "dates": 2, "qubits": 1, "form": "arithmetic"}
ENCODINGS = [
    {"shift_value": 0.2},
    {"shift": "hadamard", "shift_value": -0.3},
    {"encoding": "square-root"},
]


def decomposed(circuit):
    def is_plain(op):
        return type(op.gate).__module__.startswith("cirq")

    gates, measurement = unrolled(circuit)
    return cirq.Circuit.from_moments(*cirq.decompose(gates, keep=is_plain), measurement)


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


def with_step(circuit, change):
    *start, loop, measurement = circuit
    step = change(list(loop.operations[0].circuit.all_operations()))
    body = cirq.FrozenCircuit.from_moments(*step)
    return cirq.Circuit.from_moments(*start, cirq.CircuitOperation(body, 2), measurement)


def nearly(op):
    """A slightly different gate on the same qubits, or None."""
    gate = op.gate
    match gate:
        case Add():
            gate = gate**-1
        case Compare():
            gate = replace(gate, threshold=gate.threshold ^ 2)
        case Lookup():
            gate = replace(gate, entries=(gate.entries[0] ^ 1, *gate.entries[1:]))
        case Loader():
            gate = replace(gate, amplitudes=(gate.amplitudes[0] + 1e-6, *gate.amplitudes[1:]))
        case PayoffRotation():
            gate = replace(gate, scale=0.999)
        case Reflection():
            gate = replace(gate, bits=(1, *gate.bits[1:]))
        case _:
            return None
    return gate.on(*op.qubits)


@pytest.mark.parametrize("name", ["marginal", "sampled"])
@pytest.mark.parametrize("encoding", ENCODINGS[::2], ids=str)
def test_a_step_that_is_wrong_by_one_gate_is_refused(name, encoding):
    shown, backend = qamc.circuit(k=2, **BARRIER | {"dates": 3}, **encoding), get_backend(name)
    same = with_step(shown.logical, lambda ops: ops)
    assert backend.probabilities(same)[0] == pytest.approx(shown.probability, abs=0.01)
    step = list(shown.logical[-2].operations[0].circuit.all_operations())
    for i, op in list(enumerate(step))[1:]:
        moved = op.gate.on(*op.qubits[1:], op.qubits[0] if len(op.qubits) > 1 else cirq.q(99))
        wrong = [[], [op, cirq.X(op.qubits[0])], [nearly(op) or moved]]
        for instead in wrong + ([] if isinstance(op.gate, Reflection) else [[moved]]):
            circuit = with_step(same, lambda ops, i=i, new=instead: [*ops[:i], *new, *ops[i + 1 :]])
            with pytest.raises(BackendError, match="cannot run this circuit"):
                backend.probabilities(circuit)


def test_a_reflection_must_cover_what_is_loaded_and_have_clean_scratch():
    circuit = qamc.circuit(**BARRIER, encoding="square-root").logical
    *_, zero = (
        op
        for op in circuit[-2].operations[0].circuit.all_operations()
        if isinstance(op.gate, Reflection)
    )
    covered, work = zero.qubits[: len(zero.gate.bits)], zero.qubits[-1]
    for wrong, words in (
        (
            lambda op: Reflection(zero.gate.bits[1:]).on(*covered[1:]) if op is zero else op,
            "leaves out",
        ),
        (
            lambda op: (
                Reflection((0,), 1).on(*op.qubits, work) if op.gate == Reflection((0,)) else op
            ),
            "scratch",
        ),
    ):
        with pytest.raises(BackendError, match=words):
            get_backend("marginal").probabilities(
                with_step(circuit, lambda ops, f=wrong: map(f, ops))
            )


Q = cirq.LineQubit.range(24)
TURN = PayoffRotation((0.3, 0.8))


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        (
            [cirq.H(Q[0]), cirq.H(Q[3]), Add(1, 2)(*Q[:4]), TURN(Q[1], Q[4]), cirq.M(Q[4])],
            "scratch",
        ),
        ([cirq.H(Q[0]), cirq.SQRT_ISWAP(Q[0], Q[1]), cirq.M(Q[1])], "more than its last qubit"),
        ([cirq.H(Q[1]), TURN(*Q[:2]), cirq.M(Q[1])], "fresh qubit"),
        ([cirq.H(Q[0]), TURN(*Q[:2]), cirq.M(Q[0])], "good outcome"),
    ],
)
def test_what_is_no_oracle_is_summed_as_a_preparation_and_never_amplified(operations, words):
    backend, plain = get_backend("marginal"), cirq.Circuit.from_moments(*operations)
    expected = get_backend("statevector").probabilities(plain)
    assert backend.probabilities(plain) == pytest.approx(expected)
    with pytest.raises(BackendError, match=words):
        backend._amplified(Program.of(plain))


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([cirq.H(Q[0]), TURN(*Q[:2]), cirq.M(Q[1], invert_mask=(True,))], "good outcome"),
        ([cirq.bit_flip(0.1)(Q[0]), TURN(*Q[:2]), cirq.M(Q[1])], "noise"),
        ([*map(cirq.CZ, Q[:22], Q[1:23]), TURN(*Q[22:]), cirq.M(Q[23])], "entangles 23 qubits"),
    ],
)
def test_a_circuit_without_the_structure_is_refused(operations, words):
    with pytest.raises(BackendError, match=words):
        get_backend("marginal").probabilities(cirq.Circuit.from_moments(*operations))


def test_interference_after_arithmetic_is_not_taken_for_classical():
    twice = [cirq.H(Q[0]), cirq.CNOT(*Q[:2]), cirq.CNOT(*Q[:2]), cirq.H(Q[0]), cirq.X(Q[0])]
    circuit = cirq.Circuit.from_moments(*twice, TURN(Q[0], Q[2]), cirq.M(Q[2]))
    assert get_backend("marginal").probabilities(circuit)[0] == pytest.approx(0.8**2)


@pytest.fixture
def forgetful():
    summing._known.cache_clear()
    yield
    summing._known.cache_clear()


def test_dropped_probability_goes_into_the_interval(monkeypatch, forgetful):
    trade = ASIAN | {"dates": 20, "qubits": 3}
    problem = qamc.build_problem(
        qamc.models.BlackScholes(1, 0.01, 0.5),
        qamc.contracts.AsianCall(20, 1),
        qubits=3,
        epsilon=1e-4,
    )
    circuit = qamc.circuit(k=0, encoding="square-root", **trade)
    summing._known.cache_clear()
    monkeypatch.setattr(summing, "_NEGLIGIBLE", 1e-5)
    backend = get_backend("marginal")
    moved = abs(backend.probabilities(circuit.logical)[0] - circuit.probability)
    assert 1e-5 < moved <= backend.own_error(circuit.logical, 0, 0.05)
    result = qamc.price(problem, epsilon=1e-4, seed=1)
    assert result.interval[0] <= problem.grid_price <= result.interval[1]
    assert abs(result.price - problem.grid_price) > result.errors.sampling
    assert any("not the ±0.0001" in w or "out of reach" in w for w in result.warnings)


def test_marginal_refuses_too_many_states(monkeypatch, forgetful):
    circuit = qamc.circuit(**ASIAN | {"dates": 6, "qubits": 3}).logical
    summing._known.cache_clear()
    monkeypatch.setattr(summing, "MAX_LIVE_STATES", 100)
    with pytest.raises(TooLarge, match="live states"):
        get_backend("marginal").probabilities(circuit)


@pytest.mark.parametrize("strike", [0.8, 1, 1.3, 2.5, 4])
@pytest.mark.parametrize("tolerance", [1, 2e-5])
def test_sampleds_error_bar_holds_the_exact_value(strike, tolerance):
    trade = ASIAN | {"dates": 12, "qubits": 4, "strike": strike}
    exact, backend = qamc.circuit(k=0, encoding="square-root", **trade), get_backend("sampled")
    error = backend.own_error(exact.logical, tolerance, 0.001)
    assert abs(backend.probabilities(exact.logical)[0] - exact.probability) <= error <= tolerance
