import os
import subprocess
import sys
import tomllib

import pytest

import qamc
from qamc_backends import get_backend
from tests.shared import ROOT
from tests.support import needs_qsim


@pytest.mark.parametrize(
    ("noisy", "qubits", "name"),
    [
        (False, 6, "statevector"),
        (True, 6, "superoperator"),
        pytest.param(True, 14, "qsim", marks=needs_qsim),
        pytest.param(False, 27, "qsim", marks=needs_qsim),
    ],
)
def test_auto_picks_what_fits(noisy, qubits, name):
    assert get_backend("auto", noisy=noisy, qubits=qubits).name == name


@pytest.mark.parametrize("name", ["plain", "cirq-sampler"])
def test_the_example_plug_in_registers_through_its_entry_point(tmp_path, name):
    example = ROOT / "examples" / "plugin"
    entries = tomllib.loads((example / "pyproject.toml").read_text())["project"]["entry-points"]
    info = tmp_path / "example-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: example\nVersion: 1\n")
    lines = [f"{key} = {value}" for key, value in entries["qamc.backends"].items()]
    (info / "entry_points.txt").write_text("\n".join(["[qamc.backends]", *lines]))
    call = f"qamc.price(backend={name!r}, qubits=2, epsilon=0.02, seed=1)"
    sequence = f"import qamc; r = {call}; print(r.backend, r.price)"
    env = {**os.environ, "PYTHONPATH": os.pathsep.join([str(tmp_path), str(example)])}
    used, price = subprocess.check_output(
        [sys.executable, "-c", sequence], env=env, text=True
    ).split()
    assert (used, float(price)) == (name, pytest.approx(0.2014, abs=0.02))


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("aer", "aer"),
        ("Aer: Max-Parallel-Threads = 02, method=MPS", "aer:method=matrix_product_state,threads=2"),
        pytest.param("qsim:use_gpu=no,cpu_threads=2", "qsim:threads=2,gpu=false", marks=needs_qsim),
    ],
)
def test_options_are_part_of_the_name_in_one_spelling(typed, name):
    assert qamc.price(backend=typed, qubits=1, epsilon=0.1).backend == name
    assert get_backend(name).name == name


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("qsim:thread=2", "unknown option 'thread': qsim takes threads=N, fused=N, gpu="),
        ("qsim:gpu_mode=1", "no effect without gpu=true"),
        ("qsim,threads=2", "write qsim:threads=2"),
        ("gpu", "is an option: give each a value"),
        ("qsm:threads=2", "did you mean 'qsim'"),
        ("statevector:threads=2", "statevector takes no options"),
        ("auto:threads=2", "auto takes no options"),
    ],
)
def test_a_wrong_option_is_refused(typed, words):
    with pytest.raises(qamc.InputError, match=words):
        qamc.price(backend=typed)


@needs_qsim
def test_options_work_wherever_a_backend_is_named(cli, cli_json, saved):
    name, small = "qsim:threads=2,fused=4", "--qubits 2 --epsilon 0.1 --seed 1"
    book = saved("payoff,strike,spot,rate,volatility,maturity,quantity\ncall,1,1,0.01,0.5,1,1\n")
    assert cli_json(f"book {book} {small} --backend {name}")["estimates"][0]["backend"] == name
    assert cli(f"risk {small} --backend {name}")[0] == 0
    spec = {"base": {"qubits": 2, "epsilon": 0.1}, "sweep": {"backend": [name, "qsim"]}}
    assert set(qamc.studies.run(spec, workers=1)["backend_used"]) == {name, "qsim"}
    listed = {each["name"]: each["summary"] for each in cli_json("list")["backends"]}
    assert "fused=N" in listed["qsim"] and "precision=double|single" in listed["aer"]
