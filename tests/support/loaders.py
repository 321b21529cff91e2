"""Loaders made of gates that are easy to get wrong."""

import math
import runpy

import cirq
import cirq_google
import numpy as np

from qamc_compile import Loader
from tests.support.estimators import PARTS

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


markov = runpy.run_path(str(PARTS), run_name="research_parts")["markov"]


def grover_rudolph(probabilities):
    return markov(probabilities, memory=len(probabilities))
