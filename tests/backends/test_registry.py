import os
import subprocess
import sys
import tomllib

import pytest

from qamc_backends import get_backend
from tests.support import ROOT, needs_qsim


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
