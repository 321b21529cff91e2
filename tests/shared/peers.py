"""The paper's problem in Qiskit, built as well as we know how."""

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import StatePreparation, UCRYGate, grover_operator
from qiskit.synthesis import synth_mcx_1_clean_kg24
from qiskit.transpiler import CouplingMap
from qiskit_algorithms import EstimationProblem

import qamc


def paper_problem(payoff: str, strike: float, qubits: int = 5) -> qamc.Problem:
    contract = {"call": qamc.contracts.Call, "forward": qamc.contracts.Forward}[payoff](strike)
    model = qamc.models.BlackScholes(spot=1, rate=0.01, volatility=0.5)
    return qamc.build_problem(model, contract, qubits=qubits, grid=(0.01, 5))


def price_scale(problem: qamc.Problem) -> tuple[float, float]:
    """The price is offset + scale · the probability of the square-root oracle."""
    low, high = problem.payoff_range
    return problem.discount_factor * low, problem.discount_factor * (high - low)


def oracle(problem: qamc.Problem, *, direct: bool = False) -> QuantumCircuit:
    """The payoff qubit is last. Its good value is 1, or with `direct` every qubit's is 0."""
    n, (low, high) = len(problem.payoffs).bit_length() - 1, problem.payoff_range
    level = (problem.payoffs - low) / (high - low)
    angles = 2 * np.arccos(level) if direct else 2 * np.arcsin(np.sqrt(level))
    loader = QuantumCircuit(n)
    loader.append(StatePreparation(np.sqrt(problem.probabilities)), range(n))
    loader = transpile(loader, basis_gates=["u", "cx"], optimization_level=1)
    circuit = QuantumCircuit(n + 1)
    circuit.compose(loader, range(n), inplace=True)
    circuit.append(UCRYGate(angles.tolist()), [n, *range(n)])
    if direct:
        circuit.compose(loader.inverse(), range(n), inplace=True)
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=1)


def grover_step(
    start: QuantumCircuit, *, direct: bool = False, ancillas: int = 0
) -> QuantumCircuit:
    width = start.num_qubits
    zero = QuantumCircuit(width + ancillas)
    zero.x(range(width))
    zero.h(width - 1)
    if ancillas:
        zero.compose(synth_mcx_1_clean_kg24(width - 1), inplace=True)
    else:
        zero.mcx(list(range(width - 1)), width - 1)
    zero.h(width - 1)
    zero.x(range(width))
    flip = QuantumCircuit(width + ancillas)
    flip.z(width - 1)
    padded = QuantumCircuit(width + ancillas).compose(start, range(width))
    return grover_operator(zero if direct else flip, padded, zero_reflection=zero)


def two_qubit_gates_per_step(problem: qamc.Problem, direct: bool, ancillas: int, line: bool) -> int:
    """At optimisation level 3, and the best of five seeds."""
    step = grover_step(oracle(problem, direct=direct), direct=direct, ancillas=ancillas)
    options = {"basis_gates": ["u", "cz"], "optimization_level": 3, "qubits_initially_zero": False}
    if line:
        options["coupling_map"] = CouplingMap.from_line(step.num_qubits)

    def count(k: int, seed: int) -> int:
        return transpile(step.repeat(k), seed_transpiler=seed, **options).count_ops()["cz"]

    return min((count(11, seed) - count(1, seed)) // 10 for seed in range(5))


def estimation_problem(problem: qamc.Problem) -> EstimationProblem:
    """With the step transpiled once, so that Aer is given only gates that it runs natively."""
    start = oracle(problem)
    step = transpile(
        grover_step(start), basis_gates=["u", "cx", "ccx"], qubits_initially_zero=False
    )
    return EstimationProblem(start, [start.num_qubits - 1], grover_operator=step)


def coin_problem(probability: float) -> EstimationProblem:
    """One qubit with the same amplitude: the same statistics, for a fraction of the time."""
    angle = np.arcsin(np.sqrt(probability))
    start = QuantumCircuit(1)
    start.ry(2 * angle, 0)
    return EstimationProblem(start, [0], grover_operator=_Rotation(4 * angle))


class _Rotation(QuantumCircuit):
    """A Y rotation whose powers are single gates."""

    def __init__(self, angle: float) -> None:
        super().__init__(1)
        self.angle = angle
        self.ry(angle, 0)

    def power(self, power: float, *args: object, **kwargs: object) -> QuantumCircuit:
        circuit = QuantumCircuit(1)
        circuit.ry(self.angle * power, 0)
        return circuit
