"""Studies of a user's own estimators, loaders and other parts, and of problems."""

import json
import runpy
import subprocess
import sys
import threading

import cirq
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from qiskit.transpiler import generate_preset_pass_manager

import qamc
from qamc import studies
from qamc.contracts import AsianCall, Call
from qamc.fault_tolerance.placing import LogicalMachine
from qamc.models import BlackScholes, Diffusion
from qamc.studies.running import Study
from tests.support.studies import LOOPBACK, settled

SMALL = {"qubits": 1, "epsilon": 0.05}
PARTS = """
import math
from dataclasses import dataclass

import cirq

from qamc.estimators import Estimator, unfold


def shots(goal):
    return int(2 / goal.epsilon**2)


@dataclass(frozen=True)
class Mine(Estimator):
    depth: int = 1

    def estimate(self, oracle, goal, rng):
        chances = oracle.read(self.depth * shots(goal), 0).interval(goal.gamma)
        return tuple(goal.value(angle) for angle in unfold(chances, 0))


def tilted(probabilities, by=0.001):
    angle = 2 * math.acos(math.sqrt(probabilities[0])) + by
    return cirq.Circuit(cirq.ry(angle).on(cirq.LineQubit(0)))


class Leaky(cirq.ConstantQubitNoiseModel):
    def __init__(self, rate=1e-5):
        super().__init__(cirq.depolarize(rate))
        self.rate = rate


def seeded() -> cirq.Sampler:
    return cirq.Simulator(seed=1)
"""
SPEC = """paired = true
[base]
qubits = 1
epsilon = 0.05
variant = "staged"
[sweep]
method = ["mine:depth=2", "mine:depth=3", "mrqae", "bayesian"]
loader = ["none", "tilted:by=0.002"]
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "parts.py").write_text(PARTS)
    return tmp_path / "parts.py"


def ids(spec, plugin=()):
    return Study.of(spec, plugin).configurations


def test_a_spec_compares_named_parts_with_built_in_ones(cli, tmp_path, file):
    (spec := tmp_path / "spec.toml").write_text(SPEC)
    line = f"study run {spec} --out {tmp_path / 'out.csv'} --plugin {file} --workers 1"
    assert "8 run now" in cli(line)[1] and "0 run now" in cli(line)[1]
    rows = studies.load(tmp_path / "out.csv").fillna({"variant": "", "loader": ""})
    assert rows[["method", "variant"]][::2].to_numpy().tolist() == [
        *(["mine:depth=2", ""], ["mine:depth=3", ""], ["mrqae", "staged"], ["bayesian", ""])
    ]
    assert rows["method_used"].equals(rows["method"])
    assert rows["loader"].tolist() == ["", "tilted:by=0.002"] * 4
    assert 3 * rows["shots"][0] == 2 * rows["shots"][2]
    options = SMALL | {"method": "mine:depth=3", "loader": "tilted:by=0.002", "plugin": file}
    assert rows["price"][3] == qamc.price(seed=int(rows["seed"][3]), **options).price
    file.write_text(PARTS.replace("2 / goal", "3 / goal"))
    _, said, warned = cli(line)
    assert "6 run now" in said and "parts.py has changed" in warned


def test_objects_and_names_give_the_same_rows_here_and_on_workers(tmp_path, file):
    own = runpy.run_path(file)
    model = Diffusion(1, 0, lambda t, s: 0 * s, lambda t, s: 0.2 * s)
    cases = [
        {"method": own["Mine"](2), "loader": own["tilted"]},
        {"method": "mine:depth=2", "loader": "tilted"},
        {"noise": [own["Leaky"](2e-5), "readout:0.001"], "passes": [cirq.eject_z], "max_k": 1},
        {"noise": "leaky:rate=2e-5,readout:0.001", "passes": "eject_z", "max_k": 1},
        {"method": own["Mine"], "backend": cirq.Simulator(seed=1)},
        {"method": "mine", "problem": qamc.build_problem(model, Call(1), qubits=1, steps=1)},
    ]
    study = Study.of({"paired": True, "base": SMALL, "cases": cases}, file)
    file.unlink()
    study.complete(tmp_path / "here.csv", workers=1)
    with (
        LocalCluster(n_workers=1, local_directory=tmp_path, **LOOPBACK) as cluster,
        Client(cluster) as client,
    ):
        study.complete(tmp_path / "dask.csv", client=client)
    here, dask = (study.rows(tmp_path / name) for name in ("here.csv", "dask.csv"))
    assert set(here["status"]) == {"ok"}
    pd.testing.assert_frame_equal(settled(here), settled(dask))
    assert here["price"][0] == here["price"][1] and here["price"][2] == here["price"][3]
    assert here["method"][0] == "Mine:depth=2" and here["loader"][0].startswith("tilted #")
    assert here["noise"][2] == "Leaky:rate=2e-05,readout:0.001"
    assert (here["passes"][2][:7], here["backend"][4][:9]) == ("eject_z", "Simulator")


@pytest.mark.parametrize(
    ("old", "new", "changed"),
    [
        ("2 / goal", "3 / goal", [0]),
        ("goal.gamma", "goal.gamma / 2", [0]),
        ("+ by", "- by", [1]),
        ("depolarize(rate)", "bit_flip(rate)", [2]),
        ("\n\ndef shots", "\n# A comment moves every line.\n\ndef shots", []),
    ],
)
def test_an_edit_makes_new_tasks_for_the_objects_that_it_touches(file, old, new, changed):
    def tasks():
        own = runpy.run_path(file)
        cases = [{"method": own["Mine"]()}, {"loader": own["tilted"]}, {"noise": own["Leaky"]()}]
        return ids({"base": SMALL, "cases": cases})

    before = tasks()
    file.write_text(PARTS.replace(old, new))
    assert [at for at, task in enumerate(tasks()) if task != before[at]] == changed


def test_objects_of_one_name_are_told_apart(tmp_path, file):
    tilted = runpy.run_path(file)["tilted"]

    def by(angle):
        return lambda probabilities: tilted(probabilities, np.sum(angle))

    loaders = [by(1e-3), by(2e-3), by([1e-3]), by([2e-3])]
    rows = studies.run({"base": SMALL, "sweep": {"loader": loaders}}, workers=1)
    assert rows["loader"].tolist()[:2] == ["lambda:angle=0.001", "lambda:angle=0.002"]
    assert rows["loader"].is_unique and rows["loader"][2].startswith("lambda #")


@pytest.mark.parametrize("backend", [cirq.Simulator(seed=1), "seeded"], ids=["object", "name"])
def test_a_seeded_samplers_repetitions_differ_and_its_study_resumes(tmp_path, file, backend):
    spec = {"repetitions": 4, "base": SMALL | {"backend": backend, "method": "mine"}}
    assert studies.run(spec, tmp_path / "out.csv", workers=1, plugin=file)["price"].nunique() > 2
    assert Study.of(spec, file).complete(tmp_path / "out.csv").ran == 0


def test_what_cannot_be_sent_is_refused_and_runs_here():
    (sampler := cirq.Simulator()).lock = threading.Lock()
    spec = {"repetitions": 2, "base": SMALL | {"backend": sampler, "epsilon": 0.2}}
    with pytest.raises(qamc.InputError, match=r"Simulator.* cannot be sent .* workers=1"):
        studies.run(spec, workers=2)
    assert set(studies.run(spec, workers=1)["status"]) == {"ok"}


def test_problems_are_swept_and_know_their_tables(tmp_path):
    def spec(payoff):
        problems = [
            qamc.Problem.from_table([0.5, 0.5], [0, payoff]),
            qamc.build_problem(BlackScholes(1, 0, 0.2), Call(1), qubits=2),
        ]
        return {"base": {"epsilon": 0.05}, "sweep": {"problem": problems}}

    rows = studies.run(spec(2), out := tmp_path / "out.csv", workers=1)
    assert rows["problem"][0] == "table of 2" and "under BlackScholes(" in rows["problem"][1]
    assert rows["grid_price"].tolist() == [each.grid_price for each in spec(2)["sweep"]["problem"]]
    assert Study.of(spec(4)).complete(out, 1).ran == 1
    counted = studies.run(spec(2) | {"command": "resources"}, workers=1)
    assert counted["circuit_qubits"].tolist() == [2, 3]
    with pytest.raises(qamc.InputError, match="--strike has no effect on a Problem"):
        studies.run(spec(2) | {"base": {"strike": 1}})
    with pytest.raises(qamc.InputError, match="expected a Problem, not a str"):
        studies.run({"base": {"problem": "call"}})


def test_machines_and_pass_managers_are_swept():
    base = SMALL | {"k": 1}
    machines = [LogicalMachine("lab v1.0", 5, 1e-9, 1e4), LogicalMachine("big", 500, 1e-12, 1e4)]
    cases = [{"fault_tolerant": True, "paths_per_second": 1e6, "machine": m} for m in machines]
    manager = generate_preset_pass_manager(1, basis_gates=["u", "cz"], seed_transpiler=1)
    spec = {"command": "resources", "base": base, "cases": [*cases, {"compiler": manager}]}
    rows = studies.run(spec, workers=1)
    assert rows[["machine", "machine_fits"]][:2].to_numpy().tolist() == [
        ["lab v1.0", 0],
        ["big", 1],
    ]
    assert rows["gates"][2] == qamc.resources(compiler=manager, **base).rows[0].gates
    assert rows["compiler"][2].startswith("StagedPassManager")


def many_objects(file):
    from qiskit_aer import AerSimulator, noise

    def aer(rate):
        model = noise.NoiseModel()
        model.add_all_qubit_quantum_error(noise.depolarizing_error(rate, 2), ["cz"])
        return AerSimulator(noise_model=model)

    own, market = runpy.run_path(file), BlackScholes(1, 0, 0.2)
    managers = (generate_preset_pass_manager(n, basis_gates=["u", "cz"]) for n in (1, 2))
    cases = [
        {"method": own["Mine"](), "loader": own["tilted"], "noise": own["Leaky"]()},
        *({"backend": each} for each in (aer(0.01), aer(0.02), cirq.Simulator())),
        *({"compiler": each} for each in managers),
        {"problem": qamc.build_problem(market, AsianCall(2, 1), qubits=1, form="arithmetic")},
    ]
    return ids({"base": SMALL, "cases": cases})


def test_unedited_objects_are_the_same_tasks_in_another_process(file):
    program = f"import json, {__name__} as t; print(json.dumps(t.many_objects({str(file)!r})))"
    there = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert json.loads(there) == many_objects(str(file)) and len(json.loads(there)) == 7


def test_an_installed_part_is_known_by_its_distributions_version(tmp_path, monkeypatch):
    def install(version):
        (info := tmp_path / "lab_parts-1.dist-info").mkdir(exist_ok=True)
        (info / "METADATA").write_text(f"Name: lab-parts\nVersion: {version}\n")
        (info / "entry_points.txt").write_text("[qamc.estimators]\nlab = lab_parts:Mine\n")

    install("1.0")
    (tmp_path / "lab_parts.py").write_text(PARTS)
    monkeypatch.syspath_prepend(tmp_path)
    spec, out = {"base": SMALL | {"method": "lab:depth=2"}}, tmp_path / "out.csv"
    try:
        assert studies.run(spec, out)["method"].tolist() == ["lab:depth=2"]
        assert (study := Study.of(spec)).complete(out).ran == 0
        install("1.1")
        assert "lab has changed" in Study.of(spec).complete(out).warnings[0]
        assert study.complete(late := tmp_path / "late.csv").failed == 1
        assert "this worker has lab-parts 1.1" in studies.load(late)["reason"][0]
    finally:
        sys.modules.pop("lab_parts", None)
