"""What works with the runtime dependencies alone, and where qsimcirq has no wheel."""

import json
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.shared import ROOT
from tests.support import FORWARD_FLAGS, FORWARD_PRICE

BARE = """
import contextlib, io, json, sys

for module in "qsimcirq cirq_google qiskit qiskit_aer qdk distributed pytket".split():
    sys.modules[module] = None
from qamc.cli import main

found = []
for line in sys.argv[1:]:
    with contextlib.redirect_stdout(out := io.StringIO()):
        with contextlib.redirect_stderr(err := io.StringIO()):
            try:
                main(line.split())
            except SystemExit as stopped:
                found.append([stopped.code, out.getvalue(), err.getvalue()])
print(json.dumps(found))
"""
EXTRAS = {
    "price --backend qsim": "qsim",
    "price --backend qsim --noise dephasing:1e-4": "qsim",
    "price --backend aer": "qiskit",
    "resources --device willow": "google",
    "resources --compiler qiskit": "qiskit",
    "price --compiler tket": "tket",
    f"study run {ROOT}/examples/studies/gates.toml --out x.csv --scheduler none://": "dask",
}


def test_the_main_job_and_a_path_need_no_extra_and_each_missing_one_names_itself(tmp_path):
    lines = [
        f"price {FORWARD_FLAGS} --seed 1 --json",
        "price --payoff cliquet --dates 12 --epsilon 0.01 --seed 1 --json",
        "compare --qubits 2 --epsilon 0.05 --json",
        "resources --fault-tolerant --qubits 2 --epsilon 0.05 --json",
        *EXTRAS,
    ]
    ran = subprocess.check_output([sys.executable, "-c", BARE, *lines], cwd=tmp_path)
    found = json.loads(ran)
    forward, cliquet, compared, cost = (json.loads(out) for _, out, _ in found[:4])
    assert forward["interval"][0] <= FORWARD_PRICE <= forward["interval"][1]
    assert cliquet["interval"][0] <= cliquet["closed_form_price"] <= cliquet["interval"][1]
    assert len(compared["rows"]) == 3
    assert cost["fault_tolerant"]["t_count"] > 0 and "the 'qdk' extra" in cost["warnings"][0]
    for (status, _, err), extra in zip(found[4:], EXTRAS.values(), strict=True):
        assert status == 2 and f"the '{extra}' extra" in err


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.12", False),
        ("linux", "x86_64", "3.15", False),
        ("darwin", "arm64", "3.14", True),
        ("darwin", "x86_64", "3.14", False),
        ("win32", "AMD64", "3.13", True),
        ("win32", "ARM64", "3.13", False),
    ],
)
def test_qsimcirq_is_required_only_where_it_has_a_wheel(system, machine, python, has_wheel):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    (marker,) = (each.marker for each in map(Requirement, listed) if each.name == "qsimcirq")
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    assert marker.evaluate(platform) == has_wheel
