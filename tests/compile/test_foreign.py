import cirq
import numpy as np
import pytest

from qamc_backends import get_backend
from qamc_compile import Loader, compile_circuit, get_target
from tests.support import BACKENDS
from tests.support.loaders import SEEDS, random_loader, simulated


@pytest.mark.parametrize("seed", SEEDS)
def test_compile_and_the_backends_take_a_random_circuit_as_it_is(seed):
    loader, qubits = random_loader(seed)
    # A Loader promises compile only its first column.
    loader = cirq.Circuit(
        op
        for op in cirq.unroll_circuit_op(loader, tags_to_check=None).all_operations()
        if not isinstance(op.gate, Loader)
    )
    law, circuit = simulated(loader, qubits), loader + cirq.Circuit(cirq.measure(*qubits))
    compiled = compile_circuit(circuit, get_target("line")).circuit()
    for name, version in [*((name, circuit) for name in BACKENDS), ("statevector", compiled)]:
        np.testing.assert_allclose(get_backend(name).probabilities(version), law, atol=2e-6)
