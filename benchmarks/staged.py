"""`mrqae --variant staged`: its calls beside the Cramér-Rao bound, and its coverage."""

from __future__ import annotations

import math
from itertools import product

import numpy as np
import scipy.stats

import qamc
from benchmarks.harness import DOCS, floor, in_parallel, publish, table
from qamc.estimators.protocol import Goal
from qamc.files import figures
from tests.shared import FORWARD, ROOT
from tests.shared.coins import CALL, ESTIMATORS, PROBABILITY, READOUTS, SCALE, covered
from tests.shared.cramer_rao import (
    EPSILON,
    GAMMA,
    MOST_CALLS,
    STAGED,
    bound,
    slope_squared,
    typical,
)

LAW = CALL.probabilities, CALL.discount_factor * CALL.payoffs / SCALE
COMPARED = ("mrqae", "bayesian", "noise-aware", STAGED)
CAPS = (1, 3, 10, 30, 100, 300, 1000)
ENCODINGS = {"direct": "signed", "square-root": "square-root"}
MIDDLE_HALF = np.linspace(0.25, 0.75, 51)
FROM_AN_END = (0, 1e-4, 1e-3, 2.02e-3, 4e-3, 0.02, 0.0955, 0.25, 0.4, 0.5)
"""With ε = 1e-3. The square-root angles of 0.0955, 0.25 and 0.5 lie on many quadrants' edges."""
COVERAGE_RUNS, CIRCUIT_RUNS = 2000, 200
TRADES = {
    "The paper's forward": {**FORWARD, "epsilon": 2e-3},
    "A barrier on 4 dates": {"payoff": "barrier-call", "barrier": 1.8, "dates": 4, "epsilon": 5e-3},
    "A book": {"book": ROOT / "examples" / "book.csv", "epsilon": 1.0},
}


def on_the_call() -> None:
    jobs = [(m, PROBABILITY, EPSILON, cap, "signed", 101) for cap in MOST_CALLS for m in COMPARED]
    found = np.reshape([calls for calls, _ in in_parallel(typical, jobs)], (-1, len(COMPARED)))
    rows = []
    for (cap, most), calls in zip(MOST_CALLS.items(), found, strict=True):
        floor(calls[-1] <= most, f"staged's calls under a cap of {cap}")
        least = "" if cap is None else f"{bound(PROBABILITY, EPSILON, cap, 'signed'):,.0f}"
        cells = (f"{each:,.0f}" for each in (*calls, 2 * calls[-1]))
        rows.append(["none" if cap is None else cap, *cells, least])
    header = ["`--max-k`", *(f"`{name}`" for name in COMPARED), "Its loader calls", "The bound"]
    publish("staged-calls", table(header, rows))


def _over_the_bound(encoding: str, cap: int, phase: float) -> list[str]:
    """`phase` is (2k + 1)ε, with ε as an angle."""
    readout, ratios, circuits = ENCODINGS[encoding], [], 0
    for p in MIDDLE_HALF:
        epsilon = phase / (2 * cap + 1) * math.sqrt(slope_squared(p, readout))
        calls, most = typical(STAGED, p, epsilon, cap, readout, 9)
        ratios.append(calls / bound(p, epsilon, cap, readout))
        circuits = max(circuits, most)
    floor(circuits <= 12, "staged's circuits")
    floor(max(ratios) <= (1.25 if cap >= 10 or phase <= 0.005 else 1.6), "staged beside the bound")
    return [f"{np.median(ratios):.2f}; {max(ratios):.2f}", circuits]


def beside_the_bound() -> None:
    caps, phases = (0, 1, 3, 10, 30, 300), (0.02, 0.005)
    found = iter(
        in_parallel(_over_the_bound, [(e, c, p) for c in caps for e in ENCODINGS for p in phases])
    )
    rows = []
    for cap in caps:
        ratios, circuits = zip(*(next(found) for _ in product(ENCODINGS, phases)), strict=True)
        rows.append([cap, *ratios, max(circuits)])
    columns = (f"`{encoding}`, {phase}" for encoding, phase in product(ENCODINGS, phases))
    publish("staged-bound", table(["`--max-k`", *columns, "Most circuits"], rows))


def against_the_cap() -> None:
    figure, axes = figures.panels(columns=2, height=4.2)
    able = [name for name, estimator in ESTIMATORS.items() if estimator.abilities.honours_cap]
    styles = dict(zip([STAGED, *(n for n in able if n != STAGED)], figures.styles(), strict=False))
    for panel, (encoding, readout) in zip(axes, ENCODINGS.items(), strict=True):
        for name, style in styles.items():
            abilities = ESTIMATORS[name].abilities
            if abilities.only_root if encoding == "direct" else abilities.needs_signed:
                continue
            own = "direct" if encoding == "direct" and not abilities.reads_signed else readout
            jobs = [(name, PROBABILITY, EPSILON, cap, own, 5, LAW) for cap in CAPS]
            found = in_parallel(typical, jobs)
            width = 2.5 if name == STAGED else 0.9
            panel.plot(CAPS, [calls for calls, _ in found], label=name, linewidth=width, **style)
        least = [bound(PROBABILITY, EPSILON, cap, readout) for cap in CAPS]
        panel.plot(CAPS, least, "k--", label="Cramér-Rao bound")
        panel.set(xscale="log", yscale="log", xlabel="--max-k", ylim=(1e3, 1e8))
        panel.set(ylabel="oracle calls", title=f"{encoding} encoding")
    figures.legend(figure, axes)
    figures.save(figure, DOCS / "figures" / "caps.png")


def _covered(readout: str, cap: int | None, p: float) -> int:
    goal = Goal(1e-3, GAMMA, READOUTS[readout], cap)
    return covered(ESTIMATORS[STAGED], goal, p + goal.readout.limits[0], COVERAGE_RUNS)


def _on_circuits(name: str, encoding: str, cap: int | None) -> int:
    options = {**TRADES[name], "variant": "staged", "encoding": encoding, "max_k": cap}
    book, count = options.pop("book", None), 0
    for seed in range(CIRCUIT_RUNS):
        found = (
            qamc.price_book(book, seed=seed, **options)
            if book
            else qamc.price(seed=seed, **options)
        )
        count += found.interval[0] <= found.grid_price <= found.interval[1]
    return count


def coverage() -> None:
    means = sorted({*FROM_AN_END, *(1 - p for p in FROM_AN_END)})
    least = scipy.stats.binom.ppf(1e-3, [COVERAGE_RUNS, CIRCUIT_RUNS], 1 - GAMMA)
    rows = []
    for (encoding, readout), cap in product(ENCODINGS.items(), (None, 3)):
        counts = in_parallel(_covered, [(readout, cap, p) for p in means])
        real = in_parallel(_on_circuits, [(name, encoding, cap) for name in TRADES])
        floor(all(least <= [min(counts), min(real)]), f"staged's coverage, {encoding}")
        on_coin = min(counts), f"{np.mean(counts):,.0f}"
        rows.append([f"`{encoding}`", "none" if cap is None else cap, *on_coin, *real])
    header = ["Encoding", "`--max-k`", f"Least of {len(means)} means", "Their mean", *TRADES]
    publish("staged-coverage", table(header, rows))


def main() -> None:
    on_the_call()
    beside_the_bound()
    against_the_cap()
    coverage()
