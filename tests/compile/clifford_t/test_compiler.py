import cirq
import pytest
import sympy

from qamc_compile import CompileError, PayoffRotation, compile_fault_tolerant


def test_open_angles_are_refused():
    q = cirq.LineQubit.range(2)
    circuit = cirq.Circuit(
        PayoffRotation((0.1, 0.2), shift=sympy.Symbol("b"))(*q), cirq.measure(*q)
    )
    with pytest.raises(CompileError, match="must be numbers"):
        compile_fault_tolerant(circuit, 8)
    with pytest.raises(CompileError, match="4 to 52"):
        compile_fault_tolerant(circuit, 2)


def test_loops_that_share_operations_compile_as_if_each_had_its_own():
    def operations():
        a, b, c = cirq.LineQubit.range(3)
        # The last two are rewritten, into parts that are soon garbage.
        return [cirq.ry(0.3)(a), cirq.TOFFOLI(a, b, c), cirq.CCZ(a, b, c), cirq.CSWAP(c, a, b)]

    def compiled(*bodies):
        loops = [cirq.CircuitOperation(cirq.FrozenCircuit(body), 2) for body in bodies]
        return compile_fault_tolerant(cirq.Circuit(loops, cirq.measure(cirq.LineQubit(0))), 8)

    same = operations()
    shared, apart = compiled(same, same[::-1]), compiled(operations(), operations()[::-1])
    assert shared.circuit() == apart.circuit()
