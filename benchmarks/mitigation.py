"""Error mitigation: its bias and cost against the gate error, its coverage, and Mitiq's values."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import cirq
import numpy as np

import qamc
from benchmarks.harness import DOCS, floor, in_parallel, publish, table
from qamc.estimators import METHODS
from qamc.files import figures
from tests.shared.mitiq import STORED, circuits_for, gaps

EPSILON, RUNS = 2e-3, 40
RATES = (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2)
STAGED = {"variant": "staged", "encoding": "square-root"}
WAYS = {
    "no mitigation": {**STAGED, "max_k": 2},
    "ZNE": {**STAGED, "max_k": 2, "mitigate": "zne"},
    "noise-aware": {"method": "noise-aware"},
    "--robust": {**STAGED, "robust": True},
}

COVERAGE_RUNS = 40
UNBIASED = {
    "`readout`": {"noise": "readout:0.03:0.08", "mitigate": "readout"},
    "`readout,zne`": {
        "noise": "depolarizing:1e-4,readout:0.03:0.08",
        "mitigate": "readout,zne",
    },
}
LAWS = (((0.99, 0.01), (0, 1)), ((0.3, 0.2, 0.4, 0.1), (0, 0.2, 0.5, 1)))

MITIQ_CASES = [
    {"options": {"qubits": 2, "encoding": "direct", "k": 1}, "rate": 2e-3},
    {"options": {"qubits": 3, "encoding": "square-root", "k": 2}, "rate": 5e-4},
    {"options": {"qubits": 3, "encoding": "direct", "device": "line", "k": 0}, "rate": 1e-2},
]


def _run(options: dict, seed: int, law: tuple | None = None) -> tuple[float, ...]:
    """(error, half-width, covered, oracle calls)."""
    r = qamc.price(law and qamc.Problem.from_table(*law), seed=seed, **options)
    low, high = r.interval
    return r.price - r.grid_price, (high - low) / 2, low <= r.grid_price <= high, r.oracle_calls


def _runs(options: dict, count: int, law: tuple | None = None) -> np.ndarray:
    return np.array([_run(options, seed, law) for seed in range(count)])


def against_gate_error() -> None:
    trade = {"qubits": 3, "epsilon": EPSILON}
    found = {
        way: np.array(
            in_parallel(
                _runs, [({**trade, **own, "noise": f"depolarizing:{r}"}, RUNS) for r in RATES]
            )
        )
        for way, own in WAYS.items()
    }
    figure, axes = figures.panels(1, 3)
    for (way, runs), style in zip(found.items(), figures.styles(), strict=False):
        error, width, _, calls = np.moveaxis(runs, 2, 0)
        bias, doubt = abs(error.mean(axis=1)), 2 * error.std(axis=1) / np.sqrt(RUNS)
        axes[0].errorbar(RATES, bias, doubt, label=way, elinewidth=0.6, **style)
        axes[1].plot(RATES, np.median(width, axis=1), label=way, **style)
        axes[2].plot(RATES, np.median(calls, axis=1), label=way, **style)
    for panel in axes[:2]:
        panel.axhline(EPSILON, color="0.5", linewidth=0.8, label="ε asked for")
    labels = "size of the mean error", "median half-width", "median oracle calls"
    for panel, label in zip(axes, labels, strict=True):
        panel.set(xscale="log", yscale="log", xlabel="two-qubit gate error", ylabel=label)
    axes[0].set_ylim(bottom=1e-5)
    figures.legend(figure, axes)
    figures.save(figure, DOCS / "figures" / "mitigation.png", dpi=100)

    def cell(runs: np.ndarray) -> str:
        error, _, covered, calls = runs.T
        return f"{error.mean():+.1e}, {covered.sum():.0f}/{RUNS}, {np.median(calls):.1e}"

    rows = [[f"{r:g}", *(cell(runs[at]) for runs in found.values())] for at, r in enumerate(RATES)]
    publish("mitigation", table(["Gate error", *(f"`{w}`" if "-" in w else w for w in WAYS)], rows))
    plain, folded = (abs(found[way][RATES.index(1e-3), :, 0].mean()) for way in list(WAYS)[:2])
    floor(folded < plain / 3, "ZNE's bias at a gate error of 1e-3")


def coverage() -> None:
    """Where little or no bias is left, so that a miss is the variance's fault."""
    able = {name: kind().abilities for name, kind in METHODS.items()}
    methods = [name for name, each in able.items() if not (each.probes or each.sets_k)]
    methods.append("mrqae:variant=staged")
    rows = []
    for name, options in {"none, and no noise": {}, **UNBIASED}.items():
        jobs = [
            ({**options, "method": method, "epsilon": 0.01}, COVERAGE_RUNS // len(LAWS), law)
            for method in methods
            for law in LAWS
        ]
        runs = np.reshape(in_parallel(_runs, jobs), (len(methods), COVERAGE_RUNS, 4))
        covered, calls = runs[..., 2].sum(axis=1), np.median(runs[..., 3], axis=1)
        if not rows:
            plain = calls
        shares = covered / COVERAGE_RUNS
        floor(shares.mean() >= 0.95 and shares.min() >= 0.85, f"coverage with {name}")
        least = f"{covered.min():.0f}/{COVERAGE_RUNS}, `{methods[covered.argmin()]}`"
        ratios = np.percentile(calls / plain, [50, 0, 100])
        total = f"{covered.sum():,.0f}/{runs[..., 2].size:,}"
        rows.append([name, total, least, "{:.1f} ({:.1f} to {:.1f})".format(*ratios)])
    header = ["Mitigation", "Covers", "The least", "Calls over a noiseless run's"]
    publish("mitigation-coverage", table(header, rows))


def against_mitiq() -> None:
    """Mitiq pins an older Cirq, so it gets an environment of its own."""
    folder = Path(tempfile.gettempdir(), "qamc-mitiq")
    python = folder / "bin" / "python"
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True, env=env)
    install = [python, "-m", "pip", "install", "--quiet", "mitiq==1.1.0", "ply"]
    subprocess.run(install, check=True, env=env)
    cases = []
    for case in MITIQ_CASES:
        circuits, k = circuits_for(case["options"])
        whole = cirq.unroll_circuit_op(circuits.native(k), deep=True, tags_to_check=None)
        cases.append({**case, "circuit": cirq.to_json(whole)})
    script = [python, "-P", Path(__file__).with_name("mitiq_values.py")]
    text = subprocess.check_output(script, input=json.dumps(cases), text=True, env=env)
    STORED.write_text(json.dumps(theirs := json.loads(text), indent=1) + "\n")
    found = [gaps(case) for case in theirs["cases"]]
    worst = {name: max(each[name] for each in found) for name in found[0]}
    floor(max(worst.values()) < 1e-9, "agreement with Mitiq")
    header = [f"From Mitiq {theirs['mitiq']}, in", *worst]
    publish("mitiq", table(header, [["the largest gap", *(f"{x:.1g}" for x in worst.values())]]))


def main() -> None:
    against_gate_error()
    coverage()
    against_mitiq()
