import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import Noise, get_backend, parse_noise
from qamc_backends.program import Program
from tests.shared.noisy import aer_probability
from tests.support import random_problem
from tests.support.noisy import noisy
from tests.support.wide import A


def test_the_superoperator_keeps_a_faint_rotation():
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.ry(1e-11)(A)), repetitions=10**4)
    circuit = cirq.Circuit(cirq.H(A), loop, cirq.measure(A))
    assert get_backend("superoperator").probabilities(circuit)[1] - 0.5 == pytest.approx(
        5e-8, rel=1e-2
    )


@pytest.mark.parametrize("spec", ["depolarizing:1e-5", "amplitude-damping:1e-4,over-rotation:1e-3"])
def test_skipping_ahead_agrees_with_stepping(spec):
    circuit = noisy(spec, k=700, device="all-to-all", size=8)
    found, stepped = (
        get_backend(b).probabilities(circuit) for b in ("superoperator", "density-matrix")
    )
    np.testing.assert_allclose(found, stepped, atol=1e-9)


def test_the_superoperator_agrees_with_aer():
    circuit = qamc.circuit(random_problem(8), k=3)
    found = get_backend("superoperator").probabilities(
        Noise(parse_noise("depolarizing:2e-3")).attach(circuit.compiled)
    )
    assert found[0] == pytest.approx(aer_probability(circuit, 2e-3)(), abs=1e-9)


def test_the_trace_holds_over_ten_thousand_steps():
    circuit = noisy("depolarizing:1e-6,amplitude-damping:1e-6", k=10_000, device="all-to-all")
    diagonal = get_backend("superoperator").diagonal(Program.of(circuit))
    assert diagonal.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(
        get_backend("density-matrix").probabilities(circuit), diagonal.ravel(), atol=1e-9
    )
