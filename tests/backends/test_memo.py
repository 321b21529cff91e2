import cirq
import numpy as np
import pytest

from qamc_backends import get_backend
from tests.support import BACKENDS, cirq_probabilities
from tests.support.samplers import looped


@pytest.mark.parametrize("backend", BACKENDS)
def test_reused_work_never_leaks_between_circuits(backend):
    shared, circuit = get_backend(backend), looped(3, 9, 0)
    (at, loop), *_ = circuit.findall_operations(lambda op: isinstance(op, cirq.CircuitOperation))
    for k, before in [(9, []), (4, []), (4, [cirq.Moment(cirq.X(cirq.q(0)))]), (30, [])]:
        moment = cirq.Moment(loop.replace(repetitions=k))
        variant = cirq.Circuit.from_moments(*before, *circuit[:at], moment, *circuit[at + 1 :])
        np.testing.assert_allclose(
            shared.probabilities(variant), cirq_probabilities(variant), atol=1e-5
        )
