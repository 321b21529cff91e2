"""Every count is of a circuit that its device accepts, and that other tools read and run."""

import math
from itertools import permutations

import cirq
import cirq_google
import networkx as nx
import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.quantum_info import Statevector
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime import fake_provider

import qamc
import qamc_compile
from tests.support import cirq_probabilities, random_problem
from tests.support.devices import Declared, Validating, qiskit_target

PI = math.pi
FSIM = cirq.FSimGate(1.2, 0.4)

CIRQ_BASES = [
    [cirq.PhasedXZGate],
    [cirq.PhasedXPowGate],
    [cirq.XPowGate, cirq.YPowGate],
    [cirq.ZPowGate, cirq.X**0.5, cirq.X],
    [cirq.ZPowGate, cirq.H],
    [cirq.ZPowGate, cirq.PhasedXPowGate],
    [cirq.XPowGate, cirq.S],
]
CIRQ_ENTANGLERS = [
    *(cirq.SQRT_ISWAP, cirq.ISWAP, cirq.CZ**0.5, cirq.FSimGate(PI / 2, PI / 6), cirq.CNOT),
    *(cirq.FSimGate, cirq.ZZPowGate, FSIM, cirq.CZ**0.37),
]
"""The last two cannot be guessed, and must be declared."""
LISTED_BASES = [
    *("r", "rx ry", "rz rx(pi/2)", "rz sx x", "u", "p h", "rz rx(pi/2) rx(pi) rx(-pi/2)"),
    *("rz r", "ry s sxdg", "rz sx rx"),
]
LISTED_ENTANGLERS = [
    *("iswap", "cp(pi/2)", "ecr", "rzz(pi/4)", "xx_plus_yy", "rzx", "fsim(1.2,0.4)", "ryy", "cp"),
    *("cx", "crx(-pi/2)"),
]


def random_edges(rng, size=5):
    order = rng.permutation(size).tolist()
    edges = [(order[at], order[rng.integers(at)]) for at in range(1, size)]
    spare = [e for e in permutations(range(size), 2) if e not in edges and e[::-1] not in edges]
    return edges + [spare[rng.integers(len(spare))]] * int(rng.integers(2))


def exported_for(device, seed):
    options = {"problem": random_problem(4, seed=seed), "k": int(seed % 3 == 0), "shift_value": 0.2}
    exported = qamc.circuit(device=device, **options)
    assert exported.probability == pytest.approx(qamc.circuit(**options).probability, abs=1e-9)
    return exported


def assert_as_reported(circuit, exported):
    """Of a Qiskit circuit, whose idle qubits are left out of the simulation."""
    gates = [each for each in circuit.data if each.name != "measure"]
    used = list(dict.fromkeys(qubit for each in circuit.data for qubit in each.qubits))
    small = QuantumCircuit(len(used))
    for each in gates:
        small.append(each.operation, [used.index(qubit) for qubit in each.qubits])
    measured = [used.index(each.qubits[0]) for each in circuit.data if each.name == "measure"]
    assert [register.name for register in circuit.cregs] == ["m"]
    found = Statevector(small).probabilities(measured)[0]
    assert found == pytest.approx(exported.probability, abs=1e-9)
    counts = len(gates), small.num_nonlocal_gates(), small.depth()
    assert counts == (exported.gates, exported.two_qubit_gates, exported.depth)


def assert_exports(exported, target=None):
    """Each physical form, and the plain ones. Qiskit is slow to read OpenQASM 3."""
    physical = [
        exported.to_qiskit(),
        qasm2.loads(exported.to_text("qasm2", physical=True)),
    ]
    if exported.gates < 350:
        physical.append(qasm3.loads(exported.to_text("qasm3", physical=True)))
    for circuit in (*physical, qasm2.loads(exported.to_text("qasm2"))):
        assert_as_reported(circuit, exported)
    for circuit in physical if target else ():
        for each in circuit.data:
            on = tuple(circuit.find_bit(qubit).index for qubit in each.qubits)
            angles = [float(angle) for angle in each.params] or None
            assert target.instruction_supported(each.name, on, parameters=angles), (each, on)
    loaded = cirq.read_json(json_text=exported.to_text("cirq-json"))
    assert cirq_probabilities(loaded)[0] == pytest.approx(exported.probability, abs=1e-9)


@pytest.mark.parametrize("seed", range(len(CIRQ_ENTANGLERS)))
def test_a_random_cirq_device(seed):
    rng = np.random.default_rng(seed)
    name = [cirq.LineQubit, lambda n: cirq.GridQubit(n, 7), lambda n: cirq.NamedQubit(f"é\n{n}}}")]
    pairs = [tuple(map(name[seed % 3], edge)) for edge in random_edges(rng)]
    gates = cirq.Gateset(
        *CIRQ_BASES[seed % len(CIRQ_BASES)], CIRQ_ENTANGLERS[seed], cirq.MeasurementGate
    )
    judge = Validating(pairs, gates)
    is_declared = seed % 2 == 0 or seed >= len(CIRQ_ENTANGLERS) - 2
    exported = exported_for(Declared(pairs, gates) if is_declared else judge, seed)
    Validating(pairs + [pair[::-1] for pair in pairs] * is_declared, gates).validate_circuit(
        qamc_compile.unroll(exported.compiled)
    )
    assert_exports(exported)


@pytest.mark.parametrize("seed", range(len(LISTED_ENTANGLERS)))
def test_a_random_target_or_file(seed, tmp_path):
    edges = random_edges(np.random.default_rng(seed))
    gates = f"{LISTED_BASES[seed % len(LISTED_BASES)]} {LISTED_ENTANGLERS[seed]}"
    target, path = qiskit_target(gates, edges), tmp_path / "lab.toml"
    path.write_text(f"couplers = {[*map(list, edges)]}\ndirected = true\ngates = {gates.split()}")
    assert_exports(exported_for(target, seed), target)
    from_file = exported_for(path, seed)
    for each in from_file.to_qiskit().data:
        assert target.instruction_supported(each.name, tuple(q._index for q in each.qubits))
    assert_as_reported(qasm2.loads(from_file.to_text("qasm2", physical=True)), from_file)


@pytest.mark.parametrize(
    ("gates", "bounds"),
    [
        ("rz rx rzz", {"rx": [(0, PI)], "rz": [(0, 2 * PI)], "rzz": [(0, PI / 4)]}),
        ("rx ry cp", {"rx": [(-2 * PI, 0)], "cp": [(-1.2, -1.1)]}),
        ("u rxx", {"u": [(0, PI), (0, 2 * PI), (-PI, PI)], "rxx": [(-PI / 2, 0)]}),
        ("r rz cz", {"r": [(0, PI / 2), (0, 2 * PI)]}),
    ],
)
def test_a_target_with_bounds_on_its_angles(gates, bounds):
    target = qiskit_target(gates, [(0, 1), (2, 1), (2, 3)], bounds)
    assert_exports(exported_for(target, 0), target)


@pytest.mark.parametrize("form", [list, nx.Graph, CouplingMap, np.array])
def test_a_random_graph(form):
    edges = random_edges(np.random.default_rng(len(form.__name__)))
    both = edges + [edge[::-1] for edge in edges] * (form is not CouplingMap)
    assert_exports(exported_for(form(edges), 1), qiskit_target("u3 cz", both))


@pytest.mark.parametrize(
    "name", ["ManilaV2", "Sherbrooke", "Torino", "AlmadenV2", "CairoV2", "FractionalBackend"]
)
def test_each_family_of_ibms_backends(name):
    backend = getattr(fake_provider, f"Fake{name}")()
    assert_exports(exported_for(f"ibm:{backend.name}", 2), backend.target)


@pytest.mark.parametrize(
    "device",
    ["all-to-all", "grid", "willow", "sycamore", cirq_google.Sycamore23],
    ids=lambda d: d if isinstance(d, str) else "Sycamore23",
)
def test_a_built_in_device(device):
    assert_exports(exported_for(device, 3))
