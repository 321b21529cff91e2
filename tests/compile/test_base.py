"""A block's one description is what is counted, what is written and what runs."""

import cirq
import pytest
from qiskit import qasm2

from qamc_compile import (
    Add,
    Compare,
    Loader,
    Lookup,
    Multiplexor,
    PayoffRotation,
    Reflection,
    compile_circuit,
    compile_fault_tolerant,
    get_target,
)
from qamc_compile.base import BlockGate
from qamc_compile.ops import cx, to_cirq


class Fan(BlockGate):
    """It states its native gates, and nothing else."""

    def _num_qubits_(self):
        return 3

    def _native_ops_(self, ancillas=0):
        return [*cx(0, 1), *cx(0, 2)]


BLOCKS = [
    Add(2, 2),
    Compare(3, 5),
    Lookup((1, 0, 3, 2), 2),
    Loader((0.1, 0.7, 0.5, 0.5)),
    Loader((0.1, 0.7, 0.5, 0.5), inverted=True),
    Multiplexor((0.3, 1.1, -0.4, 2.0)),
    PayoffRotation((0.3, 0.8)),
    Reflection((0, 1, 0, 0), scratch=1),
    Fan(),
]


def alone(block):
    qubits = cirq.LineQubit.range(block.num_qubits())
    return cirq.Circuit(block.on(*qubits), cirq.measure(*qubits, key="m"))


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_native_gates_are_counted_and_written_as_the_block_states_them(block):
    stated = sum(len(op.wires) == 2 for op in block._native_ops_())
    compiled = compile_circuit(alone(block), get_target("all-to-all"))
    written = qasm2.loads(compiled.to_text("qasm2")).count_ops()
    assert written["cz"] == compiled.counts().two_qubit_gates == stated


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_native_gates_do_what_cirq_simulates(block):
    qubits = cirq.LineQubit.range(block.num_qubits())
    found, wanted = (
        cirq.Circuit(ops).unitary(qubits)
        for ops in (to_cirq(block._native_ops_(), qubits), block.on(*qubits))
    )
    if isinstance(block, Loader):
        # Only its action on |0...0> is promised.
        found, wanted = (each[0] if block.inverted else each[:, 0] for each in (found, wanted))
    else:
        clean = 2 ** getattr(block, "scratch", 0)
        found, wanted = found[:, ::clean], wanted[:, ::clean]
    cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-9)


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: type(block).__name__)
def test_fault_tolerant_gates_are_counted_as_they_are_written(block):
    compiled = compile_fault_tolerant(alone(block), angle_bits=8)
    written = qasm2.loads(compiled.to_text("qasm2")).count_ops()
    assert written.get("t", 0) + written.get("tdg", 0) == compiled.counts().t_count(0)
    assert sum(written.values()) == compiled.counts().gates + block.num_qubits()
