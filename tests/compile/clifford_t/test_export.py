import cirq
import numpy as np
import pytest

from qamc_compile import CompileError, Loader, compile_fault_tolerant
from qamc_compile.clifford_t import export
from qamc_compile.clifford_t.rounding import rounded
from tests.support.tolerant import looped, unit


def test_past_the_limit_qasm3_calls_a_subroutine_for_each_block(monkeypatch):
    import openqasm3

    compiled = looped()
    flat = compiled.to_text("qasm3", {"k": 2})
    monkeypatch.setattr(export, "MAX_UNROLLED_GATES", 10)
    text = compiled.to_text("qasm3", {"k": 2})
    program = openqasm3.parse(text).statements
    bodies = {
        part.name.name: sum(getattr(s, "name", part.name).name in ("t", "tdg") for s in part.body)
        for part in program
        if isinstance(part, openqasm3.ast.SubroutineDefinition)
    }
    calls = [p.expression for p in program if isinstance(p, openqasm3.ast.ExpressionStatement)]
    assert sum(bodies[call.name.name] for call in calls) == compiled.counts({"k": 2}).t_count(0)
    assert len(text) < len(flat)
    for format in ("qasm2", "cirq-json"):
        with pytest.raises(CompileError, match="qasm3"):
            compiled.to_text(format, {"k": 2})


def test_cirqs_own_simulator_runs_the_export():
    q = cirq.LineQubit.range(2)
    (load,), _ = rounded([Loader(unit(np.array([1.0, 7, 5, 2]))).on(*q)], 6)
    compiled = compile_fault_tolerant(cirq.Circuit(load, cirq.measure(*q, key="m")), 6)
    circuit = cirq.read_json(json_text=compiled.to_text("cirq-json"))[:-1]
    state = cirq.Simulator(dtype=np.complex128, seed=1).simulate(circuit).final_state_vector
    found = (np.abs(state) ** 2).reshape(4, -1).sum(axis=1)
    np.testing.assert_allclose(found, np.square(load.gate.amplitudes), atol=1e-9)
