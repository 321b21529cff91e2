import cirq
import pytest

from qamc_compile import natives
from qamc_compile.ops import Kind, Op

WANTED = {Kind.CZ: [cirq.CZ], Kind.SWAP: [cirq.SWAP], Kind.CZ_SWAP: [cirq.CZ, cirq.SWAP]}


@pytest.mark.parametrize("kind", WANTED)
@pytest.mark.parametrize("gate_set", [*natives.portable_gate_sets(), natives.ECR])
def test_each_recipe_makes_its_gate_at_its_price(gate_set, kind):
    pair, ops = cirq.LineQubit.range(2), gate_set.translate([Op(kind, (0, 1))], None)
    made = cirq.Circuit(
        cirq.MatrixGate(op.matrix())(pair[op.wires[0]]) if op.factors else gate_set.entangler(*pair)
        for op in ops
    )
    wanted = cirq.Circuit(gate(*pair) for gate in WANTED[kind])
    cirq.testing.assert_allclose_up_to_global_phase(made.unitary(), wanted.unitary(), atol=1e-9)
    assert sum(not op.factors for op in ops) == gate_set.price(kind)
