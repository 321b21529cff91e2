"""Seeded circuits: their logical qubits, on our terms and on random ones; and the seed's error."""

import numpy as np

import qamc
from benchmarks.fault_tolerance import CASES, KAISER, mean_payoff, short, stated_error
from benchmarks.harness import floor, in_parallel, publish, show, table
from qamc.commands.subjects import read_subject
from qamc.contracts import BarrierCall
from qamc.fixed_point.seeds import seed_error
from qamc.models import BlackScholes
from qamc.options.declared import PriceOptions
from qamc.options.settings import Settings
from qamc.sizing.seeding import with_map
from tests.shared import trades

AUTO = CASES["Autocallable"]
WIDTHS = {
    "Autocallable": (AUTO, 130, 10_000),
    "With correlations 0.3, 0.5, 0.7": (AUTO | {"correlation": [0.3, 0.5, 0.7]}, 200, 30_000),
    "At ε = 2e-6": (AUTO | {"epsilon": 2e-6}, 350, 2e5),
    "Barrier call, 252 dates": ({"payoff": "barrier-call", "barrier": 1.8, "dates": 252}, 150, 1e5),
    "TARF": (CASES["TARF"], 250, 1.2e5),
    "Heston Asian": (CASES["Heston Asian"], 500, 1e5),
    "The same, with all 256 steps": (CASES["Heston Asian"] | {"steps": 256}, 800, 7e6),
}
"""Each contract's options, and the most qubits and T gates a step that it should take."""
SHEETS, MAPS = 20, 1000


def _cost(options: dict) -> tuple[int, int, int, int, int, int]:
    result = qamc.resources(**KAISER, **options)
    report, step = result.fault_tolerant, result.fault_tolerant.costs[0]
    counts = report.logical_qubits, step.t_count, step.t_depth, report.t_count
    return *counts, step.cliffords, step.measurements


def widths() -> None:
    kinds = ("seeded", "independent")
    jobs = [(each | {"draws": draws},) for each, _, _ in WIDTHS.values() for draws in kinds]
    found, rows = in_parallel(_cost, jobs), []
    for (name, (_, qubits, gates)), ours, other in zip(
        WIDTHS.items(), found[::2], found[1::2], strict=True
    ):
        floor(ours[0] <= qubits and ours[1] <= gates, f"{name}: {qubits} qubits, {gates:g} T")
        floor(name != "Autocallable" or ours[4] <= 5e4, "the autocallable's Cliffords")
        rows.append([name, *map(short, ours), f"{other[0]:,}; {short(other[3])}"])
    header = ["Contract", "Logical qubits", "T gates a step", "T depth a step", "T gates in all"]
    header += ["Cliffords a step", "Measurements a step", "Independent draws: qubits; T gates"]
    publish("widths", table(header, rows))


def term_sheet(seed: int) -> dict:
    """The autocallable's shape, with every other term drawn at random."""
    rng = np.random.default_rng([0, seed])

    def between(low: float, high: float, size: int | None = None):
        return np.round(rng.uniform(low, high, size), 3).tolist()

    terms = {"volatilities": between(0.15, 0.45, 3), "correlation": between(0.25, 0.7, 3)}
    terms |= {"rate": between(0, 0.05), "maturity": between(1, 3), "coupon": between(0.01, 0.05)}
    terms |= {"call_level": between(0.95, 1.15), "barrier": between(0.55, 0.8)}
    return trades.AUTOCALLABLE | terms


def _sheet(seed: int) -> tuple:
    options, asked = term_sheet(seed), {"epsilon": 2e-3, "confidence": 0.68}
    request = read_subject(None, Settings(PriceOptions, options))
    known = qamc.monte_carlo(request.model, request.contract, samples=4_000_000, seed=seed)
    report = qamc.resources(**KAISER, **options, **asked).fault_tolerant
    mean, bar = mean_payoff(options | asked)
    gap = abs(mean - known.price) - bar - 2 * known.standard_error
    counts = report.logical_qubits, report.step_t_count, report.costs[0].t_depth, report.t_count
    return *counts, gap <= stated_error(report)


def term_sheets() -> None:
    *counts, holds = np.array(in_parallel(_sheet, [(seed,) for seed in range(SHEETS)])).T
    floor(holds.all(), "each term sheet's mean payoff within its stated error")
    qubits, gates = counts[:2]
    floor(np.median(qubits) <= 145 and np.median(gates) <= 13_000, "the median term sheet's size")
    floor(qubits.max() <= 170 and gates.max() <= 30_000, "the worst term sheet's size")
    rows = [
        [name, *(short(pick(each)) for each in counts)]
        for name, pick in (("Least", np.min), ("Median", np.median), ("Worst", np.max))
    ]
    header = ["", "Logical qubits", "T gates a step", "T depth a step", "T gates in all"]
    said = f"The mean payoff is within its stated error on {holds.sum():.0f} of {SHEETS}."
    publish("term-sheets", f"{table(header, rows)}\n\n{said}")


def _maps(qubits: int) -> list:
    trade = BlackScholes(1, 0.03, 0.2), BarrierCall(12, 1, 1.26)
    problem = qamc.build_problem(*trade, seed_qubits=qubits, epsilon=4e-3)
    runs = problem.loading.distribution.independent
    price, span = runs.probabilities @ runs.values, np.ptp(runs.values)
    deviation = np.sqrt(runs.probabilities @ (runs.values - price) ** 2 / 2**qubits)
    errors = np.abs([with_map(problem, map).grid_price - price for map in range(MAPS)])
    beyond = [np.mean(errors > seed_error(span, qubits, gamma)) for gamma in (0.5, 0.05)]
    ratios = np.sqrt(np.mean(errors**2)) / deviation, errors.max() / deviation
    return [qubits, *ratios, *beyond]


def maps() -> None:
    found = in_parallel(_maps, [(qubits,) for qubits in (6, 10, 14, 18)])
    floor(all(row[3] <= 0.5 and row[4] <= 0.05 for row in found), "the seed's bound")
    rows = [[m, f"{a:.2f}", f"{b:.1f}", f"{c:.1%}", f"{d:.1%}"] for m, a, b, c, d in found]
    header = ["Seed qubits", "Typical error / expected", "Worst / expected"]
    show("seed-maps", table([*header, "Past the bound for 50%", "For 5%"], rows))


def main() -> None:
    widths()
    term_sheets()
    maps()
