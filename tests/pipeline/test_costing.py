import cirq

import qamc
from tests.support import unrolled


def test_every_row_counts_the_unrolled_circuit():
    options = {"qubits": 3, "device": "line", "ancillas": 1}
    for row in qamc.resources(k=[0, 1, 2, 5, 16], **options).rows:
        gates, _ = unrolled(qamc.circuit(k=row.k, shift_value=row.k / 40, **options).compiled)
        pairs = [op for op in gates if len(op.qubits) == 2]
        assert (row.depth, row.two_qubit_depth) == (
            len(cirq.Circuit(gates)),
            len(cirq.Circuit(pairs)),
        )
        assert row.gates_by_kind == {"CZ": len(pairs), "PhasedXZ": len(gates) - len(pairs)}
        assert sum(row.gates_by_block.values()) == row.gates == len(gates)
        assert sum(row.two_qubit_gates_by_block.values()) == row.two_qubit_gates


def test_the_native_t_count_follows_the_price_and_not_its_units():
    def t_count(spot, epsilon):
        return qamc.resources(spot=spot, strike=spot, epsilon=epsilon, k=3).rows[0].t_count

    assert t_count(1, 1e-3) == t_count(100, 0.1) < t_count(100, 1e-3)
