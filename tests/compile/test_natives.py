import math

import cirq
import pytest

from qamc_compile import CompileError, natives
from qamc_compile.ops import Kind, Op

WANTED = {Kind.CZ: [cirq.CZ], Kind.SWAP: [cirq.SWAP], Kind.CZ_SWAP: [cirq.CZ, cirq.SWAP]}
FEWEST = {
    cirq.ISWAP: 2,
    cirq.CZ**0.5: 2,
    cirq.CZ**0.3: 4,
    cirq.CZ**-0.125: 8,
    cirq.FSimGate(math.pi / 2, math.pi / 6): 2,
    cirq.FSimGate(0.6, 0.3): 3,
}
SEARCHED = [natives.gate_set_of("own", gate) for gate in FEWEST]


@pytest.mark.parametrize("kind", WANTED)
@pytest.mark.parametrize("gate_set", [*natives.portable_gate_sets(), natives.ECR, *SEARCHED])
def test_each_recipe_makes_its_gate_at_its_price(gate_set, kind):
    pair, ops = cirq.LineQubit.range(2), gate_set.translate([Op(kind, (0, 1))], None)
    made = cirq.Circuit(
        cirq.MatrixGate(op.matrix())(pair[op.wires[0]]) if op.factors else gate_set.entangler(*pair)
        for op in ops
    )
    wanted = cirq.Circuit(gate(*pair) for gate in WANTED[kind])
    cirq.testing.assert_allclose_up_to_global_phase(made.unitary(), wanted.unitary(), atol=1e-12)
    assert sum(not op.factors for op in ops) == gate_set.price(kind)


def test_a_cz_takes_the_fewest_uses_of_any_entangler():
    assert [gate_set.price(Kind.CZ) for gate_set in SEARCHED] == list(FEWEST.values())
    assert SEARCHED[0].price(Kind.CZ_SWAP) == 1


@pytest.mark.parametrize(
    ("gate", "cause"),
    [(cirq.SWAP, "does not entangle"), (cirq.CZ**0, "does not entangle"), (cirq.CZ**0.01, "weak")],
)
def test_a_gate_that_hardly_entangles_is_refused(gate, cause):
    with pytest.raises(CompileError, match=cause):
        natives.gate_set_of("own", gate)
