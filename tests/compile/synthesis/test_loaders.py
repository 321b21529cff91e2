import cirq
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qamc_compile
from qamc_compile import Loader
from tests.support import unrolled
from tests.support.compiling import compiled


@pytest.mark.parametrize("kind", ["dense", "sparse", "smooth", "repeated", "rank 2", "rank 3"])
@given(n=st.integers(1, 7), seed=st.integers(0, 999))
def test_a_compiled_loader_prepares_its_state(kind, n, seed):
    rng = np.random.default_rng(seed)
    state = {
        "sparse": (rng.random(2**n) < 0.2) + np.eye(2**n)[seed % 2**n],
        "smooth": np.exp(-(np.linspace(-3, 3 + seed / 99, 2**n) ** 2)),
        "repeated": rng.choice([-1.0, 1.0], 2**n),
    }.get(kind, rng.normal(size=2**n))
    state = (
        qamc_compile.low_rank(state, int(kind[-1]))
        if "rank" in kind
        else state / np.linalg.norm(state)
    )
    result = compiled(Loader(tuple(state)))
    found = cirq.Circuit(unrolled(result.circuit())[0]).final_state_vector(
        qubit_order=result.qubits, dtype=np.complex128
    )
    cirq.testing.assert_allclose_up_to_global_phase(found, state, atol=1e-12)
    assert result.counts().two_qubit_gates <= 2**n - n - 1
