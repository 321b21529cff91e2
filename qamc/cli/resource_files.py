"""A resource report as CSV and as a plot."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from qamc.cli import fault_tolerance
from qamc.commands.resources import Resources
from qamc.files import figures
from qamc.files.cells import csv_line
from qamc.files.text import write_file


def write_csv(result: Resources, path: Path) -> None:
    """A row for each device and k. A breakdown has a column for each entry: `gates_by_kind.CZ`."""
    rows = []
    for row in result.to_dict()["rows"]:
        flat = {name: value for name, value in row.items() if not isinstance(value, dict)}
        rows.append(
            flat
            | {f"{name}.{key}": n for name in row.keys() - flat for key, n in row[name].items()}
        )
    plain = [name for name in rows[0] if "." not in name]
    columns = plain + sorted({name for row in rows for name in row} - set(plain))
    write_file(
        path, csv_line(columns) + "".join(csv_line(row.get(c, 0) for c in columns) for row in rows)
    )


def write_plot(result: Resources, path: Path) -> None:
    figures.save((fault_tolerance.plot if result.fault_tolerant else _sizes)(result), path)


def _sizes(result: Resources) -> Figure:
    curves = {
        device: [(r.k, r.depth, r.two_qubit_gates) for r in result.rows if r.device == device]
        for device in dict.fromkeys(row.device for row in result.rows)
    }
    return figures.size_against_k(curves, dict.fromkeys(curves, result.k_bound))
