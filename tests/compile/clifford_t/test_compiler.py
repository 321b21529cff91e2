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
