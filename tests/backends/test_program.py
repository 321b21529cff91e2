import cirq
import numpy as np
import pytest

from qamc_backends import BackendError, SamplerBackend
from tests.support.wide import A, B


def test_a_samplers_limit_counts_every_repetition():
    backend = SamplerBackend(cirq.Simulator())
    backend.max_unrolled_gates = 9
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.X(A), cirq.X(B)), repetitions=5)
    with pytest.raises(BackendError, match="unrolls to 10"):
        backend.sample(cirq.Circuit(loop, cirq.measure(A)), 1, np.random.default_rng(0))
