import cirq
import pytest

from qamc_compile import Add, Compare, Multiply
from tests.support.tolerant import assert_same_state, stirred, table


def test_tables_of_one_address_share_a_pass():
    q = cirq.LineQubit.range(12)
    ops = [table(4, 2).on(*q[:6], *q[9:]), table(4, 3).on(*q[:4], *q[6:])]
    start = stirred(q[:4])
    assert assert_same_state([*start, *ops], 4).counts().toffolis == 14
    assert_same_state([*start, *ops, cirq.T(q[5]), cirq.S(q[7]), ops[1] ** -1, ops[0] ** -1], 4)
    assert_same_state([*start, *ops, ops[0] ** -1], 4)


@pytest.mark.parametrize("block", [Add(2, 4), Multiply(2, 2), Compare(4, 5)], ids=repr)
def test_arithmetic_keeps_every_phase(block):
    qubits = cirq.LineQubit.range(block.num_qubits())
    op, stir = block.on(*qubits), stirred(qubits[: sum(block.registers)])
    assert_same_state([*stir, op, *stir, op**-1], 4)
