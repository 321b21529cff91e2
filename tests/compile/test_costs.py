import math

import cirq
import sympy

import qamc_compile
from qamc_compile import compile_circuit, get_target
from tests.support.wide import A, compiled


def test_the_t_count_follows_its_model():
    q = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        cirq.T(q[0]),
        cirq.H(q[0]),
        cirq.CZ(*q),
        cirq.ry(0.1)(q[1]),
        cirq.rz(0.2)(q[0]),
        cirq.measure(*q),
    )
    assert compile_circuit(circuit, get_target("all-to-all")).t_count() == 1 + 2 * math.ceil(
        3 * math.log2(2 / 1e-3)
    )


def test_a_rotation_with_an_open_angle_costs_t_gates_on_every_repetition():
    q, shift = cirq.LineQubit.range(3), sympy.Symbol("shift")
    rotation = qamc_compile.PayoffRotation((0.1, 0.2, 0.4, 0.3), shift=shift).on(*q)
    loop = cirq.CircuitOperation(cirq.FrozenCircuit(rotation), repetitions=5)
    compiled = compile_circuit(cirq.Circuit(loop, cirq.measure(*q)), get_target("all-to-all"))
    assert compiled.t_count() == 20 * math.ceil(3 * math.log2(20 / 1e-3))


def test_t_gates_are_told_from_cliffords_and_from_rotations_near_them():
    counts = [compiled(cirq.Z(A) ** turn).t_count() for turn in (0.5, 0.25, 0.75, 0.25 + 1e-7)]
    assert counts == [0, 1, 1, math.ceil(3 * math.log2(1e3))]
