"""The main job, on the lowest version of each dependency that pyproject.toml allows."""

import json
import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

from benchmarks.harness import floor, publish
from tests.shared import ROOT

PRICES = (
    "price --payoff forward --strike 1.5 --seed 1",
    "price --backend qsim --device line --variant staged --max-k 10 --seed 1",
    "price --backend density-matrix --qubits 2 --epsilon 0.01 --seed 1",
    "price --qubits 3 --epsilon 0.005 --noise depolarizing:1e-3 --method noise-aware --seed 1",
    "price --payoff cliquet --dates 12 --seed 1 --plot rounds.png",
    "price --payoff max(S-1,0) --seed 1",
    f"book {ROOT}/examples/book.csv --epsilon 0.01 --seed 1",
)
OTHERS = (
    "price --help",
    "price --help-all",
    "resources --k 0 1 max --device all-to-all line --csv gates.csv --plot gates.pdf",
    "resources --fault-tolerant --qubits 3 --epsilon 0.01 --report cost.html",
    "export --k 2 --output circuit.qasm",
    "plan --qubits 3 --max-depth 2000 --epsilon 0.01",
    f"study run {ROOT}/examples/studies/backends.toml --out rows.csv --workers 2",
    "study report rows.csv --out report.html",
    "study plot rows.csv --x epsilon --y oracle_calls --by backend --output calls.svg",
    "study table rows.csv --rows backend --columns epsilon --values coverage --format latex",
)


def pins() -> list[str]:
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    needed = (
        each for each in map(Requirement, listed) if not each.marker or each.marker.evaluate()
    )
    return [
        f"{each.name}=={bound.version}"
        for each in needed
        for bound in each.specifier
        if bound.operator == ">="
    ]


def main() -> None:
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    with tempfile.TemporaryDirectory() as folder:
        tools = Path(folder, "venv", "bin")
        subprocess.run([sys.executable, "-m", "venv", tools.parent], check=True, env=env)
        subprocess.run([tools / "pip", "install", "--quiet", ROOT, *pins()], check=True, env=env)

        def runs(line: str) -> bool:
            arguments = [tools / "qamc", *line.split(), *["--json"] * (line in PRICES)]
            done = subprocess.run(arguments, capture_output=True, text=True, cwd=folder, env=env)
            is_right = done.returncode == 0 and "Warning:" not in done.stderr
            if is_right and line in PRICES:
                found = json.loads(done.stdout)
                low, high = found["interval"]
                is_right = low <= (found["closed_form_price"] or found["grid_price"]) <= high
            floor(is_right, f"`qamc {line}` on the lowest versions\n{done.stderr}")
            return is_right

        prices, others = (sum(map(runs, lines)) for lines in (PRICES, OTHERS))
    versions = ", ".join(pin.replace("==", " ") for pin in pins())
    publish(
        "lowest",
        f"{prices} of {len(PRICES)} prices hold their known value, and {others} of {len(OTHERS)} "
        f"other commands run, with {versions}.",
    )
