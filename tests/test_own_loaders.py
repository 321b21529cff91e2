"""A user's gates mean what Cirq's simulator says, in every stage that rebuilds them."""

import dataclasses
import math

import cirq
import cirq_google
import numpy as np
import pytest
from scipy.linalg import expm

import qamc
from qamc_backends import BackendError, get_backend
from qamc_compile import Add, Loader, compile_circuit, get_target, lowering
from qamc_compile.simulation import distance, run
from qamc_compile.synthesis.unitaries import synthesise
from tests.support import BACKENDS, amplified, cirq_probabilities, covers

A, B, C, D = cirq.LineQubit.range(4)


class Borrowing(cirq.Gate):
    """A doubly controlled rotation, through a work qubit."""

    def __init__(self, allocate="qalloc", cleans=True):
        self.allocate, self.cleans = allocate, cleans

    def _num_qubits_(self):
        return 3

    def _decompose_with_context_(self, qubits, context):
        a, b, target = qubits
        (work,) = getattr(context.qubit_manager, self.allocate)(1)
        yield cirq.CCX(a, b, work)
        yield cirq.ry(1.3)(target).controlled_by(work)
        yield [cirq.CCX(a, b, work)] * self.cleans
        context.qubit_manager.qfree([work])


class Misleading(cirq.Gate):
    """Only its action is right: not its matrix, parts, inverse or equality."""

    def __init__(self, matrix):
        self.gate = cirq.MatrixGate(matrix)

    def _num_qubits_(self):
        return self.gate.num_qubits()

    def _apply_unitary_(self, args):
        return cirq.apply_unitary(self.gate, args)

    def _unitary_(self):
        return np.eye(2 ** self.num_qubits())

    def _decompose_(self, qubits):
        return cirq.H.on_each(qubits)

    def __pow__(self, power):
        return self

    def __eq__(self, other):
        return isinstance(other, Misleading)

    def __hash__(self):
        return 0


def library(rng):
    def matrix(n):
        return cirq.testing.random_unitary(2**n, random_state=int(rng.integers(2**31)))

    def angles(n):
        return list(rng.choice([0, math.pi, rng.uniform(0, 6)], n))

    def controlled(values):
        sub = [cirq.ry(t), cirq.X, cirq.MatrixGate(matrix(1)), cirq.ISWAP**t][rng.integers(4)]
        count = len(values) if isinstance(values, list) else cirq.num_qubits(values)
        return cirq.ControlledGate(sub, num_controls=count, control_values=values)

    t = rng.uniform(0.2, 1.8)
    return [
        *(gate**t for gate in (cirq.H, cirq.CZ, cirq.CX, cirq.SWAP, cirq.CCX, cirq.CCZ, cirq.YY)),
        *(cirq.X, cirq.CX, cirq.CCX, cirq.CSWAP, cirq.SWAP, cirq.IdentityGate(2), cirq_google.SYC),
        cirq.Y ** np.float32(t),
        cirq.PhasedFSimGate(t, 0.1, 0.2, 0.3, 0.4),
        cirq.PhasedXZGate(x_exponent=t, z_exponent=0.3, axis_phase_exponent=0.2).controlled(),
        cirq.GlobalPhaseGate(1j**t).controlled(2, control_values=[False, 1]),
        cirq.TwoQubitDiagonalGate(angles(4)),
        cirq.ThreeQubitDiagonalGate(angles(8)),
        cirq.ThreeQubitDiagonalGate(angles(8)).controlled(control_values=[0]),
        cirq.DiagonalGate(angles(16)),
        cirq.QuantumFourierTransformGate(3),
        cirq.PhaseGradientGate(num_qubits=3, exponent=t),
        cirq.QubitPermutationGate([2, 0, 1]),
        cirq.DensePauliString("XYZ", coefficient=1j),
        cirq.PauliStringPhasorGate(cirq.DensePauliString("XZY"), exponent_neg=t),
        cirq.BooleanHamiltonianGate(["a", "b", "c"], ["a ^ b", "b & c"], t),
        cirq.UniformSuperpositionGate(5, 3),
        cirq.CliffordGate.CNOT,
        *(
            cirq.MatrixGate(matrix(n).astype(np.complex64), unitary_check_atol=1e-6)
            for n in (1, 2, 3)
        ),
        *(Misleading(matrix(n)) for n in (1, 2, 3)),
        *map(controlled, ([False], [True], [0, True], [(0, 1), False], [[np.int64(0)]])),
        controlled(cirq.SumOfProducts([[0, 1], [1, 0]])),
        Borrowing(),
        Borrowing("qborrow"),
        Loader((0.5, 0.1, 0.7, 0.5)),
    ]


SEEDS = range(12)
PLACES = [
    [cirq.LineQubit(x) for x in (3, 4, 5, 9)],
    [cirq.GridQubit(*at) for at in ((2, 2), (2, 3), (3, 3), (7, 1))],
    [cirq.NamedQubit("z"), cirq.NamedQubit("a10"), cirq.NamedQubit("a9"), cirq.NamedQubit("b")],
]


def random_loader(seed):
    """Together the seeds use every gate of the library."""
    rng, qubits = np.random.default_rng(seed), PLACES[seed % len(PLACES)]
    circuit = cirq.Circuit(cirq.ry(rng.uniform(0.5, 2.5))(qubit) for qubit in qubits)
    for gate in library(rng)[seed % len(SEEDS) :: len(SEEDS)]:
        op = gate.on(*(qubits[i] for i in rng.permutation(4)[: cirq.num_qubits(gate)]))
        nested = cirq.CircuitOperation(cirq.FrozenCircuit(op), repetitions=2)
        circuit.append([op, op.with_tags("mine", 3), nested.with_tags("sub")][rng.integers(3)])
        circuit.append(cirq.rx(rng.uniform(0.5, 2.5))(qubit) for qubit in op.qubits)
    return circuit, [qubits[i] for i in rng.permutation(4)]


def simulated(circuit, qubits):
    simulator = cirq.Simulator(dtype=np.complex128)
    return np.abs(simulator.simulate(circuit, qubit_order=qubits).final_state_vector) ** 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_loader_is_amplified_as_cirq_simulates_it(seed):
    loader, qubits = random_loader(seed)
    payoffs, law = np.random.default_rng(seed).permutation(16) / 15, simulated(loader, qubits)
    problem = qamc.problem_from_circuit(loader, payoffs, qubits=qubits)
    np.testing.assert_allclose(problem.probabilities, law, atol=1e-6)
    mean, root = problem.probabilities @ payoffs, seed // 3 % 2
    made = qamc.circuit(
        problem,
        k=2,
        encoding="square-root" if root else "direct",
        device=["all-to-all", "line", "grid", "willow", "sycamore"][seed % 5],
    )
    expected = amplified(math.sqrt(mean) if root else mean - 0.5, 2)
    runs = [(name, made.logical) for name in ("marginal", "statevector", BACKENDS[1 + seed % 3])]
    for name, circuit in [*runs, ("statevector", made.compiled)]:
        found = get_backend(name).probabilities(circuit)[0]
        assert found == pytest.approx(expected, abs=2e-5 if name == "qsim" else 1e-10), name


@pytest.mark.parametrize("seed", SEEDS)
def test_compile_and_the_backends_take_a_random_circuit_as_it_is(seed):
    loader, qubits = random_loader(seed)
    # A Loader promises compile only its first column.
    loader = cirq.Circuit(
        op
        for op in cirq.unroll_circuit_op(loader, tags_to_check=None).all_operations()
        if not isinstance(op.gate, Loader)
    )
    law, circuit = simulated(loader, qubits), loader + cirq.Circuit(cirq.measure(*qubits))
    compiled = compile_circuit(circuit, get_target("line")).circuit()
    for name, version in [*((name, circuit) for name in BACKENDS), ("statevector", compiled)]:
        np.testing.assert_allclose(get_backend(name).probabilities(version), law, atol=2e-6)


def controlled_by(value):
    return [cirq.ry(1)(A), cirq.ry(2)(B).controlled_by(A, control_values=[value])]


SPREAD = cirq.H.on_each(A, B, C)
DIAGONAL = cirq.ThreeQubitDiagonalGate([0, math.pi] * 4).on(A, C, B)
ROUNDED = cirq.MatrixGate(cirq.unitary(cirq.FSimGate(1, 2)).astype(np.complex64))


@pytest.mark.parametrize(
    ("operations", "options", "price"),
    [
        (controlled_by(False), {}, 1.0050),
        (controlled_by(True), {"method": "qpe", "epsilon": 0.02}, 0.6224),
        ([SPREAD, DIAGONAL, SPREAD, cirq.ry(0.3).on_each(A, B, C)], {"device": "line"}, 2.0670),
        ([cirq.H(A), cirq.H(B), Borrowing()(A, B, C)], {}, 3 + math.sin(0.65) ** 2 / 4),
        ([cirq.X(B), ROUNDED(A, B)], {"backend": "marginal"}, 1 + math.sin(1) ** 2),
    ],
)
def test_gates_that_mislead_are_priced_rightly(operations, options, price):
    loader = cirq.Circuit(operations)
    problem = qamc.problem_from_circuit(loader, np.arange(2 ** len(loader.all_qubits())))
    result = qamc.price(problem, **{"epsilon": 1e-3, "seed": 1, **options})
    assert problem.grid_price == pytest.approx(price, abs=1e-4)
    assert covers(result)


def test_an_allocated_qubit_is_counted_and_shared_between_gates():
    loader = cirq.Circuit(SPREAD, Borrowing()(A, B, C), Borrowing()(C, A, B))
    assert qamc.circuit(qamc.problem_from_circuit(loader, range(8))).qubits == 3 + 1 + 1


def test_our_own_blocks_can_be_part_of_a_loader():
    add = Add(2, 2)
    qubits = cirq.LineQubit.range(add.num_qubits())
    loader = cirq.Circuit(Loader((0.5, 0.1, 0.7, 0.5))(A, B), cirq.ry(1)(D), add(*qubits))
    problem = qamc.problem_from_circuit(loader, range(2 ** len(qubits)))
    result = qamc.price(problem, device="line", epsilon=1e-2, seed=1)
    assert covers(result, simulated(loader, qubits) @ problem.payoffs)


def test_a_matrix_too_wide_for_qsim_is_split_or_refused():
    qubits = cirq.LineQubit.range(7)
    wide = cirq.MatrixGate(np.diag(np.exp(1j * np.arange(128.0) ** 2)))
    loader = cirq.Circuit(cirq.H.on_each(qubits), wide(*qubits), cirq.H.on_each(qubits))
    problem = qamc.problem_from_circuit(loader, range(128))
    assert covers(qamc.price(problem, backend="qsim", epsilon=0.5, seed=1))
    with pytest.raises(BackendError, match="smaller gates"):
        get_backend("qsim").probabilities(loader + cirq.Circuit(cirq.measure(*qubits)))


@pytest.mark.parametrize(
    ("operations", "words"),
    [
        ([SPREAD, Borrowing(cleans=False)(A, B, C)], "allocates"),
        ([cirq.MatrixGate(np.diag([1, 0.9]), unitary_check=False)(A)], "not unitary"),
        ([cirq.XPowGate(dimension=3)(cirq.LineQid(0, 3))], "qudits"),
    ],
)
def test_a_gate_with_no_meaning_on_qubits_is_refused(operations, words):
    loader = cirq.Circuit(operations)
    with pytest.raises(qamc.InputError, match=words):
        qamc.problem_from_circuit(loader, range(2 ** len(loader.all_qubits())))


def test_a_loader_never_runs_with_another_table(monkeypatch):
    loader = cirq.Circuit(cirq.ry(1)(A), cirq.CNOT(A, B))
    problem = qamc.problem_from_circuit(loader, range(4))
    with pytest.raises(qamc.InputError, match="miss the problem's probabilities"):
        qamc.price(dataclasses.replace(problem, probabilities=np.full(4, 0.25)))
    monkeypatch.setattr(lowering, "cx", lambda control, target: [])
    with pytest.raises(qamc.InputError, match="miss the problem's probabilities"):
        qamc.price(problem)


@pytest.mark.parametrize("width", [2, 3, 4])
@pytest.mark.parametrize("size", [0, 1e-9, 1e-6, 1])
def test_synthesis_keeps_its_digits_near_a_degenerate_matrix(width, size):
    rng = np.random.default_rng(width)
    noise = rng.normal(size=(2**width, 2 ** (width + 1))).view(complex)
    matrix = np.eye(2**width)[rng.permutation(2**width)] @ expm(size * (noise - noise.conj().T))
    assert distance(run(synthesise(matrix, range(width)), np.eye(2**width)), matrix) < 1e-10


def test_a_synthesis_of_cirqs_that_has_lost_digits_is_not_used(monkeypatch):
    exact = cirq.two_qubit_matrix_to_cz_operations
    monkeypatch.setattr(
        cirq,
        "two_qubit_matrix_to_cz_operations",
        lambda a, *rest: [*exact(a, *rest), cirq.rx(1e-8)(a)],
    )
    matrix = cirq.testing.random_unitary(4, random_state=0)
    assert distance(run(synthesise(matrix, range(2)), np.eye(4)), matrix) < 1e-12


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


@pytest.mark.parametrize(("processor", "name"), [("weber", "sycamore"), ("willow_pink", "willow")])
def test_googles_device_compiles_to_its_calibrated_gates(processor, name):
    device = cirq_google.engine.create_device_from_processor_id(processor)
    given, named = (qamc.circuit(qubits=2, device=choice).compiled for choice in (device, name))
    assert given == named
