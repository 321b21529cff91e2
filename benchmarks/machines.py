"""The first announced machine for each contract, and the ε at which a surface code would tie."""

from dataclasses import replace

import qamc
from benchmarks.fault_tolerance import CASES, KAISER, PAGE, short
from benchmarks.harness import DOCS, publish, table
from qamc.fault_tolerance.break_even import against
from qamc.fault_tolerance.units import duration, roughly
from qamc.files import figures

YEAR = 31_557_600
BASKET = {"payoff": "barrier-call", "spots": [100] * 8, "volatilities": [0.2] * 8, "dates": 52}
BASKET |= {"correlation": 0.5, "rate": 0.03, "strike": 100, "barrier": 130}
CONTRACTS = CASES | {"Knock-out on 8 assets": BASKET | {"epsilon": 0.05, "confidence": 0.68}}


def _first(report) -> str:
    able = [row for row in report.machines if row.reaches_epsilon]
    return f"{able[0].machine.title}, {able[0].machine.year}" if able else "none"


def _how(report) -> str:
    able = (row for row in report.machines if row.reaches_epsilon)
    return next((f"`{row.method}`" for row in able), "")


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
        "The first announced machine": _first,
        "Its method": _how,
        "Monte Carlo, on one core": lambda r: duration(r.monte_carlo.seconds),
        "Quasi-Monte Carlo, on one core": lambda r: duration(r.quasi_monte_carlo.seconds),
    }
    lines = [[name, *map(show, reports)] for name, show in rows.items()]
    publish("machines", table(["", *CONTRACTS], lines), PAGE)
    lines = [[each.name, *map(_design(each.name), reports)] for each in reports[0].designs]
    publish("designs", table(["Physical qubits; time", *CONTRACTS], lines), PAGE)
    pairs = list(zip(reports, (options["epsilon"] for options in CONTRACTS.values()), strict=True))
    lines = [
        [f"{name}, {on}", *(_tie(r, epsilon, getattr(r, kind), cores) for r, epsilon in pairs)]
        for kind, name in (("monte_carlo", "Plain"), ("quasi_monte_carlo", "Quasi-random"))
        for cores, on in ((1, "one core"), (1000, "1,000 cores"))
    ]
    publish("ties", table(["The ε of a tie", *CONTRACTS], lines), PAGE)
    figures.save(results[0].plot(), DOCS / "figures" / "break-even.png")
