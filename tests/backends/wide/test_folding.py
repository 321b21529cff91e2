import cirq
import numpy as np
import pytest

from qamc_backends.wide.flow import Preparation
from qamc_backends.wide.folding import folded
from qamc_backends.wide.summing import summed
from qamc_compile import Add, Loader


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("is_read_again", [False, True])
def test_uniform_bits_fold_into_a_draw_unless_something_else_reads_them(inverted, is_read_again):
    q = cirq.LineQubit.range(7)
    operations = [
        Loader(tuple(np.sqrt([0.1, 0.2, 0.3, 0.4]))).on(*q[2:4]),
        *cirq.H.on_each(*q[:2], q[4]),
        Add(2, 3, inverted=inverted).on(*q),
    ]
    result = q[1 if is_read_again else 2 : 5]
    flow = Preparation(operations).flow(result)
    state = np.abs(cirq.Circuit(operations).final_state_vector(qubit_order=q)) ** 2
    expected = state.reshape(-1, 2 ** len(result), 4).sum(axis=(0, 2))
    assert summed(flow).probabilities == pytest.approx(expected, abs=1e-7)
    assert len(folded(flow).steps) == is_read_again
