"""Inputs and independent references that several test files use."""

import math
from pathlib import Path

import cirq
import numpy as np
import pytest
from hypothesis import strategies as st

import qamc

ROOT = Path(__file__).parent.parent
GRID = {"grid": (0.01, 5)}
FORWARD = {"payoff": "forward", "strike": 1.5, **GRID}
FORWARD_FLAGS = "--payoff forward --strike 1.5 --grid 0.01 5"
FORWARD_PRICE = -0.486137364689
BACKENDS = ("statevector", "qsim", "superoperator", "density-matrix")


def random_problem(size, seed=0):
    rng = np.random.default_rng(seed)
    return qamc.Problem.from_table(rng.dirichlet(np.ones(size)), rng.normal(size=size) * 3, 0.9)


@st.composite
def signed_tables(draw, largest=12):
    """Any length, with zero probabilities, and payoffs of both signs that can occur."""
    size = draw(st.integers(2, largest))
    weights = [1, 2, *draw(st.lists(st.integers(0, 9), min_size=size - 2, max_size=size - 2))]
    rest = draw(st.lists(st.floats(-50, 50), min_size=size - 2, max_size=size - 2))
    payoffs = [draw(st.floats(-50, -0.1)), draw(st.floats(0.1, 50)), *rest]
    return qamc.Problem.from_table(np.array(weights) / sum(weights), payoffs)


def fraction_of_range(problem):
    possible = problem.payoffs[problem.probabilities > 0]
    return (problem.probabilities @ problem.payoffs - possible.min()) / np.ptp(possible)


def amplified(amplitude, k):
    return math.sin((2 * k + 1) * math.asin(amplitude)) ** 2


def unrolled(circuit):
    """(gates, measurement), unrolled by Cirq."""
    operations = list(
        cirq.unroll_circuit_op(circuit, deep=True, tags_to_check=None).all_operations()
    )
    (measurement,) = filter(cirq.is_measurement, operations)
    return [
        op for op in operations if op is not measurement and not cirq.is_measurement(op)
    ], measurement


def cirq_probabilities(circuit, qubits=None):
    """The distribution of some qubits, by default the measured ones, from Cirq's simulators."""
    gates, measurement = unrolled(circuit)
    qubits = measurement.qubits if qubits is None else qubits
    gates += [
        cirq.X(q) for q, flip in zip(qubits, measurement.gate.invert_mask, strict=False) if flip
    ]
    order = [*qubits, *sorted(circuit.all_qubits() - set(qubits))]
    if all(map(cirq.has_unitary, gates)):
        state = cirq.Circuit(gates).final_state_vector(qubit_order=order, dtype=np.complex128)
        weights = np.abs(state) ** 2
    else:
        simulator = cirq.DensityMatrixSimulator(dtype=np.complex128, split_untangled_states=False)
        rho = simulator.simulate(cirq.Circuit(gates), qubit_order=order).final_density_matrix
        weights = np.diagonal(rho).real
    return weights.reshape(2 ** len(qubits), -1).sum(axis=1)


def covers(result, value=None):
    low, high = result.interval
    return low <= (result.grid_price if value is None else value) <= high


def half_width(result):
    return np.ptp(result.interval) / 2


def assert_right(result, price, epsilon, rounding=0.0):
    errors = result.errors
    assert result.interval[0] - rounding <= price <= result.interval[1] + rounding
    assert half_width(result) <= epsilon * (1 + 1e-9)
    assert not result.warnings
    claimed = errors.grid + errors.time_step + errors.clipping
    assert result.grid_price - price == pytest.approx(
        claimed, abs=errors.reference + rounding + 1e-9
    )
    shares = sum(abs(share) for share in result.to_dict()["errors"].values())
    assert half_width(result) == pytest.approx(shares, abs=1e-10)
