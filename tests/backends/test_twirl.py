import cirq
import numpy as np
import pytest

import qamc
from qamc_backends import BackendError
from qamc_backends.program import Program
from qamc_backends.twirl import Twirl, frames
from qamc_compile import Target, compile_circuit, natives, placement
from qamc_compile.google import sycamore_gate_set
from tests.support import cirq_probabilities, unrolled
from tests.support.twirls import A, B

GATE_SETS = [*natives.portable_gate_sets()[:4], natives.portable_gate_sets()[-1], natives.ECR]


@pytest.mark.parametrize("basis", natives.ONE_QUBIT_BASES[::2])
@pytest.mark.parametrize("gate_set", [*GATE_SETS, sycamore_gate_set()], ids=lambda g: g.name)
def test_a_twirl_is_the_same_circuit_in_the_same_native_gates(gate_set, basis):
    gate_set = natives.GateSet(gate_set.name, gate_set.entangler, gate_set.recipes, basis)
    logical, target = qamc.circuit(qubits=1, k=2), Target("own", placement.line, gate_set)
    plain, compiled = (compile_circuit(logical.logical, target, twirl=t) for t in (False, True))
    twirl, rng = Twirl(gate_set.one_qubit_gates), np.random.default_rng(0)
    twirls = [twirl.drawn(compiled.circuit(), rng) for _ in range(2)]
    assert twirls[0] != twirls[1]
    for drawn in twirls:
        assert cirq_probabilities(drawn)[0] == pytest.approx(logical.probability, abs=1e-10)
        gates, _ = unrolled(drawn)
        pairs = [op.gate for op in gates if len(op.qubits) == 2]
        assert pairs == [gate_set.entangler] * plain.counts().two_qubit_gates
        assert (len(gates), len(cirq.Circuit(gates))) == (compiled.counts().gates, compiled.depth())
        assert len(drawn) == Program.of(compiled.circuit()).moments


def test_which_gates_can_be_twirled_in_full():
    gates = [cirq.CZ, natives.ECR.entangler, cirq.SQRT_ISWAP, sycamore_gate_set().entangler]
    assert [len(frames(gate)) for gate in gates] == [16, 16, 4, 4]


def test_a_circuit_with_no_room_for_the_paulis_is_refused():
    circuit = cirq.Circuit(cirq.H(A), cirq.CZ(A, B), cirq.measure(A))
    with pytest.raises(BackendError, match="compile it for twirling"):
        Twirl(natives.CZ.one_qubit_gates).drawn(circuit, np.random.default_rng(0))
