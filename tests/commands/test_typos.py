import json
import subprocess
import sys

import pytest

from tests.shared import ROOT

TYPOS = [
    "price --epsilon abc",
    "price --confidence 95",
    "price --volatility -0.2",
    "price --grid 3 2",
    "price --payoff cal",
    "price --payoff barrier-call --barrier 2 --knock up-and-over",
    "price --payoff cliquet --form tabel",
    "price --payoff cliquet --scheme eular",
    "price --model heston --variance 0.04",
    "price --model blackscholes2",
    "price --method mrqea",
    "price --method mrqae:p=3",
    "price --encoding root",
    "price --backend qsin",
    "price --backend qsim:threads=two",
    "price --device lien",
    "price --device nowhere.toml",
    "price --noise depolarizing:lots",
    "price --noise depolar:0.1",
    "price --robust --assume-noise dephasing",
    "price --noise readout:0.1 --mitigate zen",
    "price --compiler quiskit",
    "price --loader exakt",
    "price --distribution nowhere.csv",
    "price --plot rounds.bmp",
    "plan --max-qubits few",
    "resources --qubits 2 x",
    "resources --k 1 most",
    "resources --device line gird",
    "resources --fault-tolerant --machine starlng",
    "compare --backend statevector qsin",
    "export --format qasm4",
    "risk --level 99",
    f"book {ROOT}/examples/book.csv --as-of tomorrow",
    "book nowhere.csv",
]
RUN = """
import contextlib, io, json, sys
from qamc.cli import main

found = {}
for line in sys.argv[1:]:
    with contextlib.redirect_stderr(err := io.StringIO()):
        try:
            main(line.split())
        except SystemExit as stopped:
            slow = {"cirq", "sympy", "pandas", "matplotlib", "scipy.special"} & sys.modules.keys()
            found[line] = [stopped.code, err.getvalue(), sorted(slow)]
print(json.dumps(found))
"""


@pytest.fixture(scope="module")
def refusals():
    return json.loads(subprocess.check_output([sys.executable, "-c", RUN, *TYPOS]))


def test_a_typo_is_refused_before_anything_slow_is_imported(refusals):
    assert {line: found[::2] for line, found in refusals.items()} == {t: [2, []] for t in TYPOS}


def test_the_command_itself_would_say_the_same(refusals, cli, monkeypatch):
    monkeypatch.setattr("qamc.commands.typos.refuse_typos", lambda *_: None)
    assert {line: cli(line)[2] for line in TYPOS} == {t: refusals[t][1] for t in TYPOS}
