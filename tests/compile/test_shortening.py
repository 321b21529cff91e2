import cirq
import numpy as np
import pytest
import sympy
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import Optimize1qGatesDecomposition

import qamc
from qamc_compile import PayoffRotation, Target, compile_circuit, get_target, natives, placement
from qamc_compile.google import sycamore_gate_set
from tests.compile.test_bases import BASES

GATE_SETS = [
    *natives.portable_gate_sets()[:3],
    natives.portable_gate_sets()[-1],
    natives.ECR,
    natives.gate_set_of("iSWAP", cirq.ISWAP),
    natives.gate_set_of("half CZ", cirq.CZ**0.5),
    sycamore_gate_set(),
]
GATES = [cirq.X, cirq.Y, cirq.H, cirq.S, cirq.T, cirq.X**0.5, cirq.ry(0.3), cirq.rx(1.1)]


@pytest.mark.parametrize("gate_set", GATE_SETS, ids=lambda each: each.name)
def test_moving_rotations_through_any_entangler_keeps_the_state_in_any_basis(gate_set):
    qubits, rng = cirq.LineQubit.range(2), np.random.default_rng(0)

    def gates():
        pairs = (
            [GATES[at](q) for at, q in zip(rng.integers(8, size=2), qubits, strict=True)]
            for _ in range(5)
        )
        turn = PayoffRotation((0.1, -0.4), shift=sympy.Symbol("s")).on(*qubits)
        first, *rest = ([*pair, cirq.CZ(*qubits)] for pair in pairs)
        return [first, turn, rest, GATES[rng.integers(8)](qubits[0])]

    for basis in BASES:
        loop = cirq.CircuitOperation(cirq.FrozenCircuit(gates()), repetitions=sympy.Symbol("k"))
        logical = cirq.Circuit(gates()) + cirq.Circuit(loop, cirq.measure(*qubits))
        own = natives.GateSet("own", gate_set.entangler, gate_set.recipes, basis)
        compiled = compile_circuit(logical, Target("own", placement.all_to_all, own))
        for params in ({"k": 0, "s": 0.2}, {"k": 2, "s": -0.1}):
            circuits = compiled.circuit(params), cirq.resolve_parameters(logical, params)
            found, wanted = (each[:-1].final_state_vector(dtype=complex) for each in circuits)
            cirq.testing.assert_allclose_up_to_global_phase(found, wanted, atol=1e-11)


def test_rounding_errors_do_not_grow_along_a_long_circuit():
    found = qamc.circuit(qubits=7, k=1, encoding="square-root", device="sycamore")
    wanted = qamc.circuit(qubits=7, k=1, encoding="square-root")
    assert found.probability == pytest.approx(wanted.probability, abs=1e-11)


@pytest.mark.parametrize("device", ["ibm:torino", "ibm:sherbrooke", "ibm:manila"])
def test_qiskit_finds_no_run_of_one_qubit_gates_to_shorten(device):
    circuit = qamc.circuit(qubits=3, k=0, shift_value=0.1, device=device).to_qiskit()
    shorten = Optimize1qGatesDecomposition(target=get_target(device).qiskit_target)
    assert PassManager(shorten).run(circuit).size() == circuit.size()


def test_the_call_on_torino_is_well_under_qiskits_depth_and_gates():
    found = qamc.circuit(qubits=3, k=2, device="ibm:torino")
    assert found.depth <= 0.85 * 625 and found.gates <= 0.85 * 877
