"""Fault-tolerant reports, and states to run fault-tolerant gates on."""

import cirq
import numpy as np
import sympy

import qamc
from qamc.fault_tolerance.logical import LogicalCost
from qamc_compile import Add, Compare, Loader, Lookup, PayoffRotation, compile_fault_tolerant
from tests.support import sparse_state

COST = LogicalCost("typical", 10, 100, 10**7, 0, 10**7, 4 * 10**7, 10**7, {}, {}, {}, {})


def report(problem=None, **options):
    return qamc.resources(problem, fault_tolerant=True, **options).fault_tolerant


def by_kind(found):
    return {cost.kind: cost for cost in found.costs}


RNG = np.random.default_rng(0)


def unit(amplitudes):
    return tuple((amplitudes / np.linalg.norm(amplitudes)).tolist())


def table(bits, width):
    return Lookup(tuple(RNG.integers(2**width, size=2**bits).tolist()), width, fresh=True)


def assert_same_state(operations, bits, seed=0):
    """Phases included, whatever the measurements give, with the gradient left as it was made."""
    qubits = sorted({qubit for op in operations for qubit in op.qubits})
    ends = [cirq.I.on_each(qubits), cirq.measure(qubits[0], key="m")]
    compiled = compile_fault_tolerant(cirq.Circuit.from_moments(*operations, *ends), bits)
    indices, amplitudes = sparse_state(compiled.circuit(), seed)
    spare, which = np.unique(indices >> len(qubits), return_inverse=True)
    found = np.zeros((len(spare), 2 ** len(qubits)), complex)
    found[which, indices & (2 ** len(qubits) - 1)] = amplitudes
    wanted = cirq.Circuit(operations).final_state_vector(qubit_order=qubits[::-1], dtype=complex)
    np.testing.assert_allclose(np.abs(found @ wanted.conj()), len(spare) ** -0.5, atol=1e-9)
    assert len(spare) == 2 ** compiled.counts().rotations
    return compiled


def stirred(qubits):
    return [gate(qubit) for qubit in qubits for gate in (cirq.H, cirq.T)]


def looped():
    q = cirq.LineQubit.range(12)
    load, look = Loader(unit(np.array([1.0, 7, 5, 5]))).on(*q[:2]), table(3, 2).on(*q[2:9])
    payoff = PayoffRotation((0.1, 0.4, 0.4, 0.9), True).on(*q[5:7], q[11])
    step = cirq.FrozenCircuit.from_moments(
        Add(2, 3).on(*q[:7]), load**-1, look, payoff, look**-1, Compare(2, 1).on(*q[7:11])
    )
    loop = cirq.CircuitOperation(step, repetitions=sympy.Symbol("k"))
    circuit = cirq.Circuit.from_moments(load, loop, cirq.measure(*q[:3], key="m"))
    return compile_fault_tolerant(circuit, 9)
