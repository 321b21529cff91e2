"""Windowed phase estimation and `variance-scaled`: calls, gates, and coverage by payoff shape."""

import numpy as np
import scipy.stats

import qamc
from benchmarks import shapes
from benchmarks.estimators import CALL
from benchmarks.harness import DOCS, GRID, in_parallel, publish, table, target
from qamc.contracts import Call
from qamc.estimators import METHODS
from qamc.estimators.protocol import Goal, Readout
from qamc.files import figures
from qamc.pipeline.coin import IdealCoin

OPTIONS = {
    "bayesian": {"method": "bayesian"},
    "qpe --window kaiser": {"method": "qpe", "window": "kaiser"},
    "variance-scaled": {"method": "variance-scaled"},
}
EPSILONS = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
TARGETS = {
    "qpe --window kaiser": {1e-4: 5.5, 1e-5: 5.5, 1e-6: 5.5},
    "variance-scaled": {1e-3: 4.5, 1e-5: 3.5},
}
PAPERS_CALL = CALL.probabilities, CALL.discount_factor * CALL.payoffs
RUNS, GATE_RUNS = 200, 12
DEVIATIONS = (3, 4, 5, 6, 7, 8)
IN_DEVIATIONS = (3e-3, 5e-4, 5e-5)
SCREENING_RUNS, WORST_RUNS = 20, 400


def trials(name, law, epsilon, runs, gamma=0.05, cap=None, seed=0) -> np.ndarray:
    """(loader calls × ε, covered, warned) for each run, on the law (probabilities, payoffs)."""
    options = dict(OPTIONS[name])
    estimator = METHODS[options.pop("method")](**options)
    (probabilities, payoffs), span = law, np.ptp(law[1])
    values, rng, rows = (payoffs - payoffs.min()) / span, np.random.default_rng(seed), []
    mean, goal = probabilities @ values, Goal(epsilon / span, gamma, Readout(root=True), cap)
    for _ in range(runs):
        coin = IdealCoin(mean, goal.readout, rng, law=(probabilities, values))
        found = estimator.estimate(coin, goal, rng)
        warned = found.premise is not None and not found.premise(probabilities, values)
        rows.append([coin.oracle_calls * epsilon, found.low <= mean <= found.high, warned])
    return np.array(rows, dtype=float)


def deviation(law) -> float:
    return float(np.sqrt(np.cov(law[1], aweights=law[0], ddof=0)))


def _gates(name: str, epsilon: float) -> float:
    runs = (qamc.price(**OPTIONS[name], **GRID, epsilon=epsilon, seed=s) for s in range(GATE_RUNS))
    sums = [(sum(r.shots * r.two_qubit_gates for r in x.rounds), x.loader_calls) for x in runs]
    return float(np.divide(*np.sum(sums, axis=0)))


def costs() -> None:
    rows = []
    for name in OPTIONS:
        runs = in_parallel(trials, [(name, PAPERS_CALL, e, RUNS) for e in EPSILONS])
        cost = {e: run[:, 0].mean() for e, run in zip(EPSILONS, runs, strict=True)}
        per_call = in_parallel(_gates, [(name, e) for e in (1e-3, 1e-5)])
        gates = [f"{n * cost[e]:.0f}" for n, e in zip(per_call, (1e-3, 1e-5), strict=True)]
        wanted = TARGETS.get(name, {})
        is_met = all(cost[e] <= most for e, most in wanted.items())
        verdict = target(is_met, " and ".join(map(str, dict.fromkeys(wanted.values()))))
        covers = f"{np.concatenate(runs)[:, 1].mean():.3f}"
        calls = (f"{each:.2f}" for each in cost.values())
        rows.append([f"`{name}`", *calls, *gates, covers, verdict if wanted else ""])
    header = [
        "Method",
        *(f"Calls at {e:.0e}" for e in EPSILONS),
        "Gates at 1e-03",
        "Gates at 1e-05",
    ]
    publish("fewest-calls", table([*header, "Covers", "Target"], rows))


def widening() -> None:
    (figure, (axes,)), rows = figures.panels(), []
    for name in OPTIONS:
        for epsilon, style in (1e-3, "--"), (1e-5, "-"):
            laws = [shapes.on_a_grid(Call(1), width) for width in DEVIATIONS]
            runs = in_parallel(trials, [(name, law, epsilon, RUNS // 2) for law in laws])
            cost = dict(zip(DEVIATIONS, (run[:, 0].mean() for run in runs), strict=True))
            colour, label = f"C{list(OPTIONS).index(name)}", f"{name}, ε = {epsilon:.0e}"
            axes.plot(DEVIATIONS, list(cost.values()), style, marker="o", color=colour, label=label)
            rise = cost[8] / cost[4] - 1
            verdict = target(rise < 0.2, "20%") if name == "variance-scaled" else ""
            shown = f"{cost[4]:.2f}", f"{cost[8]:.2f}", f"{rise:+.0%}"
            rows.append([f"`{name}`", f"{epsilon:.0e}", *shown, verdict])
    axes.set(xlabel="the grid's upper end, in deviations", ylabel="loader calls × ε", ylim=0)
    figures.legend(figure, [axes])
    figures.save(figure, DOCS / "figures" / "widening.png")
    publish("widening", table(["Method", "ε", "4 deviations", "8", "Rise", "Target"], rows))


def _misses(runs: np.ndarray) -> int:
    """Those with no warning."""
    return int(np.sum(1 - runs[:, 1:].max(axis=1)))


def _family(name: str) -> list[str]:
    cases = [(law, e * deviation(law)) for law in shapes.SHAPES[name] for e in IN_DEVIATIONS]
    runs = [trials("variance-scaled", *c, SCREENING_RUNS, seed=i + 1) for i, c in enumerate(cases)]
    worst = cases[int(np.argmax([_misses(run) for run in runs]))]
    again, pooled = trials("variance-scaled", *worst, WORST_RUNS), np.concatenate(runs)
    is_met = all(
        _misses(each) <= scipy.stats.binom.isf(1e-3, len(each), 0.05) for each in (pooled, again)
    )
    shares = *pooled[:, 1:].mean(axis=0), 1 - _misses(pooled) / len(pooled)
    counted = f"{WORST_RUNS - _misses(again)}/{WORST_RUNS}"
    return [name, len(pooled), *(f"{x:.3f}" for x in shares), counted, target(is_met, "0.95")]


def by_shape() -> None:
    rows = in_parallel(_family, [(name,) for name in reversed(shapes.SHAPES)])[::-1]
    header = ["Payoffs", "Runs", "Covers", "Warns", "Covers or warns", "At the worst", "Target"]
    publish("shapes", table(header, rows))


def main() -> None:
    costs()
    widening()
    by_shape()
