import math

import cirq
import pytest

from qamc_backends import get_backend
from qamc_compile import Multiplexor
from tests.support.wide import A, B, compiled


@pytest.mark.parametrize("gate", [cirq.ry(1e-10)(B), Multiplexor((1e-10, 1e-10))(A, B)])
def test_compile_keeps_a_faint_rotation(gate):
    circuit = compiled(cirq.X(A), gate).circuit()
    assert math.sqrt(get_backend("statevector").probabilities(circuit)[3]) / 5e-11 == pytest.approx(
        1, rel=1e-3
    )
