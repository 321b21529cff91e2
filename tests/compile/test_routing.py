import cirq
import networkx as nx
import numpy as np
import pytest

import qamc
from qamc_backends import get_backend
from qamc_compile import (
    TARGETS,
    Multiplexor,
    Reflection,
    Target,
    compile_circuit,
    get_target,
    natives,
    placement,
    unroll,
)
from tests.support import cirq_probabilities, random_problem


@pytest.mark.parametrize("device", TARGETS)
def test_ancillas_come_back_clean_after_routing(device):
    logical = qamc.circuit(random_problem(16), k=2, encoding="square-root").logical
    result = compile_circuit(logical, get_target(device), ancillas=2)
    assert len(result.ancillas) == 2
    assert cirq_probabilities(result.circuit(), result.ancillas)[0] == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("seed", range(14))
def test_blocks_that_are_made_afresh_give_the_outcomes_of_their_definitions(seed):
    """On a random graph, in a random order, on all the wires or on some, looped and not."""
    rng, width = np.random.default_rng(seed), 3 + seed % 7
    graph = nx.random_labeled_tree(width, seed=seed)
    graph.add_edges_from([rng.choice(width, 2, replace=False).tolist()] * (seed % 2))
    qubits = cirq.LineQubit.range(width)

    def blocks():
        on = [qubits[at] for at in rng.permutation(width)]
        some = on[: max(width - rng.integers(2), 3)]
        angles = tuple(rng.normal(size=2 ** (width - 1)).tolist())
        return [
            *(cirq.ry(rng.normal())(qubit) for qubit in qubits),
            Reflection(tuple(rng.integers(2, size=len(some)).tolist())).on(*some),
            cirq.CNOT(on[0], on[-1]),
            Multiplexor(angles).on(*on),
        ]

    loop = cirq.CircuitOperation(cirq.FrozenCircuit(blocks()), repetitions=2)
    turns = [cirq.rx(rng.normal())(qubit) for qubit in qubits]
    logical = cirq.Circuit.from_moments(*blocks(), loop, turns, cirq.measure(*qubits, key="m"))
    found = compile_circuit(logical, get_target(graph))
    circuit = unroll(found.circuit())
    pairs = (op.qubits for op in circuit[:-1].all_operations() if len(op.qubits) == 2)
    assert all(graph.has_edge(a.x, b.x) for a, b in pairs)
    wanted = np.abs(logical[:-1].final_state_vector(dtype=complex)) ** 2
    state = circuit[:-1].final_state_vector(qubit_order=found.measurement.qubits, dtype=complex)
    np.testing.assert_allclose(np.abs(state) ** 2, wanted, atol=1e-11)


@pytest.mark.parametrize(("qubits", "qiskits"), [(3, 224), (5, 1036)])
def test_the_forward_on_willow_has_fewer_czs_than_qiskit_finds(qubits, qiskits):
    (row,) = qamc.resources(payoff="forward", qubits=qubits, k=4, device="willow").rows
    assert row.two_qubit_gates <= 0.92 * qiskits


@pytest.mark.parametrize("qubits", [3, 8])
def test_an_iswap_does_a_cz_in_one_where_the_swap_that_comes_with_it_does_no_harm(qubits):
    exported = qamc.circuit(qubits=qubits, k=1)
    target = Target("own", placement.all_to_all, natives.gate_set_of("iSWAP", cirq.ISWAP))
    found = compile_circuit(exported.logical, target)
    assert found.counts().two_qubit_gates < 1.15 * exported.two_qubit_gates
    chance = get_backend("statevector").probabilities(found.circuit())[0]
    assert chance == pytest.approx(exported.probability, abs=1e-10)
