"""How a plan looks in a terminal."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from rich.console import RenderableType
from rich.text import Text

from qamc.cli.terminal import Unwrapped, facts, table

if TYPE_CHECKING:
    from qamc.planning.results import Choice, Misfit, PlanResult

_BINDS = {
    "depth": "--max-depth",
    "steps": "--max-k",
    "qubits": "the number of qubits",
    "shots": "--shot-budget",
    "noise": "the noise",
    "grid": "the grid's own error: a larger grid would do better",
    None: "none: doubling any limit gains little at this size",
}


def layout(result: PlanResult) -> Iterator[RenderableType]:
    if result.command is not None:
        yield Unwrapped(result.command)
    reach = "reaches" if result.reaches_epsilon else "does not reach"
    width = f"±{result.half_width:.3g}", "bold"
    circuit = f"{result.qubits:,} qubits, depth {result.depth:,}, {result.two_qubit_gates:,}"
    yield facts(
        [
            ("half-width", Text.assemble(width, f", which {reach} ε = {result.epsilon:g}")),
            ("guarantee", result.guarantee),
            ("cost", f"about {result.shots:,} shots, {result.oracle_calls:,} oracle calls"),
            ("deepest circuit", f"k = {result.max_k:,}: {circuit} two-qubit gates"),
            ("main limit", _BINDS[result.binds]),
        ]
    )
    marked = [(_size(row) + " *" * (row.options == result.options), row) for row in result.rows]
    yield _choices("size", marked)
    yield "A size is a value of --qubits, and * marks the one that is recommended."
    if result.misfits:
        yield "\n".join(
            f"Nothing fits at size {_size(each)}: {each.reason}." for each in result.misfits
        )
    if result.runners_up:
        yield _choices("runners-up", [(_size(row), row) for row in result.runners_up])
    if result.reliefs:
        rows = [
            [each.change, each.half_width, each.oracle_calls, _yes(each.reaches_epsilon)]
            for each in result.reliefs
        ]
        yield table(["if you had", "±", "calls", "reaches ε"], rows, left=1)
    yield "\n".join(result.notes)


def _choices(title: str, rows: Sequence[tuple[str, Choice]]) -> RenderableType:
    header = [title, "options", "±", "reaches ε", "calls", "shots", "depth"]
    cells = [
        [name, c.flags, c.half_width, _yes(c.reaches_epsilon), c.oracle_calls, c.shots, c.depth]
        for name, c in rows
    ]
    return table(header, cells, left=2)


def _size(choice: Choice | Misfit) -> str:
    return "auto" if choice.grid_qubits is None else str(choice.grid_qubits)


def _yes(answer: bool) -> str:
    return "yes" if answer else "no"
