"""A fault-tolerant cost in words, for a terminal or a page."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from qamc.fault_tolerance.units import cores, duration, roughly

if TYPE_CHECKING:
    from qamc.fault_tolerance.placing import Placement
    from qamc.fault_tolerance.report import FaultTolerant

MACHINE_COLUMNS = ["machine", "for", "qubits", "error", "fits", "k^max", "finest ε", "time", "by"]
DESIGN_COLUMNS = ["physical design", "physical qubits", "time", "distance"]
ON_MACHINES = (
    "An operation is a T gate, and a Toffoli is four. Clifford gates are free, and an idle qubit "
    "never fails unless the machine has an idle_error. Under fits, coarser means that it has the "
    "qubits but cannot reach your ε: its time is then for its finest."
)
ON_ANNOUNCEMENTS = (
    "* A vendor's announcement, and not a machine that exists. Its clock is assumed. IBM's have no "
    "time, since on their code a T gate takes many operations, which are not counted here."
)


def verdict(report: FaultTolerant) -> str:
    """Which machine first prices it, and what that must beat."""
    rival = min(report.monte_carlo, report.quasi_monte_carlo, key=lambda each: each.seconds)
    name = "Monte Carlo" if rival is report.monte_carlo else "quasi-Monte Carlo"
    classical = f"{duration(rival.seconds)} on {cores(rival.cores)}"
    able = [row for row in report.machines if row.reaches_epsilon]
    if not able:
        qubits, gates = f"{report.logical_qubits:,}", roughly(report.cheapest.t_count)
        return (
            f"None of these machines prices it to this ε, as it takes {qubits} logical qubits and "
            f"{gates} T gates; {name} takes {classical}."
        )
    first = min(able, key=lambda row: (row.machine.year or 0, row.seconds or math.inf))
    machine, seconds = first.machine, first.seconds
    when = f", announced for {machine.year}," if machine.is_announcement else ""
    said = f"{machine.title or machine.name}{when} is the first of these machines to price it"
    if seconds is None:
        return f"{said}, in a time that qamc does not estimate; {name} takes {classical}."
    ratio = seconds / rival.seconds
    ratio, way = (ratio, "faster") if ratio >= 1 else (1 / max(ratio, 1e-300), "slower")
    rivalled = f"{name} is {roughly(ratio, 2)} times {way}, at {classical}"
    return f"{said}, in {duration(seconds)}; {rivalled}."


def cheaper(report: FaultTolerant) -> str | None:
    way = report.cheapest
    if way.t_count >= report.t_count:
        return None
    return (
        f"--method {way.method} takes {way.t_count:,} T gates, "
        f"{roughly(report.t_count / way.t_count, 2)} times fewer, on {way.logical_qubits:,} qubits"
    )


def machine_row(row: Placement) -> list[str]:
    machine, fits = row.machine, "yes" if row.reaches_epsilon else "coarser" if row.fits else "no"
    name = (machine.title or machine.name) + "*" * machine.is_announcement
    known = [
        name,
        str(machine.year or ""),
        f"{machine.logical_qubits:,}",
        f"{machine.error:g}",
        fits,
    ]
    if row.k_max is None or row.finest_epsilon is None:
        return [*known, "", "", "", ""]
    time = "not known" if row.seconds is None else duration(row.seconds)
    found = f"{row.k_max:,}", roughly(row.finest_epsilon, 2), time
    return [*known, *found, row.method or ""]


def design_rows(report: FaultTolerant) -> list[list[str]]:
    return [
        [each.name, roughly(each.physical_qubits), duration(each.seconds), str(each.code_distance)]
        if each.physical_qubits and each.seconds
        else [each.name, "no estimate", "", ""]
        for each in report.designs
    ]
