import cirq
import pytest

from qamc_backends import get_backend
from qamc_compile import Lookup
from tests.support.wide import TURN, Q


def test_a_backend_takes_a_gate_for_an_undoing_only_if_its_inputs_are_unchanged():
    a, b, flag = cirq.LineQubit.range(3)
    copy = Lookup((0, 1), 1).on(a, b)
    for between, chance in (([], 1.0), ([cirq.X(a)], 0.0)):
        oracle = [cirq.ry(1)(a), copy, *between, copy**-1, cirq.CNOT(b, flag)]
        circuit = cirq.Circuit.from_moments(*oracle, cirq.measure(flag))
        assert get_backend("marginal").probabilities(circuit)[0] == pytest.approx(chance)


def test_interference_after_arithmetic_is_not_taken_for_classical():
    twice = [cirq.H(Q[0]), cirq.CNOT(*Q[:2]), cirq.CNOT(*Q[:2]), cirq.H(Q[0]), cirq.X(Q[0])]
    circuit = cirq.Circuit.from_moments(*twice, TURN(Q[0], Q[2]), cirq.M(Q[2]))
    assert get_backend("marginal").probabilities(circuit)[0] == pytest.approx(0.8**2)
