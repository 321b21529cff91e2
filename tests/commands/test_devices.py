import math
import sys

import cirq
import networkx as nx
import pytest
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from qamc.commands.devices import several
from qamc_compile import get_target, targets
from tests.support.devices import Declared

LINE, STAR = [(0, 1), (1, 2), (2, 3)], [(0, 1), (0, 2), (0, 3)]


def used(**options):
    return set(qamc.circuit(qubits=2, **options).compiled.all_qubits())


@pytest.mark.parametrize("name", ["ibm:manila", "IBM:ibmq_manila", "ibm:FakeManilaV2"])
def test_ibms_backend_by_name_is_the_backend_itself(name):
    (named,), (given,) = (
        qamc.resources(qubits=2, k=1, device=d).rows for d in (name, FakeManilaV2())
    )
    assert named.device == "ibm:manila"
    assert (named.gates, named.duration_us, named.fidelity) == (
        given.gates,
        given.duration_us,
        given.fidelity,
    )


@pytest.mark.parametrize(
    ("device", "message"),
    [
        ("ibm:turino", "did you mean ibm:torino"),
        ("ibm_torino", "did you mean 'ibm:torino'"),
        ("ibm:", "one of aachen"),
        ("ibm:armonk", "two-qubit gate"),
        ("lin", "did you mean 'line'"),
        ("absent.toml", "cannot read absent.toml"),
        ([(0, 0)], "to itself"),
        ([(0, -1)], "-1 is not a qubit"),
        ([(0.5, 1)], "0.5 is not a qubit"),
        ([(0, 1, 2)], "a list of edges"),
        (nx.empty_graph(4), "no edges"),
        ([(0, 1), (2, 3)], "needs 3 connected qubits"),
    ],
)
def test_a_bad_device_is_refused(device, message):
    with pytest.raises(qamc.InputError, match=message):
        used(device=device)


def test_ibms_backends_say_what_to_install(monkeypatch):
    targets._ibm.cache_clear()
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    with pytest.raises(qamc.InputError, match="pip install qiskit-ibm-runtime"):
        used(device="ibm:torino")


def test_a_graphs_nodes_may_be_cells_or_names():
    grid = nx.grid_2d_graph(2, 2)
    assert used(device=grid) == used(device=list(grid.edges)) < set(cirq.GridQubit.square(2))
    assert used(device=[("a", "b"), ("b", "c")]) == set(map(cirq.NamedQubit, "abc"))


def test_a_list_of_edges_is_one_device():
    assert several(LINE) == [LINE] and several([[0, 1], [1, 2]]) == [[[0, 1], [1, 2]]]
    for devices in [LINE[:2], STAR[:2]], ["line", LINE], ["line", "grid"], [nx.path_graph(2)]:
        assert several(devices) == devices


def test_different_devices_have_different_names():
    gates, qubits = cirq.Gateset(cirq.CZ, cirq.PhasedXZGate), cirq.LineQubit.range(4)
    own = [Declared([(qubits[a], qubits[b]) for a, b in edges], gates) for edges in (LINE, STAR)]
    devices = [*own, LINE, STAR, CouplingMap(LINE), FakeManilaV2().target, FakeManilaV2().target]
    names = [get_target(each).name for each in several(devices)]
    assert len(set(names)) == len(devices) and names[:2] == ["Declared #1", "Declared #2"]
    # Journals hold the name that a device has when it is alone.
    assert get_target(own[0]).name == "Declared"


@pytest.mark.parametrize("layout", ["2,3,4", "4 3 2", "2-4", [2, 3, 4], range(2, 5)])
def test_a_layout_pins_the_qubits(layout):
    assert used(device="ibm:manila", layout=layout) == set(cirq.LineQubit.range(2, 5))


def test_a_layout_on_a_grid_or_with_qubits_to_spare():
    row = cirq.GridQubit.rect(1, 3, top=4, left=5)
    for layout in "4_5,4_6,4_7", "q(4, 5), q(4,6), (4, 7)", row, [(4, 5), (4, 6), (4, 7)]:
        assert used(device="willow", layout=layout) == set(row)
    assert used(device="ibm:torino", layout="60-65") < set(cirq.LineQubit.range(60, 66))


@pytest.mark.parametrize(
    ("device", "layout", "message"),
    [
        ("ibm:manila", "3,4,5", "no qubit '5'. Its qubits are from 0 to 4"),
        ("ibm:manila", "0,1,3", "joins 0,1 to the rest.*Next to 0,1 are 2"),
        ("ibm:manila", "0,1", "needs 3 qubits and its layout has 2"),
        ("ibm:manila", "0,1,1", "twice"),
        ("ibm:manila", "", "one or more qubits"),
        ("willow", [4_5, 4_6, 4_7], "ROW_COLUMN, in quotes"),
        ("line", "0,1,2", "--layout has no effect"),
    ],
)
def test_a_bad_layout_is_refused(device, layout, message):
    with pytest.raises(qamc.InputError, match=message):
        used(device=device, layout=layout)


def test_a_layout_changes_the_noise():
    low, high = sorted(
        qamc.resources(qubits=2, k=1, device="ibm:manila", layout=each).rows[0].fidelity
        for each in ("0-2", "2-4")
    )
    assert 0 < low < high < 1 and not math.isclose(low, high, rel_tol=0.01)


def test_a_journal_is_for_one_layout(tmp_path):
    options = {"qubits": 1, "epsilon": 0.1, "device": "willow", "journal": tmp_path / "run.jsonl"}
    assert qamc.price(layout="4_6 4_5", **options).inputs["layout"] == "4_5,4_6"
    with pytest.raises(qamc.InputError, match="layout"):
        qamc.price(layout="4_5,5_5", **options)
