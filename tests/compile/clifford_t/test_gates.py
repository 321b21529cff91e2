import cirq
import numpy as np

from qamc_compile.clifford_t.export import to_cirq
from qamc_compile.clifford_t.pieces import Piece, Placed
from qamc_compile.synthesis.reversible import AND


def test_four_t_gates_make_a_toffoli_on_a_clean_target():
    piece = Piece([(AND, (0, 1, 2))], 3)
    gates = to_cirq([([Placed(piece, [0, 1, 2], "and")], 1)], cirq.measure(cirq.q(0)))[:-1]
    assert np.allclose(gates.unitary()[:, ::2], cirq.unitary(cirq.TOFFOLI)[:, ::2])
    found = sum(op.gate in (cirq.T, cirq.T**-1) for op in gates.all_operations())
    assert found == piece.counts.t_count(per_rotation=0) == 4
