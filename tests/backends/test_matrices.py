import cirq
import numpy as np

from qamc_backends.matrices import channel_of, pauli_transfer
from tests.support.twirls import A, B


def test_a_channel_comes_back_from_its_transfer_matrix():
    operators = [
        np.kron(k, np.eye(2)) @ cirq.unitary(cirq.FSimGate(1, 2))
        for k in cirq.kraus(cirq.amplitude_damp(0.3))
    ]
    transfer = pauli_transfer(cirq.KrausChannel(operators).on(A, B))
    np.testing.assert_allclose(pauli_transfer(channel_of(transfer).on(A, B)), transfer, atol=1e-13)
