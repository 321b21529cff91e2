"""`qamc resources` in a terminal: its lists of values, and its report."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from qamc.cli.layouts import Layout, inputs_text
from qamc.cli.terminal import facts, table

if TYPE_CHECKING:
    from qamc.commands.resources import Resources
    from qamc.pipeline.costing import CircuitCost, Uncounted

_SWEPT = {"device": "device", "compiler": "compiler", "grid_qubits": "grid qubits"}
_SIZES = {
    "depth": "depth",
    "two_qubit_depth": "2q depth",
    "gates": "gates",
    "two_qubit_gates": "2q gates",
}
_OTHER_COSTS = {"t_count": "T count", "duration_us": "µs", "fidelity": "fidelity"}
_WIDTH = 100
_TOTALS = {
    "max_k": "deepest k",
    "shots": "shots",
    "oracle_calls": "oracle calls",
    "two_qubit_gates": "2q gates",
}


def layout(result: Resources) -> Layout:
    everything: list[Any] = [*result.rows, *result.uncounted]
    swept = [name for name in _SWEPT if len({getattr(row, name) for row in everything}) > 1]
    error = f"±{result.loader_error:.2g} on the price" if result.loader_error else None
    yield facts(
        [
            ("qubits", f"{'up to ' * ('grid_qubits' in swept)}{result.qubits}"),
            ("k^max", _k_bounds(result.rows)),
            ("depth cap", None if result.k_cap is None else f"{result.k_cap:,} Grover steps"),
            *_unrolling(result.rows),
            ("loader error", error),
            ("inputs", inputs_text(result.inputs)),
        ]
    )
    labels = {name: name for name in swept if name != "grid_qubits"}
    for grid, rows in groupby(result.in_order(), attrgetter("grid_qubits")):
        if "grid_qubits" in swept:
            yield Text(f"{grid} grid qubits", "bold")
        yield from _costs(labels, list(rows))
    if result.uncounted:
        yield "\n".join(_reasons(result.uncounted))
    yield from _breakdowns(result.rows, swept)
    header = {**{name: _SWEPT[name] for name in swept}, "kind": "whole estimate", **_TOTALS}
    if result.totals:
        yield _table(header, result.totals, left=len(swept) + 1)


def _costs(labels: dict[str, str], rows: Sequence[object]) -> Layout:
    """In two tables, where one would be too wide for its figures to stay whole."""
    whole = _table({**labels, "k": "k", **_SIZES, **_OTHER_COSTS}, rows, len(labels))
    if Console(width=1000).measure(whole).maximum <= _WIDTH:
        yield whole
        return
    for columns in (_SIZES, _OTHER_COSTS):
        yield _table({**labels, "k": "k", **columns}, rows, len(labels))


def _reasons(uncounted: Sequence[Uncounted]) -> Iterator[str]:
    for (label, reason), same in groupby(uncounted, attrgetter("label", "reason")):
        ks = ", ".join(f"{each.k:,}" for each in same if each.k is not None)
        yield f"Not counted: {label}{f', at k = {ks}' if ks else ''}: {reason}."


def _table(header: dict[str, str], rows: Sequence[object], left: int) -> Table:
    cells = [[getattr(row, name, None) for name in header] for row in rows]
    return table(list(header.values()), cells, left)


def _k_bounds(rows: Sequence[CircuitCost]) -> str:
    bounds = {row.grid_qubits: row.k_bound for row in rows if row.k_bound is not None}
    if len({*bounds.values()}) > 1:
        return "; ".join(f"{k:,} on {qubits} grid qubits" for qubits, k in bounds.items())
    return f"{bounds.popitem()[1]:,}" if bounds else "none for this method"


def _unrolling(rows: Sequence[CircuitCost]) -> list[tuple[str, str]]:
    limits: dict[str, dict[int | None, int]] = {}
    for row in rows:
        if row.k_limit is not None:
            own = limits.setdefault(row.compiler, {})
            own[row.grid_qubits] = min(row.k_limit, own.get(row.grid_qubits, row.k_limit))
    return [
        (
            "unrolling",
            f"{'--passes' if name == 'qamc' else name} must unroll the steps, so k is at most "
            + "; ".join(f"{k:,}" + f" on {n} grid qubits" * (len(own) > 1) for n, k in own.items()),
        )
        for name, own in limits.items()
    ]


def _breakdowns(rows: Sequence[CircuitCost], swept: list[str]) -> Layout:
    """At the deepest k of each device, compiler and grid."""
    series = attrgetter(*_SWEPT)
    deepest = [*{series(row): row for row in sorted(rows, key=attrgetter("k"))}.values()]
    deepest.sort(key=rows.index)
    is_one_k = len({row.k for row in deepest}) == 1
    others = {name: _SWEPT[name] for name in swept if name != "device"}
    others |= {} if is_one_k else {"k": "k"}
    # Only a circuit that was never unrolled still has its blocks.
    in_blocks = [row for row in deepest if len(row.gates_by_block) > 1]
    for title, field, shown in (
        ("gates by kind", "gates_by_kind", deepest),
        ("2q gates by block", "two_qubit_gates_by_block", in_blocks),
    ):
        keys = sorted({key for row in shown for key in getattr(row, field)})
        title += f" at k = {deepest[0].k:,}" * is_one_k
        cells = [
            [
                row.device,
                *(getattr(row, name) for name in others),
                *map(getattr(row, field).get, keys),
            ]
            for row in shown
        ]
        if cells:
            yield table([title, *others.values(), *keys], cells, left=1 + ("compiler" in others))
