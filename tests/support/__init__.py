"""Inputs and independent references that many test files use. Each topic has its own beside."""

import math

import cirq
import numpy as np
import pytest
from hypothesis import strategies as st

import qamc
import qamc_backends
import qamc_compile
from qamc_backends import qsim

FORWARD_FLAGS = "--payoff forward --strike 1.5 --grid 0.01 5"
FORWARD_PRICE = -0.486137364689
BACKENDS = ("statevector", "qsim", "superoperator", "density-matrix")
MODULES = (
    qamc,
    qamc.contracts,
    qamc.models,
    qamc.estimators,
    qamc.mitigation,
    qamc.studies,
    qamc.testing,
    qamc_backends,
    qamc_compile,
)
"""Those whose `__all__` is public."""
needs_qsim = pytest.mark.skipif(not qsim.is_installed(), reason="no qsimcirq")


def with_qsims_sampler(*values):
    """Parameters that start with qsimcirq's own sampler, and are skipped if there is none."""
    if not qsim.is_installed():
        return pytest.param(None, *values, marks=needs_qsim)
    return pytest.param(pytest.importorskip("qsimcirq").QSimSimulator(seed=1), *values)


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
    assert half_width(result) == pytest.approx(shares, abs=1e-9)


def sparse_state(circuit, seed=0):
    """(indices, amplitudes) before the last moment, with line qubit i as bit i of an index.

    It is for wide circuits that are in few basis states at once. Earlier measurements are drawn.
    """
    assert max(circuit.all_qubits()).x < 63
    rng, outcomes, matrices = np.random.default_rng(seed), {}, {}
    indices, amplitudes = np.zeros(1, np.int64), np.ones(1, complex)
    for op in _depth_first(list(circuit[:-1].all_operations())):
        if not all(outcomes[str(condition)] for condition in op.classical_controls):
            continue
        op = op.without_classical_controls()
        *controls, target = (qubit.x for qubit in op.qubits)
        bit = indices >> target & 1
        if cirq.is_measurement(op):
            outcome = outcomes[op.gate.key] = int(rng.random() < np.abs(amplitudes) ** 2 @ bit)
            indices, amplitudes = indices[bit == outcome], amplitudes[bit == outcome]
            amplitudes = amplitudes / np.linalg.norm(amplitudes)
            continue
        if op.gate not in matrices:
            assert not controls or op.gate in (cirq.CNOT, cirq.CZ)
            matrices[op.gate] = cirq.unitary(op)[-2:, -2:]
        matrix, is_on = matrices[op.gate], indices >> controls[0] & 1 if controls else 1
        if abs(matrix[0, 1]) < 1e-12:
            amplitudes = amplitudes * np.where(is_on, matrix[bit, bit], 1)
        elif abs(matrix[0, 0]) < 1e-12:
            indices = indices ^ is_on << target
        else:
            rest, which = np.unique(indices & ~(1 << target), return_inverse=True)
            pairs = np.zeros((2, len(rest)), complex)
            pairs[bit, which] = amplitudes
            amplitudes = (matrix @ pairs).ravel()
            kept = np.abs(amplitudes) > 1e-12
            indices, amplitudes = np.concatenate([rest, rest | 1 << target])[kept], amplitudes[kept]
    return indices, amplitudes


def _depth_first(operations):
    """Moments start every AND at once. Here a gate runs only when a later one needs it."""
    last, needs = {}, []
    for at, op in enumerate(operations):
        keys = cirq.measurement_key_names(op) | set(map(str, op.classical_controls))
        needs.append([last[wire] for wire in (*op.qubits, *keys) if wire in last])
        last |= dict.fromkeys((*op.qubits, *keys), at)
    wanted = [at for at, op in enumerate(operations) if len(op.qubits) > 1] + sorted(last.values())
    stack, done = wanted[::-1], set()
    while stack:
        if waiting := [at for at in needs[stack[-1]] if at not in done]:
            stack += waiting
        elif (at := stack.pop()) not in done:
            done.add(at)
            yield operations[at]
