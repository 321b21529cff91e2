"""A fault-tolerant cost in a terminal."""

from __future__ import annotations

from typing import TYPE_CHECKING

from rich.text import Text

from qamc.cli.layouts import SIZINGS, Layout, errors_text, inputs_text
from qamc.cli.terminal import cell, facts, table
from qamc.fault_tolerance import verdict as words
from qamc.fault_tolerance.units import cores, duration, rate, roughly

if TYPE_CHECKING:
    from qamc.commands.resources import Resources
    from qamc.fault_tolerance.break_even import Rival
    from qamc.fault_tolerance.report import FaultTolerant


def summary(result: Resources) -> Layout:
    """The answer, and little else."""
    report = result.fault_tolerant
    assert report is not None
    yield Text(words.answer(report), "bold")
    yield facts(
        [
            *_counts(report),
            ("sizing", None if report.sizing == "proved" else SIZINGS[report.sizing]),
            ("inputs", inputs_text(result.inputs)),
        ]
    )
    if report.machines:
        yield Text(words.verdict(report), "bold")
        yield table(words.MACHINE_COLUMNS, words.machine_rows(report.machines), left=1)
        if marks := list(words.marks(report.machines)):
            yield Text("\n".join(marks))
    yield "Add --verbose for the other designs, each block's share, and what is assumed."


def _counts(report: FaultTolerant) -> list[tuple[str, str | None]]:
    qubits = ", ".join(f"{name} {n:,}" for name, n in report.qubits_by_block.items() if n)
    return [
        ("logical qubits", f"{report.logical_qubits:,}: {qubits}"),
        ("T gates", f"{cell(report.t_count)}, at a T depth of {cell(report.t_depth)}"),
        ("cheapest", words.cheaper(report)),
    ]


def details(result: Resources) -> Layout:
    """All that was found."""
    report = result.fault_tolerant
    assert report is not None
    yield Text(words.answer(report), "bold")
    cliffords, measurements = cell(report.costs[-1].cliffords), cell(report.costs[-1].measurements)
    failure = (
        f"the machine errs with a chance of at most {report.logical_failure:.2g}, which the "
        "confidence allows for"
    )
    machine = None
    if report.seconds is not None:
        machine = (
            f"{cell(report.physical_qubits)} physical qubits for {duration(report.seconds)}, which "
            f"runs T gates at {rate(report.t_depth / report.seconds)}: distance "
            f"{report.code_distance}, error rate {report.physical_error_rate:g}, "
            f"cycle {duration(report.cycle_time)}"
        )
    yield facts(
        [
            *_counts(report),
            ("other gates", f"{cliffords} Cliffords and {measurements} measurements"),
            ("reaction depth", words.reactions(report)),
            ("volume", words.volume(report)),
            ("surface code", machine),
            ("Monte Carlo", _rival(report.monte_carlo)),
            ("quasi-random", _rival(report.quasi_monte_carlo)),
            ("grid price", None if report.grid_price is None else f"{report.grid_price:.6g}"),
            ("errors", errors_text(report.errors)),
            ("sizing", SIZINGS[report.sizing]),
            ("failure", failure),
            ("inputs", inputs_text(result.inputs)),
        ]
    )
    if report.machines:
        yield Text(words.verdict(report), "bold")
        yield table(words.MACHINE_COLUMNS, words.machine_rows(report.machines), left=1)
        if cases := words.case_rows(report.machines):
            yield table(words.CASE_COLUMNS, cases, left=1)
        yield Text("\n".join(words.on_machines(report.machines)))
        yield facts((r.name, words.how_costed(r.machine)) for r in report.machines if r.fits)
    if designs := words.design_rows(report):
        yield table(words.DESIGN_COLUMNS, designs, left=1)
    costs, rival = report.costs, report.monte_carlo
    yield table(
        [
            "",
            "shots",
            "Grover steps",
            "Toffolis",
            "rotations",
            "T count",
            "T depth",
            "reaction depth",
        ],
        [
            [
                c.kind,
                c.shots or None,
                c.grover_calls,
                c.toffolis,
                c.rotations,
                c.t_count,
                c.t_depth,
                c.reaction_depth,
            ]
            for c in costs
        ],
        left=1,
    )
    yield table(
        ["T count by block", *(c.kind for c in costs)],
        [
            [block, *(c.t_count_by_block.get(block, 0) for c in costs)]
            for block in costs[0].t_count_by_block
            if any(c.t_count_by_block.get(block) for c in costs)
        ],
        left=1,
    )
    if volumes := words.volume_rows(report):
        yield table(words.VOLUME_COLUMNS, volumes, left=1)
    yield (
        f"A rate of T gates counts layers a second, as the gates in a layer run together. "
        f"Classical times are for {cores(rival.cores)}, at {roughly(rival.paths_per_second, 2)} "
        f"paths a second on each ({rival.speed})."
    )


def _rival(rival: Rival) -> str:
    paths, time = cell(rival.paths), duration(rival.seconds)
    tie = f", or an ε of {rival.tie_epsilon:.0e}" if rival.tie_epsilon else ""
    return f"{paths} paths in {time}. To tie with it takes T gates at {rate(rival.tie_hz)}{tie}"
