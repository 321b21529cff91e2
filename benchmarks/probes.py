"""Windowed phase estimation and `variance-scaled`: calls, gates, and coverage by payoff shape."""

import numpy as np

import qamc
from benchmarks.coverage import by_shape
from benchmarks.harness import DOCS, floor, in_parallel, publish, show, table
from qamc.contracts import Call
from qamc.files import figures
from tests.shared import GRID, shapes
from tests.shared.coins import PAPERS_CALL, trials_on_law

OPTIONS = {
    "bayesian": {"method": "bayesian"},
    "qpe --window kaiser": {"method": "qpe", "window": "kaiser"},
    "variance-scaled": {"method": "variance-scaled"},
}
EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
MOST_RISE = {1e-3: 1.1, 1e-5: 0.45}
MOST_CALLS = {
    "qpe --window kaiser": {1e-4: 5.5, 1e-5: 5.5, 1e-6: 5.5},
    "variance-scaled": {1e-3: 4.5, 1e-4: 3.25, 1e-5: 2.65},
}
RUNS, GATE_RUNS = 200, 12
DEVIATIONS = (3, 4, 5, 6, 7, 8)


def _gates(name: str, epsilon: float) -> float:
    runs = (qamc.price(**OPTIONS[name], **GRID, epsilon=epsilon, seed=s) for s in range(GATE_RUNS))
    sums = [(sum(r.shots * r.two_qubit_gates for r in x.rounds), x.loader_calls) for x in runs]
    return float(np.divide(*np.sum(sums, axis=0)))


def costs() -> None:
    rows = []
    for name in OPTIONS:
        runs = in_parallel(trials_on_law, [(name, PAPERS_CALL, e, RUNS) for e in EPSILONS])
        cost = {e: run[:, 0].mean() for e, run in zip(EPSILONS, runs, strict=True)}
        per_call = in_parallel(_gates, [(name, e) for e in (1e-3, 1e-5)])
        gates = [f"{n * cost[e]:.0f}" for n, e in zip(per_call, (1e-3, 1e-5), strict=True)]
        wanted = MOST_CALLS.get(name, {})
        floor(all(cost[e] <= most for e, most in wanted.items()), f"{name}'s calls")
        covers = f"{np.concatenate(runs)[:, 1].mean():.3f}"
        calls = (f"{each:.2f}" for each in cost.values())
        rows.append([f"`{name}`", *calls, *gates, covers])
    header = [
        "Method",
        *(f"Calls at {e:.0e}" for e in EPSILONS),
        "Gates at 1e-03",
        "Gates at 1e-05",
    ]
    publish("fewest-calls", table([*header, "Covers"], rows))


def widening() -> None:
    (figure, (axes,)), rows = figures.panels(), []
    for name in OPTIONS:
        for epsilon, style in (1e-3, "--"), (1e-5, "-"):
            laws = [shapes.on_a_grid(Call(1), width) for width in DEVIATIONS]
            runs = in_parallel(trials_on_law, [(name, law, epsilon, RUNS // 2) for law in laws])
            cost = dict(zip(DEVIATIONS, (run[:, 0].mean() for run in runs), strict=True))
            colour, label = f"C{list(OPTIONS).index(name)}", f"{name}, ε = {epsilon:.0e}"
            axes.plot(DEVIATIONS, list(cost.values()), style, marker="o", color=colour, label=label)
            rise = cost[8] / cost[4] - 1
            is_flat = rise < MOST_RISE[epsilon] or name != "variance-scaled"
            floor(is_flat, f"{name}'s cost on a wider grid")
            shown = f"{cost[4]:.2f}", f"{cost[8]:.2f}", f"{rise:+.0%}"
            rows.append([f"`{name}`", f"{epsilon:.0e}", *shown])
    axes.set(xlabel="the grid's upper end, in deviations", ylabel="loader calls × ε", ylim=0)
    figures.legend(figure, [axes])
    figures.save(figure, DOCS / "figures" / "widening.png")
    show("widening", table(["Method", "ε", "4 deviations", "8", "Rise"], rows))


def main() -> None:
    costs()
    widening()
    by_shape()
