"""The paper's study, and how studies scale with workers and tasks."""

import shutil
import tempfile
from pathlib import Path

import qamc
from benchmarks.harness import DOCS, QAMC, command, floor, publish, table


def _study(folder: Path, tasks: int, workers: int) -> tuple[float, float]:
    spec, out = folder / "spec.toml", folder / f"{tasks}-{workers}.csv"
    out.unlink(missing_ok=True)
    spec.write_text(f"repetitions = {tasks // 2}\n[sweep]\nepsilon = [1e-3, 1e-4]\n")
    return command([*QAMC, "study", "run", spec, "--out", out, "--workers", workers])


def _paper_table(results: Path) -> str:
    frame = qamc.studies.load(results)
    frame = frame.assign(miss=frame["price_error"].abs())
    rows = []
    for (payoff, label), runs in frame.groupby(["payoff", "label"]):
        if payoff in ("call", "forward"):
            medians = runs.groupby("epsilon")[["oracle_calls", "miss"]].median()
            cells = [f"{calls:.1e}, {miss:.1e}" for calls, miss in medians[::-1].to_numpy()]
            rows.append([payoff, label, *cells, f"{runs['covered'].mean():.3f}"])
    return table(["Payoff", "Route", "ε = 1e-2", "1e-3", "1e-4", "1e-5", "Coverage"], rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        quick, _ = command([*QAMC, "study", "paper", "--quick", "--out", folder / "quick"])
        full, _ = command([*QAMC, "study", "paper", "--out", folder / "paper"])
        for figure in (folder / "paper").glob("*.png"):
            shutil.copy(figure, DOCS / "figures" / f"paper-{figure.name}")
        publish("paper", _paper_table(folder / "paper" / "results.csv"))
        _, small = _study(folder, 1000, 2)
        (one, _), (two, large) = (_study(folder, 10_000, workers) for workers in (1, 2))
    floor(full <= 900 and quick < 60, "the time of the paper's study")
    floor(one / two >= 1.7, "two workers' speed")
    floor(large < 1.05 * small, "the driver's memory is flat")
    rows = [
        ["`study paper`, 6,400 tasks", f"{full:.0f} s"],
        ["`study paper --quick`", f"{quick:.0f} s"],
        [
            "10,000 tasks on one worker; on two",
            f"{one:.0f} s; {two:.0f} s: {one / two:.2f}×",
        ],
        [
            "The driver's peak at 1,000 tasks; at 10,000",
            f"{small:.0f} MB; {large:.0f} MB",
        ],
    ]
    publish("studies", table(["Work", "Measured"], rows))
