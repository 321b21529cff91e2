"""A fault-tolerant cost in words, for a terminal or a page."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from string import ascii_uppercase
from typing import TYPE_CHECKING

from qamc.fault_tolerance.units import cores, duration, roughly

if TYPE_CHECKING:
    from qamc.fault_tolerance.break_even import Rival
    from qamc.fault_tolerance.machine import LogicalMachine
    from qamc.fault_tolerance.placing import Case, Placement
    from qamc.fault_tolerance.report import FaultTolerant

MACHINE_COLUMNS = ["machine", "for", "qubits", "fits", "finest ε", "time"]
CASE_COLUMNS = ["machine and case", "T error", "k^max", "finest ε", "time", "by"]
DESIGN_COLUMNS = ["physical design", "physical qubits", "time", "distance"]
VOLUME_COLUMNS = ["volume by part", "blocks", "share"]
_KNOWN = {"proved": "are bounds", "measured": "were measured", "extrapolated": "are extrapolated"}


def answer(report: FaultTolerant) -> str:
    """What the price takes, and what that must beat."""
    gates = roughly(report.t_count)
    said = f"It takes {report.logical_qubits:,} logical qubits and {gates} T gates"
    if report.seconds is not None and report.physical_qubits is not None:
        said += (
            f": on a surface code, {roughly(report.physical_qubits)} physical qubits for "
            f"{duration(report.seconds)}"
        )
    _, name, classical = _best_rival(report)
    return f"{said}. Classical {name} takes {classical}."


def _best_rival(report: FaultTolerant) -> tuple[Rival, str, str]:
    """With its name and its time."""
    rival = min(report.monte_carlo, report.quasi_monte_carlo, key=lambda each: each.seconds)
    name = "Monte Carlo" if rival is report.monte_carlo else "quasi-Monte Carlo"
    return rival, name, f"{duration(rival.seconds)} on {cores(rival.cores)}"


def verdict(report: FaultTolerant) -> str:
    """Which machine first prices it, and what that must beat."""
    rival, name, classical = _best_rival(report)
    able = [row for row in report.machines if row.reaches_epsilon]
    if not able:
        qubits, gates = f"{report.cheapest.logical_qubits:,}", roughly(report.cheapest.t_count)
        as_assumed = ", as assumed here" * any(row.cases[1:] for row in report.machines)
        return (
            f"None of these machines prices it to this ε{as_assumed}. Its cheapest method takes "
            f"{qubits} logical qubits and {gates} T gates; {name} takes {classical}."
            + _could(report.machines)
        )
    first = min(able, key=lambda row: (row.machine.year or 0, row.seconds or math.inf))
    machine, seconds = first.machine, first.seconds
    when = f", announced for {machine.year}," if machine.is_announcement else ""
    said = f"{_title(machine)}{when} is the first of these machines to price it"
    sooner = _could([r for r in report.machines if (r.machine.year or 0) < (machine.year or 0)])
    if seconds is None:
        return f"{said}, in a time that is not known; {name} takes {classical}.{sooner}"
    ratio = seconds / rival.seconds
    ratio, way = (ratio, "faster") if ratio >= 1 else (1 / max(ratio, 1e-300), "slower")
    rivalled = f"{name} is {roughly(ratio, 2)} times {way}, at {classical}"
    assumed = f" ({first.assumption})" * bool(first.assumption)
    return f"{said}, in {duration(seconds)}{assumed}; {rivalled}.{_doubts(first)}{sooner}"


def _doubts(row: Placement) -> str:
    times, others = _between(row.seconds_range, duration), row.cases[1:]
    failing = sum(not case.reaches_epsilon for case in others)
    said = [f"it may take {times}"] if times else []
    said += [f"in {failing} of its {len(row.cases)} cases it cannot reach this ε"] * bool(failing)
    return f" As its figures are not settled, {', and '.join(said)}." if said else ""


def _could(rows: Sequence[Placement]) -> str:
    """The first that reaches ε in a case other than the one assumed."""
    for row in sorted(rows, key=lambda row: row.machine.year or 0):
        for at, case in enumerate(row.cases):
            if case.reaches_epsilon:
                time = f", in {duration(case.seconds)}" if case.seconds else ""
                return f" {_title(row.machine)} could{time} ({_label(row, at)})."
    return ""


def cheaper(report: FaultTolerant) -> str | None:
    way = report.cheapest
    if way.t_count >= report.t_count:
        return None
    ratio = report.t_count / way.t_count
    fewer = f"{roughly(ratio, 2)} times" if ratio >= 2 else f"{roughly(100 - 100 / ratio, 2)}%"
    return (
        f"--method {way.method} takes {way.t_count:,} T gates, {fewer} fewer, on "
        f"{way.logical_qubits:,} qubits"
    )


def machine_rows(rows: Sequence[Placement]) -> list[list[str]]:
    """Each as it is assumed to be, and beneath that its range, if it has one."""
    lines = []
    for row in rows:
        machine = row.machine
        name = _title(machine) + "*" * machine.is_announcement
        known = [name, str(machine.year or ""), f"{machine.logical_qubits:,}"]
        if row.finest_epsilon is None:
            lines.append([*known, f"no, needs {row.logical_qubits:,}", "", ""])
            continue
        fits = "yes" if row.reaches_epsilon else "coarser" if row.method else "too faulty"
        lines.append([*known, fits, _epsilon(row.finest_epsilon), _time(row.cases[0])])
        spans = _between(row.finest_epsilon_range, _epsilon), _between(row.seconds_range, duration)
        lines += [["", "", "", "range", *spans]] * any(spans)
    return lines


def case_rows(rows: Sequence[Placement]) -> list[list[str]]:
    letters = _letters(rows)
    return [
        [
            ": ".join(filter(None, [row.name, _label(row, at)])),
            roughly(case.t_error, 2),
            roughly(case.k_max),
            _epsilon(case.finest_epsilon),
            _time(case) if case.method else "too faulty",
            letters[case.method] if case.method else "",
        ]
        for row in rows
        for at, case in enumerate(row.cases)
    ]


def _letters(rows: Sequence[Placement]) -> dict[str, str]:
    """A method's flags are too long for a cell."""
    methods = dict.fromkeys(case.method for row in rows for case in row.cases if case.method)
    return dict(zip(methods, ascii_uppercase, strict=False))


def marks(rows: Sequence[Placement]) -> Iterator[str]:
    """What the marks in the tables mean."""
    if any(row.machine.is_announcement for row in rows):
        yield "* A vendor's announcement, and not a machine that exists. Its speed is assumed."
    cases = [case for row in rows for case in row.cases]
    if any(case.method and not case.reaches_epsilon for case in cases):
        yield "† It has the qubits but cannot reach your ε, so this is the time for its finest ε."


def on_machines(rows: Sequence[Placement]) -> Iterator[str]:
    """Notes on the two tables."""
    yield from (f"{letter}: --method {method}" for method, letter in _letters(rows).items())
    yield from marks(rows)
    if any(row.cases[1:] or row.machine.speed_range != (1, 1) for row in rows if row.fits):
        yield (
            "A case is one reading of a machine's unsettled figures, and the first is the one "
            "assumed. A range spans its cases and speeds. A range of times leaves out any other "
            "case that cannot reach your ε."
        )
    if fitted := next((row for row in rows if row.sizing), None):
        assert fitted.sizing and fitted.own_errors is not None
        yield (
            f"Finest ε is a forecast for this circuit: the interval that the faults leave, plus "
            f"{_epsilon(fitted.own_errors)} for its own errors, which {_KNOWN[fitted.sizing]}. "
            "T error is the chance of a fault during one T gate."
        )


def how_costed(machine: LogicalMachine) -> str:
    """What its figures assume."""
    least, most = machine.speed_range
    speeds = f" It may be {least:g} to {most:g} times as fast." * (least < most)
    if machine.code and machine.cycle_time:
        return (
            f"IBM's model of the {machine.code} code (arXiv:2506.03094), at a physical error rate "
            f"p of {machine.physical_error_rate:g} and a cycle of {duration(machine.cycle_time)}. "
            f"Clifford gates spread each T gate and measurement over all the modules.{speeds}"
        )
    gates = {
        "a T gate": (machine.clock and 1 / machine.clock, machine.error),
        "a Clifford gate": (machine.clifford_time, machine.clifford_error),
        "a measurement": (machine.measurement_time, machine.measurement_error),
    }
    said = [f"{gate} {_price(*figures)}" for gate, figures in gates.items()]
    idle = f"has an error of {machine.idle_error:g}" if machine.idle_error else "never fails"
    return f"{'; '.join(said)}; an idle qubit {idle}.{speeds}"


def _price(seconds: float | None, error: float | None) -> str:
    if seconds == 0 and not error:
        return "is free"
    time = "an unknown time" if seconds is None else duration(seconds) if seconds else "no time"
    return f"takes {time}, with an error of {error:g}"


def _title(machine: LogicalMachine) -> str:
    return machine.title or machine.name


def _label(row: Placement, at: int) -> str:
    return row.cases[at].assumption or f"case {at}" * bool(at)


def _epsilon(value: float) -> str:
    return roughly(value, 2)


def _time(case: Case) -> str:
    if case.seconds is None:
        return "not known" if case.method else ""
    return duration(case.seconds) + "†" * (not case.reaches_epsilon)


def _between(ends: tuple[float, float] | None, show: Callable[[float], str]) -> str:
    """Nothing, if they read the same."""
    texts = [*dict.fromkeys(map(show, ends or ()))]
    return " to ".join(texts) if texts[1:] else ""


def design_rows(report: FaultTolerant) -> list[list[str]]:
    return [
        [each.name, roughly(each.physical_qubits), duration(each.seconds), str(each.code_distance)]
        if each.physical_qubits and each.seconds
        else [each.name, "no estimate", "", ""]
        for each in report.designs
    ]


def reactions(report: FaultTolerant) -> str:
    return (
        f"{report.costs[-1].reaction_depth:,} layers of measurements that later gates wait for, "
        f"{report.reaction_depth:,} a step"
    )


def volume(report: FaultTolerant) -> str | None:
    if not report.flasq:
        return None
    is_too_long = report.flasq[0].seconds is None
    caveat = "; more in fact, as cultivated T states fail too often for so many" * is_too_long
    return (
        f"{roughly(report.spacetime_volume)} blocks of a surface code by FLASQ, or "
        f"{roughly(report.flasq[-1].spacetime_volume)} at its optimistic prices{caveat}"
    )


def volume_rows(report: FaultTolerant) -> list[list[str]]:
    parts = sorted(report.spacetime_volume_by_block.items(), key=lambda item: -item[1])
    return [[name, roughly(n), f"{n / report.spacetime_volume:.0%}"] for name, n in parts if n]
