import cirq

from qamc_compile import Add
from qamc_compile.costs import t_count
from tests.support import unrolled
from tests.support.blocks import looped
from tests.support.wide import A, compiled


def test_counts_and_depths_by_block_are_those_of_the_unrolled_gates():
    compiled = looped()
    for k in (9, 0, 1, 2, 30):
        gates, _ = unrolled(compiled.circuit({"k": k}))
        pairs = [op for op in gates if len(op.qubits) == 2]
        counts = compiled.counts({"k": k})
        assert (counts.gates, counts.two_qubit_gates) == (len(gates), len(pairs))
        assert compiled.depth({"k": k}) == len(cirq.Circuit(gates))
        assert compiled.two_qubit_depth({"k": k}) == len(cirq.Circuit(pairs))
    assert compiled.depth({"k": 10**12}) > 10**13


def test_a_circuit_compiled_by_block_counts_both_kinds_of_t_gate():
    add = Add(3, 3)
    adder = add.on(*cirq.LineQubit.range(add.num_qubits()))
    exact = compiled(adder).t_count()
    # Two ANDs, each of four T gates and four more to undo.
    assert exact == 2 * 8
    assert compiled(cirq.ry(0.1)(A), adder, adder).t_count() == t_count(2 * exact, 1)
