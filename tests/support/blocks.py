"""Arithmetic blocks in circuits."""

import cirq
import numpy as np
import sympy

from qamc_compile import Add, Compare, Loader, Lookup, compile_circuit, get_target

RNG = np.random.default_rng(0)


def looped():
    """Two parts that never meet and run at different rates, so their depths drift apart."""
    q = cirq.LineQubit.range(12)
    load = Loader((0.1, 0.7, 0.5, 0.5)).on(*q[:2])
    step = cirq.FrozenCircuit(
        Add(2, 3).on(*q[:7]),
        load**-1,
        (Lookup((0, 3, 1, 1), 2) ** -1).on(*q[2:7]),
        Compare(2, 1).on(*q[7:11]),
    )
    loop = cirq.CircuitOperation(step, repetitions=sympy.Symbol("k"))
    circuit = cirq.Circuit(load, cirq.H(q[11]), loop, cirq.measure(*q[:3], key="m"))
    return compile_circuit(circuit, get_target("all-to-all"))
