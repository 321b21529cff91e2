"""The first announced machine for each contract, and the ε at which a surface code would tie."""

from dataclasses import replace

import qamc
from benchmarks.fault_tolerance import CASES, KAISER, short
from benchmarks.harness import DOCS, publish, table
from qamc.fault_tolerance.break_even import against
from qamc.fault_tolerance.units import duration, roughly
from qamc.files import figures

YEAR = 31_557_600
BASKET = {"payoff": "barrier-call", "spots": [100] * 8, "volatilities": [0.2] * 8, "dates": 52}
BASKET |= {"correlation": 0.5, "rate": 0.03, "strike": 100, "barrier": 130}
CONTRACTS = CASES | {"Knock-out on 8 assets": BASKET | {"epsilon": 0.05, "confidence": 0.68}}


def _on_first(show):
    """Of the first machine that reaches ε, as it is assumed to be."""
    return lambda report: next((show(r) for r in report.machines if r.reaches_epsilon), "none")


def _time(row) -> str:
    return f"{duration(row.seconds)} ({' to '.join(map(duration, row.seconds_range))})"


def _design(name: str):
    def shown(report) -> str:
        (design,) = (each for each in report.designs if each.name == name)
        qubits, seconds = design.physical_qubits, design.seconds
        return f"{short(qubits)}; {duration(seconds)}" if seconds else "too many faults"

    return shown


def _tie(report, epsilon: float, rival, cores: int) -> str:
    many = replace(rival, seconds=rival.seconds / cores)
    tie = against(many, epsilon, report.t_depth, report.seconds).tie_epsilon
    if tie is None or (seconds := report.seconds * epsilon / tie) > 1e10 * YEAR:
        return "never"
    return f"{roughly(tie, 1).replace('.0e', 'e')}, after {roughly(seconds / YEAR, 2)} years"


def main() -> None:
    """One at a time, as each times its rival."""
    results = [qamc.resources(machine="all", **KAISER, **each) for each in CONTRACTS.values()]
    reports = [result.fault_tolerant for result in results]
    rows = {
        "Logical qubits; T gates": lambda r: f"{r.logical_qubits:,}; {short(r.t_count)}",
        "The first announced machine": _on_first(lambda r: f"{r.machine.title}, {r.machine.year}"),
        "Its time, and the range": _on_first(_time),
        "Its method": _on_first(lambda row: f"`{row.method}`"),
        "Monte Carlo, on one core": lambda r: duration(r.monte_carlo.seconds),
        "Quasi-Monte Carlo, on one core": lambda r: duration(r.quasi_monte_carlo.seconds),
    }
    lines = [[name, *map(show, reports)] for name, show in rows.items()]
    publish("machines", table(["", *CONTRACTS], lines))
    lines = [[each.name, *map(_design(each.name), reports)] for each in reports[0].designs]
    publish("designs", table(["Physical qubits; time", *CONTRACTS], lines))
    pairs = list(zip(reports, (options["epsilon"] for options in CONTRACTS.values()), strict=True))
    lines = [
        [f"{name}, {on}", *(_tie(r, epsilon, getattr(r, kind), cores) for r, epsilon in pairs)]
        for kind, name in (("monte_carlo", "Plain"), ("quasi_monte_carlo", "Quasi-random"))
        for cores, on in ((1, "one core"), (1000, "1,000 cores"))
    ]
    publish("ties", table(["The ε of a tie", *CONTRACTS], lines))
    figures.save(results[0].plot(), DOCS / "figures" / "break-even.png")
