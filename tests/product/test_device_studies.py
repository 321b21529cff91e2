import json

import cirq
import networkx as nx
import pytest
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qamc
from tests.support.devices import Declared

LAB = 'couplers = [[0, 1], [1, 2]]\ngates = ["u", "{}"]\n'
SPEC = """command = "resources"
[base]
qubits = 2
k = 1
[sweep]
device = ["line", "ibm:manila", "lab.toml", [[0, 1], [1, 2], [0, 2]]]
"""


def test_a_files_content_is_part_of_its_task(tmp_path):
    (spec := tmp_path / "spec.toml").write_text(SPEC)
    frames = []
    for entangler in "cz", "cp(pi/2)":
        (tmp_path / "lab.toml").write_text(LAB.format(entangler))
        frames.append(qamc.studies.run(spec, tmp_path / "out.csv", workers=1))
    first, second = frames
    assert list(first["device"]) == ["line", "ibm:manila", "lab.toml", "0:1,1:2,0:2"]
    assert list(first["task"] == second["task"]) == [True, True, False, True]
    assert second["two_qubit_gates"][2] > first["two_qubit_gates"][2] > first["two_qubit_gates"][3]


def test_objects_are_swept_on_workers_and_resumed(tmp_path):
    def devices():
        pairs = list(zip(cirq.LineQubit.range(2), cirq.LineQubit.range(1, 3), strict=True))
        own = (Declared(pairs, cirq.Gateset(g, cirq.PhasedXZGate)) for g in (cirq.CZ, cirq.ISWAP))
        cells = list(nx.grid_2d_graph(2, 2).edges)
        return [*own, nx.cycle_graph(3), CouplingMap.from_line(3), cells, FakeManilaV2().target]

    def run(**more):
        spec = {
            "command": "resources",
            "base": {"qubits": 2, "k": 1},
            "sweep": {"device": devices()},
        }
        return qamc.studies.run(spec, tmp_path / "out.csv", **more)

    frame, progress = run(workers=2), []
    direct = [qamc.resources(qubits=2, k=1, device=[each]).rows[0].gates for each in devices()]
    assert list(frame["gates"]) == direct and frame["device"].is_unique
    run(workers=1, on_progress=lambda *counts: progress.append(counts))
    assert progress == [(6, 6)]


def test_a_row_has_one_device():
    with pytest.raises(qamc.InputError, match="room for one device"):
        qamc.studies.run({"command": "resources", "base": {"device": ["line", "grid"]}})


def test_a_row_has_two_qubit_depth_for_each_k():
    options = {"qubits": 2, "device": "line", "epsilon": 0.05}
    frame = qamc.studies.run({"command": "resources", "base": options}, workers=1)
    rows = qamc.resources(seed=int(frame["seed"][0]), **options).rows
    assert len(rows) > 2
    assert json.loads(frame["two_qubit_ladder"][0]) == [[r.k, r.two_qubit_depth] for r in rows]


def test_compilers_and_layouts_are_swept():
    sweep = {"compiler": ["qamc", "cirq"], "layout": ["0-1", [3, 4]]}
    base = {"qubits": 1, "k": 1, "device": "ibm:manila", "epsilon": 0.1}
    frame = qamc.studies.run({"command": "resources", "base": base, "sweep": sweep}, workers=1)
    for row in frame.itertuples():
        (direct,) = qamc.resources(compiler=row.compiler, layout=row.layout, **base).rows
        assert (row.gates, row.fidelity) == (direct.gates, direct.fidelity)
    assert frame["fidelity"].nunique() == 4
